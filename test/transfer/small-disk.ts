import { execFileSync, spawnSync } from 'node:child_process';
import { onTestFinished } from 'vitest';
import { lacks } from '../support/needs.js';

/** Root in a container may not mount either. */
export function lacksSmallDisk(): boolean {
  return spawnSync('unshare', ['--mount', 'true']).status !== 0 && lacks('the right to mount');
}

/** Mounts a file system that is easy to fill, for the running test. */
export function mountSmallDisk(folder: string, kibibytes: number): void {
  execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${kibibytes}k`, 'small', folder]);
  onTestFinished(() => void execFileSync('umount', ['-l', folder]));
}

/** Mounts one file over another, as a container's /etc/hosts is, for the running test. */
export function mountFile(real: string, over: string): void {
  execFileSync('mount', ['--bind', real, over]);
  onTestFinished(() => void execFileSync('umount', ['-l', over]));
}
