// Checks that each folder of src/ imports only from the folders below it, and that no files import each other in a circle.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** From the top down. Files directly in src/ stand above them all. */
const LAYERS =
  `cli server tui demo library commands session edit report rollout results jobs pool transfer shell expect transport
  hosts text time`.split(/\s+/);
/** Static, dynamic and type imports, and re-exports. */
const IMPORT = /(?:\bfrom|\bimport\(?)\s*'(\.[^']*)\.js'/g;

const source = process.argv[2] ?? fileURLToPath(new URL('../src', import.meta.url));
const files = readdirSync(source, { recursive: true }).filter((file) => /\.tsx?$/.test(file));
const fileOf = new Map(files.map((file) => [file.replace(/\.tsx?$/, ''), file]));
const imports = new Map(
  files.sort().map((file) => {
    const found = [...readFileSync(join(source, file), 'utf8').matchAll(IMPORT)];
    return [file, new Set(found.flatMap(([, path]) => fileOf.get(join(dirname(file), path)) ?? []))];
  }),
);

const faults = [];
const layerOf = (file) => LAYERS.indexOf(file.split('/')[0]);
for (const [file, targets] of imports) {
  if (file.includes('/') && layerOf(file) < 0)
    faults.push(`${file} is in a folder that scripts/layers.js does not list`);
  for (const target of targets) {
    if (layerOf(target) < layerOf(file)) faults.push(`${file} imports ${target}, from a folder above it`);
  }
}

const visited = new Set();
function findCycles(file, path) {
  if (path.includes(file)) faults.push(`import cycle: ${[...path.slice(path.indexOf(file)), file].join(' → ')}`);
  if (visited.has(file)) return;
  visited.add(file);
  for (const target of imports.get(file)) findCycles(target, [...path, file]);
}
for (const file of files) findCycles(file, []);

for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
