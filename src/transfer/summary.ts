import type { Copied } from './copy-tree.js';

const UNITS = ['kB', 'MB', 'GB', 'TB'];

function sizeText(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  let value = bytes / 1000;
  let unit = 0;
  // From 999.95 on it would round to 1000.0.
  for (; value >= 999.95 && unit < UNITS.length - 1; unit++) value /= 1000;
  return `${value.toFixed(1)} ${UNITS[unit]}`;
}

/** `3 files, 1.2 MB`. It holds nothing that would keep equal hosts from folding. */
export function summarise({ files, bytes, skipped }: Copied): string {
  const summary = `${files} ${files === 1 ? 'file' : 'files'}, ${sizeText(bytes)}`;
  return skipped > 0 ? `${summary}; skipped ${skipped} (special files, or broken or looping links)` : summary;
}
