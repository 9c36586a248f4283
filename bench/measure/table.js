// Markdown tables, and the units in them.

const threeDigits = (value) => (Math.abs(value) >= 100 ? count(Math.round(value)) : value.toPrecision(3));

export const count = (value) => value.toLocaleString('en-US');
export const time = (ms) => (ms >= 1000 ? `${threeDigits(ms / 1000)} s` : `${threeDigits(ms)} ms`);
export const size = (bytes) =>
  Math.abs(bytes) >= 1e6 ? `${threeDigits(bytes / 1e6)} MB` : `${Math.round(bytes / 1e3)} kB`;
export const ratio = (value, base) => `${(value / base).toFixed(2)}×`;

export const WALL = { title: 'Time', key: 'wallMs', format: time };
export const CPU = { title: 'Client CPU', key: 'cpuMs', format: time };

export function table(header, rows, rule = '---:') {
  const rules = header.map((_, index) => (index === 0 ? '---' : rule));
  return [header, rules, ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** A row for each contender. Beside each figure stands that of the first, which is hive, as a multiple of it. */
export function comparison(caption, results, columns) {
  const [hive] = results;
  const header = ['Program', ...columns.flatMap(({ title }) => [title, 'hive ÷ this'])];
  const rows = results.map((result) => [
    result.label ?? result.name,
    ...columns.flatMap(({ key, format }) => [
      format(result[key]),
      result === hive ? '' : ratio(hive[key], result[key]),
    ]),
  ]);
  return `${caption}\n\n${table(header, rows)}`;
}
