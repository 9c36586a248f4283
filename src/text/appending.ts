import { fstatSync, readSync } from 'node:fs';

/** Whether an open file's last line lacks its newline, so that appending would join two lines. */
export function endsMidLine(descriptor: number): boolean {
  const { size } = fstatSync(descriptor);
  const last = Buffer.from('\n');
  if (size > 0) readSync(descriptor, last, 0, 1, size - 1);
  return last.toString() !== '\n';
}
