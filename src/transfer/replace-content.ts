import { type CopyContext, findDestination } from './copy-context.js';
import { copyFile } from './copy-file.js';
import { attempt, type FileSystem, fileInfo } from './file-system.js';
import { localFiles } from './local-files.js';
import { PartialFiles } from './partial-files.js';
import { nameOf } from './paths.js';
import type { Item } from './walk.js';

/** Writes bytes from memory to a file, by the same rules as a copy. `mode` is for a file that does not exist yet. */
export function replaceContent(
  receiver: Pick<CopyContext, 'to' | 'host' | 'signal' | 'warn'>,
  path: string,
  content: Buffer,
  mode = 0o600,
): Promise<void> {
  const from: FileSystem = {
    ...localFiles,
    async *read(_, { chunkBytes }) {
      for (let at = 0; at < content.length; at += chunkBytes) yield content.subarray(at, at + chunkBytes);
    },
  };
  const ignore = (): void => {};
  const context = { ...receiver, from, preserve: { mode: false, times: false }, resume: false, onProgress: ignore };
  const info = { ...fileInfo({ mode, size: content.length }), kind: 'file' } as const;
  const item: Item = { path, name: nameOf(path), typed: true, info, children: [] };
  return attempt('write', path, async () => {
    const partials = new PartialFiles(context.to, context.host);
    await copyFile(context, partials, item, await findDestination(context, item, path), ignore);
  });
}
