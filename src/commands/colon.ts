/**
 * Whether the text starts with a colon and a name, as `:put` does. The shell's own `:`, as in `: > file`, does not, and
 * neither does `::`, which stands for a plain colon.
 */
export function isColonCommand(text: string): boolean {
  return /^:\p{L}/u.test(text);
}
