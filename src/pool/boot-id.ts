// A boot id is a value that tells one boot of a machine from the next. This file reads it.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { runAside } from '../shell/persistent/side-channel.js';
import type { Connection } from '../transport/transport.js';

/**
 * Linux and macOS make a random id at each boot. On the BSDs the time of the boot serves.
 * An answer is printed only if its command has succeeded, so that an error message cannot pass for a new id.
 */
const SCRIPT = [
  'id=$(cat /proc/sys/kernel/random/boot_id 2>/dev/null) ||',
  '{ PATH=$PATH:/usr/sbin:/sbin; id=$(sysctl -n kern.bootsessionuuid 2>/dev/null) && [ -n "$id" ]; } ||',
  'id=$(sysctl -n kern.boottime 2>/dev/null) || id=; echo "boot:$id"',
].join(' ');
const ANSWER = /^boot:(?:([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})\r?$|\{ sec = (\d+),|(\d+)\r?$)/im;
/** A host that is going down may accept a login and then never answer. */
const ANSWER_MS = 15_000;

/** This line runs the script in a child of a persistent shell, so that it sets no variable there. */
export const PRINT_BOOT_ID = `sh -c '${SCRIPT}'`;

export function bootIdIn(output: string): string | undefined {
  const [, id, seconds, bare] = ANSWER.exec(output) ?? [];
  return id ?? seconds ?? bare;
}

/** The result is undefined if the host shows no boot id. */
export async function readBootId(connection: Connection, signal: AbortSignal): Promise<string | undefined> {
  return bootIdIn(await runAside(connection, SCRIPT, AbortSignal.any([signal, AbortSignal.timeout(ANSWER_MS)])));
}

let own: Promise<string | undefined> | undefined;

export function bootIdOfThisMachine(): Promise<string | undefined> {
  own ??= promisify(execFile)('/bin/sh', ['-c', SCRIPT]).then(({ stdout }) => bootIdIn(stdout));
  return own;
}
