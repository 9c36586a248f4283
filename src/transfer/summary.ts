import { counted, formatBytes } from '../text/units.js';
import type { Copied } from './copy-tree.js';

/** `3 files, 1.2 MB`. It holds nothing that would keep equal hosts from folding. */
export function summarise({ files, bytes, skipped }: Copied): string {
  const summary = `${counted(files, 'file')}, ${formatBytes(bytes)}`;
  return skipped > 0 ? `${summary}; skipped ${skipped} (special files, or broken or looping links)` : summary;
}
