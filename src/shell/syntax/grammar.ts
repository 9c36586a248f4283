import { type Construct, Constructs } from './constructs.js';
import type { Token } from './tokens.js';

/** What the next word would be. */
type Position =
  | 'start'
  | 'command'
  /** A command that has to come, as after `&&`. */
  | 'operand'
  | 'after-compound'
  | 'after-name'
  | 'argument'
  | 'function-name'
  | 'function-parenthesis'
  | 'function-body'
  | 'coprocess'
  | 'loop-variable'
  | 'after-loop-variable'
  | 'case-subject'
  | 'case-in'
  | 'first-pattern'
  | 'pattern'
  /** Inside `[[ ]]`. */
  | 'test';

const TAKES_COMMAND: ReadonlySet<Position> = new Set([
  'start',
  'command',
  'operand',
  'after-compound',
  'function-body',
  'coprocess',
  'after-loop-variable',
]);
const JOINERS = new Set(['|', '|&', '&&', '||']);
const CASE_BREAKS = new Set([';;', ';&', ';;&', ';|']);

/**
 * Follows the tokens of one list of commands, far enough to know what is still open. It rejects nothing: after a
 * mistake it goes on looking for the ends of the open constructs, so that a broken loop stays in one piece.
 */
export class Grammar {
  readonly #constructs = new Constructs();
  #position: Position = 'start';
  /** This counts the parentheses that open no subshell: in `[[ ]]`, in zsh's patterns, or by mistake. */
  #parentheses = 0;

  get waitingFor(): string | undefined {
    if (this.#position === 'test') return ']]';
    if (this.#constructs.closer) return this.#constructs.closer;
    if (this.#position === 'operand') return 'the next command';
    return this.#position === 'function-body' ? 'the body of the function' : undefined;
  }

  get takesCommand(): boolean {
    return TAKES_COMMAND.has(this.#position);
  }

  get takesArithmetic(): boolean {
    return this.takesCommand || this.#position === 'loop-variable';
  }

  get inTest(): boolean {
    return this.#position === 'test';
  }

  /** Takes the next token. It returns false for a `)` that closes nothing in this list. */
  take(token: Token): boolean {
    if (this.inTest) this.#takeInTest(token);
    else if (token.kind === 'word') this.#position = this.#afterWord(token.quoted ? '' : token.text);
    else if (token.kind === 'redirection') this.#position = 'argument';
    else if (token.text === ')') return this.#closeParenthesis();
    else if (token.text === '(') this.#openParenthesis();
    else this.#position = this.#afterOperator(token.text);
    return true;
  }

  #takeInTest(token: Token): void {
    const { kind, text } = token;
    if (kind === 'operator' && text === '(') this.#parentheses++;
    if (kind === 'operator' && text === ')') this.#parentheses--;
    const closes = kind === 'word' && text === ']]' && !token.quoted;
    const breaksOff = kind === 'operator' && text === ';' && this.#parentheses <= 0;
    if (!closes && !breaksOff) return;
    this.#parentheses = 0;
    this.#position = closes ? 'after-compound' : 'command';
  }

  #afterWord(word: string): Position {
    switch (this.#position) {
      case 'function-name':
        return 'function-body';
      case 'loop-variable':
        return 'after-loop-variable';
      case 'case-subject':
        return 'case-in';
      case 'case-in':
      case 'first-pattern':
        if (word === 'esac') return this.#afterCommandWord(word);
        return word === 'in' && this.#position === 'case-in' ? 'first-pattern' : 'pattern';
      case 'pattern':
        return 'pattern';
      default:
        return this.takesCommand ? this.#afterCommandWord(word) : 'argument';
    }
  }

  #afterCommandWord(word: string): Position {
    switch (word) {
      case 'if':
        return this.#open('if', 'command');
      case 'while':
      case 'until':
        return this.#open('while', 'command');
      case 'for':
      case 'select':
        return this.#open('for', 'loop-variable');
      case 'case':
        return this.#open('case', 'case-subject');
      case 'then':
        return this.#openBody('if-body', ['if', 'if-body']);
      case 'do':
        return this.#openBody('loop-body', ['for', 'while']);
      case '{':
        if (this.#bracesAreBody()) this.#constructs.drop();
        return this.#open('braces', 'command');
      case 'fi':
      case 'done':
      case 'esac':
      case '}':
        this.#constructs.close(word);
        return 'after-compound';
      case '[[':
        return 'test';
      case 'function':
        return 'function-name';
      case 'coproc':
        return 'coprocess';
      case 'elif':
      case 'else':
      case '!':
      case 'time':
      // This word is an option of `time`.
      case '-p':
        return 'command';
      case 'always':
        return this.#position === 'after-compound' ? 'command' : 'after-name';
      default:
        return this.#position === 'coprocess' ? 'command' : 'after-name';
    }
  }

  #open(construct: Construct, next: Position): Position {
    this.#constructs.open(construct);
    return next;
  }

  /**
   * A body opens even after a mistyped head, as in `if[ -f x ]; then`. A `then` or `do` that is the first word opens
   * nothing.
   */
  #openBody(body: Construct, heads: readonly Construct[]): Position {
    if (this.#position === 'start') return 'command';
    if (heads.some((head) => head === this.#constructs.innermost)) this.#constructs.drop();
    return this.#open(body, 'command');
  }

  /** Handles a body in braces, as in `for x in a b; { …; }` and in zsh's `if [[ … ]] { …; }`. */
  #bracesAreBody(): boolean {
    const head = this.#constructs.innermost;
    return head === 'for' || (this.#position === 'after-compound' && (head === 'if' || head === 'while'));
  }

  #afterOperator(operator: string): Position {
    const position = this.#position;
    const inPattern = position === 'pattern' || position === 'first-pattern';
    if (operator === '((') return 'after-compound';
    if (operator === '|' && inPattern) return 'pattern';
    if (operator === '\n') this.#parentheses = 0;
    if (inPattern || (CASE_BREAKS.has(operator) && this.#constructs.innermost === 'case')) return 'first-pattern';
    if (JOINERS.has(operator)) return position === 'start' || position === 'operand' ? 'command' : 'operand';
    const spansLines = ['start', 'operand', 'function-body', 'case-in'].includes(position);
    return operator === '\n' && spansLines ? position : 'command';
  }

  #openParenthesis(): void {
    if (this.#position === 'first-pattern') {
      this.#position = 'pattern';
    } else if (this.#position === 'function-body') {
      // The parenthesis opens either the body, or the `()` of `function name ()`.
      this.#position = this.#open('subshell', 'function-body');
    } else if (this.takesCommand && this.#position !== 'after-loop-variable') {
      this.#position = this.#open('subshell', 'command');
    } else {
      this.#parentheses++;
      if (this.#position === 'after-loop-variable') this.#constructs.drop();
      if (this.#position !== 'pattern') {
        this.#position = this.#position === 'after-name' ? 'function-parenthesis' : 'argument';
      }
    }
  }

  #closeParenthesis(): boolean {
    if (this.#parentheses > 0) {
      this.#parentheses--;
      if (this.#position === 'function-parenthesis') this.#position = 'function-body';
      // What follows may be the body of a broken or a zsh construct: `f(x) {`, `for x (a b) do`.
      else if (this.#position !== 'pattern') this.#position = 'after-compound';
      return true;
    }
    if (this.#constructs.innermost === 'case') {
      this.#position = 'command';
      return true;
    }
    const closes = this.#constructs.close(')');
    if (this.#position !== 'function-body') this.#position = closes ? 'after-compound' : 'argument';
    return closes;
  }
}
