import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';

/** From this release on, Node aborts when it collects a cipher of ssh2's native add-on (mscdex/ssh2#1511). */
const FIRST_CRASHING_NODE = 24;
/**
 * ssh2 refuses a packet of over 35,000 bytes. After a write to a terminal without echo, sshd sends a dummy packet as
 * large as the write, which only the channel's window of 2 MiB bounds.
 */
const PACKET_LIMIT = ['const MAX_PACKET_SIZE = 35000;', 'const MAX_PACKET_SIZE = 4 * 1024 * 1024;'] as const;

const nodeRequire = createRequire(import.meta.url);
const LIB = dirname(nodeRequire.resolve('ssh2'));
const modules = new Map<string, { exports: unknown }>();

function sourceOf(path: string): string {
  const source = readFileSync(path, 'utf8');
  if (basename(path) !== 'crypto.js') return source;
  if (!source.includes(PACKET_LIMIT[0])) throw new Error(`${path} is not of the version of ssh2 that hive asks for`);
  return source.replace(...PACKET_LIMIT);
}

function requireFrom(folder: string, id: string): unknown {
  // ssh2 falls back on node:crypto when the add-on exports nothing.
  if (id.endsWith('.node') && Number.parseInt(process.versions.node, 10) >= FIRST_CRASHING_NODE) return undefined;
  if (!id.startsWith('.')) return createRequire(join(LIB, 'index.js'))(id);
  const path = join(folder, id);
  if (!id.endsWith('.js')) return nodeRequire(path);
  let module = modules.get(path);
  if (!module) {
    module = { exports: {} };
    modules.set(path, module);
    const run = compileFunction(sourceOf(path), ['module', 'exports', 'require', '__dirname'], { filename: path });
    run(module, module.exports, (next: string) => requireFrom(dirname(path), next), dirname(path));
  }
  return module.exports;
}

/** Loads a file of hive's own copy of ssh2. A program that also uses ssh2 itself gets it unchanged. */
export function loadSsh2<Exports>(file: string): Exports {
  return requireFrom(LIB, `./${file}`) as Exports;
}
