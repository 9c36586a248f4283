import type { IModes } from '@xterm/headless';
import { type Input, PASTE_END, PASTE_START } from '../terminal/decoder.js';

/** What a host's program expects for this input, given the modes that it has asked its terminal for. */
export function bytesFor(
  input: Input,
  modes: Pick<IModes, 'bracketedPasteMode' | 'applicationCursorKeysMode'> | undefined,
): string {
  if (input.kind === 'mouse') return '';
  if (input.kind === 'paste') {
    const text = input.text ?? '';
    return modes?.bracketedPasteMode ? PASTE_START + text + PASTE_END : text;
  }
  return input.raw.replace(/^\x1b[[O](?=[A-DHF]$)/, modes?.applicationCursorKeysMode ? '\x1bO' : '\x1b[');
}
