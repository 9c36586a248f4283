/** Numbers count by value, so `n2` comes before `n10`. Of `n1` and `n01`, the shorter comes first. */
export function inNaturalOrder(names: Iterable<string>): string[] {
  return Array.from(names, (name) => ({ name, key: keyOf(name) }))
    .sort((a, b) => compare(a.key, b.key) || a.name.length - b.name.length || compare(a.name, b.name))
    .map(({ name }) => name);
}

function compare(a: string, b: string): number {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}

/** With its length in front, a number sorts as text does. */
function keyOf(name: string): string {
  return name.replace(/0*(\d+)/g, (_, digits: string) => `0${String.fromCharCode(digits.length)}${digits}`);
}
