import { Grammar } from './grammar.js';
import { type HereDocument, HereDocuments } from './here-documents.js';
import type { Token, Word } from './tokens.js';
import {
  ARITHMETIC_COMMAND,
  ARITHMETIC_EXPANSION,
  ARRAY,
  BACKTICKS,
  BRACKETS,
  DOLLAR_QUOTES,
  DOUBLE_QUOTES,
  type Enclosure,
  HERE_TEXT,
  PARAMETER,
  PARENTHESES,
  QUOTED_PARAMETER,
  SINGLE_QUOTES,
} from './tokens.js';

/** A list of commands: the whole text, or what stands in `$( )` or `<( )`. */
interface CommandList {
  readonly grammar: Grammar;
  readonly enclosures: Enclosure[];
  /** How many of the announced here-documents belong to the levels outside. */
  readonly outerDocuments: number;
  word?: Word;
  previous?: Token;
}

/** An observer is told of each token. `depth` counts the substitutions around a token. */
export interface TokenListener {
  onToken(token: Token, depth: number, startsCommand: boolean): void;
  /** The commands between backticks, which are not split into tokens. */
  onBackticks?(text: string): void;
  onHereDocumentLine?(line: string, document: HereDocument): void;
}

const BLANKS = /[ \t]+/y;
const PLAIN = /[^ \t\n;&|()<>'"\\$`]+/y;
const OPERATOR = /;;&|;[;&|]|&&|\|[|&]|[;&|()\n]/y;
const REDIRECTION = /\d*(?:<<<|<<-|<<|<[&>]|>[>&|]|[<>](?!\())|&>>?/y;
const PROCESS_SUBSTITUTION = /[<>]\(/y;
/** The bound on a subscript keeps a line of unclosed ones from taking quadratic time. */
const ASSIGNMENT = /[A-Za-z_]\w*(?:\[[\w <>()*/%+&|-]{0,80}\])?\+?=/y;
const EXPANSION = /\$(?:\(\(|[({['$])?/y;

/** Splits shell text into tokens a line at a time. Nesting is kept in arrays, so that no depth overflows the stack. */
export class Tokenizer {
  #level: CommandList = { grammar: new Grammar(), enclosures: [], outerDocuments: 0 };
  readonly #outer: CommandList[] = [];
  readonly #announced: HereDocument[] = [];
  readonly #documents = new HereDocuments();
  #text = '';
  #at = 0;
  #continued = false;
  /** Where the open backtick stands in its word. */
  #backtickAt = 0;
  readonly #listener: TokenListener | undefined;

  constructor(listener?: TokenListener) {
    this.#listener = listener;
  }

  /** Says what is still open, or gives undefined where the lines so far could end. */
  get waitingFor(): string | undefined {
    const delimiter = this.#documents.current?.delimiter;
    if (delimiter !== undefined) return delimiter === '' ? 'an empty line' : `the line ${delimiter}`;
    const enclosure = this.#level.enclosures.at(-1);
    if (enclosure) return enclosure.isQuote ? 'a closing quote' : `a closing ${enclosure.closer}`;
    const unfinished = this.#level.grammar.waitingFor ?? (this.#outer.length > 0 ? ')' : undefined);
    if (unfinished === ')' || unfinished === '}') return `a closing ${unfinished}`;
    return unfinished ?? (this.#continued ? 'the line after the backslash' : undefined);
  }

  /** Reads the body of a here-document, in which only substitutions mean anything. */
  readHereText(body: string): void {
    this.#level.enclosures.push(HERE_TEXT);
    this.read(body);
  }

  read(lines: string): void {
    for (const line of lines.split('\n')) {
      const document = this.#documents.current;
      if (document) this.#listener?.onHereDocumentLine?.(line, document);
      const rest = this.#documents.skip(line, this.#outer.length > 0);
      if (rest === undefined) continue;
      this.#text = `${rest}\n`;
      this.#at = 0;
      this.#continued = false;
      while (this.#at < this.#text.length) {
        const enclosure = this.#level.enclosures.at(-1);
        if (enclosure) this.#readEnclosed(enclosure);
        else this.#readBare();
      }
    }
  }

  #readBare(): void {
    const { word, grammar } = this.#level;
    const character = this.#text.charAt(this.#at);
    if (this.#match(PROCESS_SUBSTITUTION)) this.#openSubstitution();
    else if ('\'"\\$`'.includes(character)) this.#readSpecial(undefined);
    else if (word) this.#continueWord(word);
    else if (this.#startsComment(grammar.inTest)) this.#at = this.#text.length - 1;
    else if (grammar.takesArithmetic && this.#skip('((')) this.#level.enclosures.push(ARITHMETIC_COMMAND);
    else if (!this.#match(BLANKS)) this.#startToken();
  }

  #startToken(): void {
    const redirection = this.#match(REDIRECTION);
    const operator = redirection ?? this.#match(OPERATOR);
    if (operator) {
      this.#emit({ kind: redirection ? 'redirection' : 'operator', text: operator });
      return;
    }
    const assignment = this.#match(ASSIGNMENT);
    this.#append(assignment ?? this.#match(PLAIN) ?? '').assigns = assignment !== undefined;
  }

  #continueWord(word: Word): void {
    const plain = this.#match(PLAIN);
    const enclosure = !plain && this.#text[this.#at] === '(' && this.#parenthesesAfter(word);
    if (plain) {
      this.#append(plain);
    } else if (enclosure) {
      this.#at++;
      this.#open(enclosure, '(');
    } else {
      this.#level.word = undefined;
      this.#emit(word);
    }
  }

  #parenthesesAfter(word: Word): Enclosure | undefined {
    const last = this.#text.charAt(this.#at - 1);
    if (last === '=') return ARRAY;
    const negatesSubshell = word.text === '!' && this.#level.grammar.takesCommand;
    return /[?*+@!]/.test(last) && !negatesSubshell ? PARENTHESES : undefined;
  }

  #startsComment(needsBlank: boolean): boolean {
    return this.#text[this.#at] === '#' && (!needsBlank || /^[ \t]?$/.test(this.#text.charAt(this.#at - 1)));
  }

  #readEnclosed(enclosure: Enclosure): void {
    const plain = this.#match(enclosure.plain);
    if (plain) this.#append(plain);
    else if (this.#skip(enclosure.closer)) this.#close(enclosure);
    else if (this.#startsComment(true)) this.#at = this.#text.length;
    else this.#readSpecial(enclosure);
  }

  #readSpecial(within: Enclosure | undefined): void {
    const special = this.#match(EXPANSION) ?? this.#text.charAt(this.#at++);
    const inDoubleQuotes = within === DOUBLE_QUOTES || within === QUOTED_PARAMETER || within === HERE_TEXT;
    if (special === '\\' && within === DOLLAR_QUOTES && this.#skip('n')) this.#append('\n');
    else if (special === '\\') this.#readEscaped(inDoubleQuotes);
    else if (special === '"') this.#open(DOUBLE_QUOTES);
    else if (special === '$(') this.#openSubstitution();
    else if (special === '$((') this.#open(ARITHMETIC_EXPANSION, special);
    else if (special === '${') this.#open(inDoubleQuotes ? QUOTED_PARAMETER : PARAMETER, special);
    else if (special === '`') this.#openBackticks();
    else if (special === '(') this.#open(PARENTHESES, special);
    else if (special === '[' || (special === '$[' && !inDoubleQuotes)) this.#open(BRACKETS, special);
    else if (special === "'" && this.#apostropheQuotes(within)) this.#open(SINGLE_QUOTES);
    else if (special === "$'" && this.#apostropheQuotes(within)) this.#open(DOLLAR_QUOTES);
    else this.#append(special);
  }

  /** In `"${x:-it's}"` bash sees a quote and dash does not. Its having a partner tells which one the user meant. */
  #apostropheQuotes(within: Enclosure | undefined): boolean {
    return within === QUOTED_PARAMETER
      ? this.#text.includes("'", this.#at)
      : within !== DOUBLE_QUOTES && within !== HERE_TEXT;
  }

  #readEscaped(inDoubleQuotes: boolean): void {
    const character = this.#text.charAt(this.#at++);
    if (character === '\n') this.#continued = true;
    else this.#append(inDoubleQuotes && !'"\\$`'.includes(character) ? `\\${character}` : character).quoted = true;
  }

  #open(enclosure: Enclosure, opener = ''): Word {
    this.#level.enclosures.push(enclosure);
    const word = this.#append(opener);
    word.quoted ||= enclosure.isQuote === true;
    return word;
  }

  #openBackticks(): void {
    const word = this.#open(BACKTICKS, '`');
    this.#backtickAt = word.text.length;
  }

  #close(enclosure: Enclosure): void {
    this.#level.enclosures.pop();
    if (enclosure === BACKTICKS) this.#listener?.onBackticks?.(this.#append('').text.slice(this.#backtickAt));
    if (enclosure === ARITHMETIC_COMMAND) this.#level.word = undefined;
    else if (!enclosure.isQuote) this.#append(enclosure.closer);
    if (enclosure !== ARITHMETIC_COMMAND && enclosure !== ARITHMETIC_EXPANSION) return;
    // Without a second parenthesis it was no arithmetic but a subshell, as in `((a; b) | c)`.
    const isArithmetic = this.#skip(')');
    if (enclosure === ARITHMETIC_EXPANSION && isArithmetic) return;
    if (enclosure === ARITHMETIC_EXPANSION) this.#openSubstitution();
    else if (!isArithmetic) this.#emit({ kind: 'operator', text: '(' });
    this.#emit({ kind: 'operator', text: '((' });
  }

  #openSubstitution(): void {
    this.#append('$()');
    this.#outer.push(this.#level);
    this.#level = { grammar: new Grammar(), enclosures: [], outerDocuments: this.#announced.length };
  }

  #emit(token: Token): void {
    const { grammar, previous, outerDocuments } = this.#level;
    if (token.kind === 'word' && previous?.kind === 'redirection' && /^\d*<<-?$/.test(previous.text)) {
      const document = { delimiter: token.text, stripsTabs: previous.text.endsWith('-'), expands: !token.quoted };
      if (!grammar.inTest) this.#announced.push(document);
    }
    if (token.kind === 'operator' && token.text === '\n') this.#documents.begin(this.#announced.splice(outerDocuments));
    this.#level.previous = token;
    this.#listener?.onToken(token, this.#outer.length, grammar.takesCommand);
    if (!grammar.take(token)) this.#level = this.#outer.pop() ?? this.#level;
  }

  #append(text: string): Word {
    this.#level.word ??= { kind: 'word', text: '', quoted: false, assigns: false };
    this.#level.word.text += text;
    return this.#level.word;
  }

  #skip(text: string): boolean {
    const found = this.#text.startsWith(text, this.#at);
    if (found) this.#at += text.length;
    return found;
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#text)?.[0];
    this.#at += found?.length ?? 0;
    return found;
  }
}
