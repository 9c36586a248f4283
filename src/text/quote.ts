/** One word for a POSIX shell. */
export function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/**
 * One word for a login shell of unknown kind. Inside single quotes fish reads `\`, and csh reads `!`, so those stand
 * outside. csh cannot take a newline in any form.
 */
export function quoteForAnyShell(text: string): string {
  return `'${text.replace(/['\\!]/g, "'\\$&'")}'`;
}

/** A command that succeeds in fish and csh and fails in a POSIX shell: each halves backslashes in different quotes. */
export const IS_NOT_POSIX = String.raw`test '\\' = "\\"`;
