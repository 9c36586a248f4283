import { createRequire, Module } from 'node:module';
import { dirname, join } from 'node:path';

/** From this release on, Node aborts when it collects a cipher of ssh2's native add-on (mscdex/ssh2#1511). */
const FIRST_CRASHING_NODE = 24;

/** Loads ssh2, or one of its files. Everything must load it through here. */
export const loadSsh2: NodeJS.Require = createRequire(import.meta.url);

if (Number.parseInt(process.versions.node, 10) >= FIRST_CRASHING_NODE) {
  // ssh2 falls back on node:crypto when the add-on exports nothing.
  const addon = join(dirname(loadSsh2.resolve('ssh2/lib/protocol/crypto.js')), 'crypto/build/Release/sshcrypto.node');
  loadSsh2.cache[addon] ??= Object.assign(new Module(addon), { filename: addon, loaded: true, exports: undefined });
}
