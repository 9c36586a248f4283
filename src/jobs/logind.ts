/**
 * Whether logind kills this user's processes at logout, from lines such as `KillUserProcesses=yes`. As logind.conf(5)
 * says, KillExcludeUsers outranks KillOnlyUsers, which outranks KillUserProcesses, and root is excluded by default.
 */
export function killsAtLogout(lines: readonly string[], user = ''): boolean {
  const settings = new Map<string, string[]>();
  for (const line of lines) {
    const [, key = '', value = ''] = /^(\w+)\s*=(.*)/.exec(line) ?? [];
    const words = value.split(/\s+/).filter((word) => word !== '');
    // A list grows with each line, until an empty one resets it.
    settings.set(key, words.length === 0 ? [] : [...(settings.get(key) ?? []), ...words]);
  }
  const excluded = settings.get('KillExcludeUsers') ?? [];
  const only = settings.get('KillOnlyUsers') ?? [];
  if (excluded.includes(user) || (excluded.length === 0 && user === 'root')) return false;
  if (only.length > 0) return only.includes(user);
  return /^(?:1|y|yes|t|true|on)$/i.test(settings.get('KillUserProcesses')?.at(-1) ?? '');
}
