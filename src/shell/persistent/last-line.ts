// What the unfinished last line of a terminal says about the program behind it.
import { plainText } from '../../text/clean.js';

/** Longer than any prompt or question, colours included. */
export const LONGEST_LAST_LINE = 4096;

const SECRET_WORDS = new RegExp(
  [
    'pass ?(?:word|phrase|code|wort|ord|wd)|secret|token|verification code|one-time|\\b(?:pin|otp|pw|sudo|api.key)\\b',
    'kennwort|mot de passe|contraseña|contrasenya|senha|palavra-passe|wachtwoord|lösenord|adgangskode|salasana|hasło',
    'heslo|geslo|lozinka|zaporka|jelszó|parol|şifre|slaptažod|lykilorð|pasahitz|kata sandi|mật khẩu|парол|лозинка',
    'κωδικ|συνθηματικ|סיסמה|ססמה|كلمة (?:المرور|السر)|گذرواژه|رمز|पासवर्ड|รหัสผ่าน|密码|密碼|口令|パスワード|パスフレーズ|암호|비밀번호',
  ].join('|'),
  'i',
);
/** Commands whose questions are for a password, in whatever language. */
const ASKS_FOR_SECRETS = /\b(?:sudo|su|doas|passwd|ssh|scp|sftp|kinit|gpg|cryptsetup|read +-\w*s|stty +-echo)\b/;
/** `[Y/n]`, `(yes/no/[fingerprint])`, `[y,n,q]`, `y or n`, `type YES`. A path in brackets starts with its slash. */
const CHOICES = /[[(]\p{L}{1,6} ?[/|,] ?\p{L}{1,6}[\])/|,]|\by(?:es)?(?:\/| or )no?\b|\b(?:type|enter) \W?yes\b/iu;
/** A question mark asks for a yes or a no, unless the words ask for a value. */
const ASKS_OPENLY = /^(?:what|which|who|where|when|how|enter|your)\b|^\w*(?:name|word|key|code)\?/i;
/** Ends in a word for something that is no secret, perhaps with a default in brackets. */
const ASKS_FOR_VALUE =
  /^(?!.*(?:key|code|credential|auth)).*(?:name|\b(?:login|user|host|server|path|file|directory|folder|address|e-?mail|port|url|domain|choice|selection|option|version))\W*(?:[[(].*)?$/i;
/** Debuggers, and IPython. */
const PROGRAM_PROMPT = /^(?:\([\w-]+\)|In \[\d+\]:)$/;
const SHELL_ENDING = /(?:[$#❯➜»λ›]|(?<!\d ?)%) ?$/;
/** `user@host`, or a directory. */
const NAMES_PLACE = /\w@\w|(?:^|[\s:[])(?:~|\/\w*)/;
const INSTRUCTION = /(?:^|\s)(?:press|hit|enter|type|choose|select) \W?\w/i;
const REPL_ENDING = /(?:>|\.\.\.|…) ?$/;
const PROGRESS = /\d ?%|\d(?: of |\/)\d+[^:?\])]*$|\bETA\b|[=#]{4}|\d ?[kKMG]i?B\/s/;
/** `Starting nginx:` waits for its `OK`, and not for the user. */
const UNDER_WAY = /^[a-z]*[aeiouy][a-z]*ing\b[^?[(]*:$/i;
/** A line that starts with a date, a time or a client's address, or that has a log level among its first words. */
const LOG_LINE =
  /^\W{0,2}(?:\d{4}[-/]\d\d|\d\d?:\d\d|\d+(?:\.\d+){3} | *\d+\.\d{3,}\]|\p{L}{3} +\d\d? \d\d:)|^(?:\S+ +){0,3}\W?(?:TRACE|DEBUG|INFO|NOTICE|WARN|ERROR|FATAL)\b/u;
/** Commands that follow a log, and never read an answer themselves. */
const FOLLOWS_LOG =
  /\b(?:(?:tail|journalctl|logs|logread)\b[^|;&\n]* (?:-[a-zA-Z\d]*[fF]|--follow)|dmesg\b[^|;&\n]* (?:-\w*[wW]|--follow)|tailf\b)/;
/** The end of a prompt that is one even after a piece of a log. */
const PLAIN_PROMPT = /(?:pass(?:word|phrase)(?: for .+)?:|[[(]y(?:es)?\/no?[^\])]*[\])][:?]?)$/i;
const STARTS_INSTRUCTION = /(?:^|[.,!:] )(?:please )?(?:press|hit|enter|type|choose|select) /i;
const LINE_EDITOR_STARTS = '\x1b[?2004h';
const MOVES_CURSOR = /\x1b\[[\d;]*[HfdA]/;

export function lastLineOf(tail: Buffer): string {
  return tail.toString('utf8', tail.lastIndexOf(0x0a) + 1);
}

/** What is left to see once carriage returns have done their overwriting. */
export function visibleText(line: string): string {
  return line.split('\r').map(plainText).findLast(Boolean) ?? '';
}

/** Ends as shells' prompts do, or has turned on a line editor. */
export function isShellPrompt(line: string): boolean {
  const text = visibleText(line);
  return text !== '' && (line.includes(LINE_EDITOR_STARTS) || SHELL_ENDING.test(text));
}

/** Whether hive may type a greeting at this line. `other` may be a profile that is still at work. */
export function lookOf(line: string): 'prompt' | 'likely prompt' | 'question' | 'blank' | 'other' {
  const text = visibleText(line).trim();
  const hasEditor = line.includes(LINE_EDITOR_STARTS);
  if (text === '') return hasEditor ? 'likely prompt' : 'blank';
  if (INSTRUCTION.test(text) && !hasEditor) return 'question';
  if (
    SHELL_ENDING.test(text) &&
    (hasEditor || visibleText(line).endsWith(' ')) &&
    !/\?|\bpass(?:word|phrase)\b.*:/i.test(text)
  )
    return 'prompt';
  const namesPlace = NAMES_PLACE.test(text);
  const asks = wantsConfirmation(text) || (/[:：]$/.test(text) && !(namesPlace && !text.includes(' ')));
  // Themes show a question mark for untracked files, after a symbol or a space.
  if (asks && !(hasEditor && namesPlace && /\W\?$/.test(text))) return 'question';
  if (hasEditor && (namesPlace || /[$#%] /.test(text) || !/\p{L}[>)\]]?$/u.test(text) || !/^\p{L}/u.test(text)))
    return 'prompt';
  if (/(?:##|\$\$|%%)$/.test(text)) return 'other';
  if (SHELL_ENDING.test(text) || (namesPlace && /^(?:[[(]|\S+@).*[\])]$|>$/.test(text))) return 'likely prompt';
  if (/\p{L}>$|[\])]$/u.test(text)) return text.includes(' ') || SECRET_WORDS.test(text) ? 'question' : 'other';
  if (SECRET_WORDS.test(text) || INSTRUCTION.test(text)) return 'question';
  return /[\p{So}\p{Sm}]\uFE0F?$/u.test(text) && !/[=>|]$/.test(text) ? 'likely prompt' : 'other';
}

/** Whether the line ends as a shell's prompt does, and starts as `model` does, which is that shell's prompt at login. */
export function isPromptLike(line: string, model: string): boolean {
  const text = visibleText(line).replace(/^\^C/, '');
  const start = /^[^\s:~/]*/.exec(visibleText(model))?.[0] ?? '';
  return text.startsWith(start) && (SHELL_ENDING.test(text) || /(?<!>)> ?$/.test(text));
}

/** What a running command has left on its last line for the user to answer. */
export interface Question {
  /** Plain text. */
  readonly text: string;
  /**
   * `password` plainly asks for one, and `value` for something else, such as a name. `confirm` wants a yes, a no, one
   * of some choices, or a key press.
   */
  readonly kind: 'password' | 'confirm' | 'value' | 'other';
  /** The answer is to be hidden: a password, or what may be one in a language that hive does not know. */
  readonly secret: boolean;
}

/** A shell's or a program's prompt, a progress line and a log's unfinished line are no question. */
export function questionIn(line: string, command: string): Question | undefined {
  const shown = visibleText(line);
  const text = shown.trim();
  if (!/\p{L}/u.test(text) || MOVES_CURSOR.test(line) || PROGRESS.test(text) || SHELL_ENDING.test(shown)) return;
  if (PROGRAM_PROMPT.test(text) || (lookOf(line).endsWith('prompt') && !/pass/i.test(text))) return;
  const namesOne = SECRET_WORDS.test(text);
  const asksWithArrow = /^[^@>]*>$/.test(text) && (/^\p{L}+>$/u.test(text) ? namesOne : /^[\p{L} ]+>$/u.test(text));
  if (REPL_ENDING.test(shown) && !asksWithArrow) return;
  // A counter that is rewritten in place, or a bare label such as `Building`, asks nothing.
  const rewritten = /[^\r]\r/.test(plainText(line.replaceAll('\r', '\n')).replaceAll('\n', '\r'));
  if (!/[:?：？؟]$/.test(text) && (rewritten || !(asksWithArrow || asksWithoutSign(shown, command)))) return;
  if (!PLAIN_PROMPT.test(text) && isOfLog(shown, command)) return;
  if (wantsConfirmation(text)) return { text, kind: 'confirm', secret: false };
  if (namesOne) return { text, kind: 'password', secret: true };
  if (UNDER_WAY.test(text)) return;
  const kind = ASKS_FOR_VALUE.test(text) ? 'value' : 'other';
  return { text, kind, secret: ASKS_FOR_SECRETS.test(command) && /[:：]$/.test(text) };
}

/**
 * For a line that ends in no colon or question mark. In doubt it asks nothing: a command that is taken for an answer is
 * lost, while an answer that is taken for a command waits in the queue, where it shows.
 */
function asksWithoutSign(shown: string, command: string): boolean {
  const text = shown.trim();
  if (SECRET_WORDS.test(text)) return !/^\p{L}+ing\b/u.test(text);
  if (!/[\])]$/.test(text) && !/[\p{L}>] $/u.test(shown)) return false;
  const hasDefault = /[\])]$/.test(text) && (ASKS_FOR_VALUE.test(text) || /[:?] ?[[(][^[(]*$/.test(text));
  return hasDefault || wantsConfirmation(text) || STARTS_INSTRUCTION.test(text) || /\bread +-\w*p/.test(command);
}

/** A command that follows a log may first ask for a password, as with sudo, or follow one that asks `Go on? `. */
function isOfLog(shown: string, command: string): boolean {
  if (/[?？؟] $/.test(shown)) return false;
  if (LOG_LINE.test(shown)) return true;
  return FOLLOWS_LOG.test(command) && !(SECRET_WORDS.test(shown) && /[:：] ?$/.test(shown));
}

function wantsConfirmation(text: string): boolean {
  if (CHOICES.test(text) || /^(?:press|hit)\b|\[confirm\]$/i.test(text)) return true;
  if (!/[?？؟](?:\s*[[(][^\])]*[\])])?:?$/.test(text)) return false;
  return !(ASKS_OPENLY.test(text) || (!text.includes(' ') && SECRET_WORDS.test(text)));
}
