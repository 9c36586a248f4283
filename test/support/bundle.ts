import { type BuildOptions, build } from 'esbuild';
import { COMMONJS_BANNER, withPatches } from '../../scripts/patches.js';

/** Bundles a part of src/, with the patched packages, for a test that needs a process of its own. */
export async function bundle(options: Pick<BuildOptions, 'entryPoints' | 'stdin' | 'outfile'>): Promise<void> {
  await build({
    ...options,
    bundle: true,
    format: 'esm',
    platform: 'node',
    external: ['node-pty'],
    banner: { js: COMMONJS_BANNER },
    plugins: [withPatches()],
  });
}
