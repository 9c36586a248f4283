import { questionIn, visibleText } from './last-line.js';

/** A line that is very likely the prompt must stand for this long, since its newline may be in the next packet. */
const LIKELY_MS = 200;
/** A line that could as well be output must stand for this long. */
const DOUBTFUL_MS = 2000;
/** A prompt with a name that hive has no reason to expect must stand for this long, which is longer than most pauses. */
export const STRANGE_MS = 10_000;
/** A long session that keeps changing its prompt remembers only the latest ones. */
const MOST_KNOWN = 64;

/** The host, database or program that a prompt starts with: `sw1`, `ops@core-2.example`, `127.0.0.1`. */
const NAME = /[\p{L}\p{N}]+(?:[-_.@]+[\p{L}\p{N}]+)*/u;
/** A mode that stands after the name, as in `sw1(config-if)#`, `fw (global) #` and `127.0.0.1:6379[2]>`. */
const MODE = /(?<=\S) ?(?:\([^()]*\)|\[[^[\]]*\])/g;
/** Asks for the rest of a statement: Python's `...`, sqlite3's `...>`, MySQL's `->`, a shell's `>`. */
const CONTINUATION = /^\s*(?:\S{0,4}\.{3}[>:]?|[-'"`]?>) $/;
/** These lines only look at things, so a name in them is not about to become the prompt. */
const ONLY_LOOKS = /^\s*(?:do +)?(?:sh|sho|show|dis\w*|ping|trace\w*)\s/i;

/** What a last line that matches the user's pattern is taken for. */
export type Sighting =
  /** It is the prompt, unless more output comes within `waitMs`. `before` is output that stands in front of it. */
  | { readonly kind: 'prompt'; readonly text: string; readonly before: string; readonly waitMs: number }
  /** It has another name than the prompts seen so far, but their shape. */
  | { readonly kind: 'renamed'; readonly text: string }
  /** It is nothing like the prompts seen so far. */
  | { readonly kind: 'unlike'; readonly text: string };

/**
 * Tells a program's prompt from output that only matches the user's pattern. A pattern such as `[#>] ?$` also matches
 * a reply that pauses after `<cr>` or in a row of `#`, so the text of the first prompt is learned, and later ones are
 * compared with it.
 */
export class PromptMatcher {
  #pattern: RegExp;
  /** The prompts seen so far, the latest last. */
  #known: string[] = [];

  constructor(pattern: RegExp) {
    this.#pattern = pattern;
  }

  get latest(): string | undefined {
    return this.#known.at(-1);
  }

  /** `lastLine` is what a running command shows now. If it matches, the user has said that it is a prompt. */
  setPattern(pattern: RegExp, lastLine: string): void {
    this.#pattern = pattern;
    this.#known = [...this.#known, visibleText(lastLine)].filter((text) => this.#matchIn(text));
  }

  learn(text: string): void {
    this.#known = [...this.#known.filter((known) => known !== text), text].slice(-MOST_KNOWN);
  }

  /** `typed` is the line that is being answered. Returns undefined if the last line does not match the pattern. */
  judge(lastLine: string, typed: string): Sighting | undefined {
    const text = visibleText(lastLine);
    const match = this.#matchIn(text);
    if (match === undefined) return undefined;
    const prompt = (waitMs: number, known = text): Sighting => {
      return { kind: 'prompt', text: known, before: text.slice(0, text.length - known.length), waitMs };
    };
    if (this.#known.includes(text)) return prompt(0);
    if (this.#isSpelledOut(match)) return prompt(LIKELY_MS);
    // The next line would be taken as the answer.
    if (isYesOrNoQuestion(lastLine)) return undefined;
    const { latest } = this;
    if (latest === undefined) return prompt(looksLikeBanner(text) ? DOUBTFUL_MS : LIKELY_MS);
    if (this.#known.some((known) => isModeOf(known, text))) return prompt(0);
    if (CONTINUATION.test(text)) return prompt(LIKELY_MS);

    const hasShape = !looksLikeBanner(text) && this.#known.some((known) => hasShapeOf(known, text));
    if (hasShape && this.#expectsNameOf(text, typed)) return prompt(LIKELY_MS);
    // Output that lacks its last newline stands in front of the prompt.
    const ending = this.#known.find((known) => text.endsWith(known));
    if (ending !== undefined)
      return prompt(ending === match && ending.length > 2 && !nameOf(ending) ? 0 : DOUBTFUL_MS, ending);
    const hasName = this.#known.some((known) => nameOf(known) !== undefined && nameOf(known) === nameOf(text));
    return { kind: hasShape || hasName ? 'renamed' : 'unlike', text };
  }

  /** Returns the end of the text from where the pattern matches, if nothing but spaces follows the match. */
  #matchIn(text: string): string | undefined {
    const found = text === '' ? null : this.#pattern.exec(text);
    return found && text.slice(found.index + found[0].length).trim() === '' ? text.slice(found.index) : undefined;
  }

  /** Whether the user wrote this very prompt into the pattern, as `(Pdb)` is in `(>>>|\(Pdb\)) $`. */
  #isSpelledOut(match: string): boolean {
    const name = nameOf(match);
    if (name === undefined || name.length < 2 || this.#known.some((known) => known.includes(name))) return false;
    return wordsOf(this.#pattern.source.replace(/\\[a-z]/gi, ' ').replaceAll('\\', '')).includes(name);
  }

  /** Whether the line asked for this name, as `hostname edge1` and `\c sales` do, or the name is a known one altered. */
  #expectsNameOf(text: string, typed: string): boolean {
    const name = nameOf(text);
    if (name === undefined) return this.#known.some((known) => nameOf(known) === undefined);
    const args = ONLY_LOOKS.test(typed) ? [] : wordsOf(typed.trim().replace(/^\S+/, ''));
    if (args.some((word) => word === name || name.endsWith(`@${word}`))) return true;
    // Some devices shorten a long name to make room for a mode, and others join the mode on: `[sw1-vlan10]`.
    return this.#known.some((known) => {
      const old = nameOf(known);
      return (
        old && ((old.startsWith(name) && text.includes('(')) || (name.startsWith(`${old}-`) && text.startsWith('[')))
      );
    });
  }
}

/** Returns a pattern for `--prompt` if this last line looks like a prompt. The pattern suits other names and modes too. */
export function suggestPattern(lastLine: string): string | undefined {
  const text = visibleText(lastLine);
  if (!/[#>$%\]] ?$/.test(text) || !nameOf(text) || looksLikeBanner(text) || isYesOrNoQuestion(lastLine))
    return undefined;
  const usual = [/^[\w.@:/-]+(\(.*\))?[#>] ?$/, /^[<[]\S+[>\]] ?$/].find((pattern) => pattern.test(text));
  return usual?.source ?? `^${text.trimEnd().replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')} ?$`;
}

function nameOf(text: string): string | undefined {
  return NAME.exec(text)?.[0];
}

function wordsOf(text: string): string[] {
  return text.match(new RegExp(NAME, 'gu')) ?? [];
}

/** Whether the two have as many words, leaving modes aside, and both or neither end in a space. */
function hasShapeOf(known: string, text: string): boolean {
  const words = (prompt: string): number => prompt.replace(MODE, '').trimEnd().split(/\s+/).length;
  return words(known) === words(text) && known.endsWith(' ') === text.endsWith(' ');
}

/** Whether the text is a known prompt in another mode: `sw1>` and `sw1(config)#`, or `sales=#` and `sales-#`. */
function isModeOf(known: string, text: string): boolean {
  const name = nameOf(known);
  return name !== undefined && name === nameOf(text) && hasShapeOf(known, text) && !looksLikeBanner(text);
}

/** Banners and progress bars end in rows of `#`, and no prompt is a sentence. */
function looksLikeBanner(text: string): boolean {
  return /##\s*$/.test(text) || text.trim().split(/\s+/).length > 4;
}

function isYesOrNoQuestion(line: string): boolean {
  return questionIn(line, '')?.kind === 'confirm';
}
