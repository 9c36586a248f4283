import type { TransferProgress } from '../../pool/events.js';
import { formatBytes } from '../../text/units.js';
import { widthOf } from '../draw/cells.js';
import { cyan, dim } from '../draw/style.js';

// Longer bars say no more.
const MAX_BAR = 40;

export function bar(done: number, total: number, width: number): string {
  const filled = Math.round(Math.min(1, total > 0 ? done / total : 1) * width);
  return cyan('█'.repeat(filled)) + dim('░'.repeat(width - filled));
}

export function transferRow({ bytes, total }: TransferProgress, startedAt: number, width: number): string {
  const rate = `${formatBytes(Math.round((bytes * 1000) / Math.max(1, Date.now() - startedAt)))}/s`;
  if (total === undefined) return `${formatBytes(bytes)} ${rate}`;
  const percent = `${total > 0 ? Math.floor((bytes * 100) / total) : 100}%`;
  const words = ` ${percent} ${width > 2 * MAX_BAR ? `of ${formatBytes(total)} ` : ''}${rate}`;
  return bar(bytes, total, Math.max(0, Math.min(MAX_BAR, width - widthOf(words)))) + words;
}
