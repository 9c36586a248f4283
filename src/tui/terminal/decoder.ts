import { StringDecoder } from 'node:string_decoder';
import type { IModes } from '@xterm/headless';

/** `raw` is what the terminal sent, for passing on to attached hosts. */
export type Input =
  | { readonly kind: 'text'; readonly raw: string }
  /** Named as the help screen shows it: `Ctrl-A`, `Alt-B`, `Shift-Up`, `PgDn`. */
  | { readonly kind: 'key'; readonly name: string; readonly raw: string }
  /** `text` is undefined for a paste that is too long to take whole. */
  | { readonly kind: 'paste'; readonly text: string | undefined }
  | ({ readonly kind: 'mouse' } & Mouse);

/** The left button, except for `rightPress`, and for `up` and `down`, which are the wheel. */
export interface Mouse {
  readonly action: 'press' | 'drag' | 'release' | 'rightPress' | 'up' | 'down';
  readonly x: number;
  readonly y: number;
}

const PASTE_START = '\x1b[200~';
const PASTE_END = '\x1b[201~';
// Four times the longest line that a shell is promised to take.
const MAX_PASTE = 4 * 1024 * 1024;

const TOKEN = /[^\x00-\x1f\x7f-\x9f]+|\x1b\[\[[A-E]|\x1b\[[0-?]{0,32}[@-~]|\x1bO[A-Z]|\x1b[a-z.\r\x7f\x08]|./sy;
const UNFINISHED = /\x1b(?:\[\[|\[[0-?]{0,32}|O)?$/y;

const CONTROLS: Readonly<Record<string, string>> = {
  '\r': 'Enter',
  '\n': 'Enter',
  '\t': 'Tab',
  '\x1b': 'Esc',
  '\x7f': 'Backspace',
  '\x08': 'Backspace',
  '\x00': 'Ctrl-Space',
};

/** By the last letter, or by the number before a `~`. The forms with a bracket are the Linux console's. */
const SEQUENCES: Readonly<Record<string, string>> = {
  ...{ A: 'Up', B: 'Down', C: 'Right', D: 'Left', H: 'Home', F: 'End', Z: 'Shift-Tab', M: 'Enter' },
  ...{ 1: 'Home', 7: 'Home', 4: 'End', 8: 'End', 3: 'Delete', 5: 'PgUp', 6: 'PgDn' },
  ...{ P: 'F1', Q: 'F2', R: 'F3', S: 'F4', 11: 'F1', 12: 'F2', 13: 'F3', 14: 'F4' },
  ...{ 15: 'F5', 17: 'F6', '[A': 'F1', '[B': 'F2', '[C': 'F3', '[D': 'F4', '[E': 'F5' },
};
const MODIFIERS: Readonly<Record<string, string>> = { 2: 'Shift-', 3: 'Alt-', 5: 'Ctrl-', 9: 'Alt-' };
const BUTTONS: Readonly<Record<string, Mouse['action']>> = {
  '0M': 'press',
  '2M': 'rightPress',
  '32M': 'drag',
  '0m': 'release',
  '64M': 'up',
  '65M': 'down',
};

/** Turns the terminal's bytes into keys, however they are cut into reads. */
export class InputDecoder {
  readonly #utf8 = new StringDecoder();
  #held = '';
  #paste: { text: string | undefined } | undefined;

  /** Whether the input ends in what may be Escape, or the start of a sequence. `flush` decides for Escape. */
  get undecided(): boolean {
    return this.#held === '\x1b' && !this.#paste;
  }

  write(chunk: Buffer): Input[] {
    const text = this.#held + this.#utf8.write(chunk);
    const inputs: Input[] = [];
    let at = 0;
    while (at < text.length) {
      if (this.#paste) {
        const end = text.indexOf(PASTE_END, at);
        const upTo = end >= 0 ? end : Math.max(at, text.length - PASTE_END.length + 1);
        const pasted = this.#paste.text?.concat(text.slice(at, upTo));
        this.#paste.text = pasted !== undefined && pasted.length <= MAX_PASTE ? pasted : undefined;
        at = upTo;
        if (end < 0) break;
        inputs.push({ kind: 'paste', text: this.#paste.text });
        this.#paste = undefined;
        at += PASTE_END.length;
        continue;
      }
      UNFINISHED.lastIndex = at;
      if (UNFINISHED.test(text)) break;
      TOKEN.lastIndex = at;
      const raw = TOKEN.exec(text)?.[0] ?? text.slice(at);
      at += raw.length;
      if (raw === PASTE_START) this.#paste = { text: '' };
      else inputs.push(inputOf(raw));
    }
    this.#held = text.slice(at);
    return inputs;
  }

  flush(): Input[] {
    if (!this.undecided) return [];
    this.#held = '';
    return [inputOf('\x1b')];
  }
}

function inputOf(raw: string): Input {
  if (!/^[\x00-\x1f\x7f-\x9f]/.test(raw)) return { kind: 'text', raw };
  const [, button = '', x, y, end] = /^\x1b\[<(\d+);(\d+);(\d+)([Mm])$/.exec(raw) ?? [];
  const action = BUTTONS[button + end];
  if (action) return { kind: 'mouse', action, x: Number(x) - 1, y: Number(y) - 1 };
  return { kind: 'key', name: nameOf(raw), raw };
}

function nameOf(raw: string): string {
  if (raw.length === 1) return CONTROLS[raw] ?? `Ctrl-${String.fromCharCode(raw.charCodeAt(0) + 64)}`;
  if (raw.length === 2) return `Alt-${CONTROLS[raw.slice(1)] ?? raw.slice(1).toUpperCase()}`;
  const [, number = '', modifier = '', last = ''] = /^\x1b[[O](\d*)(?:;(\d+))?(\[?[A-Z~])$/.exec(raw) ?? [];
  const name = SEQUENCES[last === '~' ? number : last];
  return name ? (MODIFIERS[modifier] ?? '') + name : 'Unknown';
}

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
