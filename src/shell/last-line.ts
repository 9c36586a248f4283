// What the unfinished last line of a terminal says about the program behind it.
import { plainText } from '../text/clean.js';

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
const CHOICES = /[[(][^\])]*[/|,][^\])]*[\])]|[?？؟]/;
const QUESTION_ENDING = /[:?：？؟\])]\s*$/;
const SHELL_ENDING = /(?:[$#❯➜»λ›]|(?<!\d ?)%) ?$/;
const REPL_ENDING = /(?:>|\.\.\.|…) ?$/;
const PROGRESS = /\d ?%|\d(?: of |\/)\d+[^:?\])]*$|\bETA\b|[=#]{4}|\d ?[kKMG]i?B\/s/;
const LINE_EDITOR_STARTS = '\x1b[?2004h';
const MOVES_CURSOR = /\x1b\[[\d;]*[HfdA]/;

export function lastLineOf(tail: Buffer): string {
  return tail.toString('utf8', tail.lastIndexOf(0x0a) + 1);
}

/** What is left to see once carriage returns have done their overwriting. */
export function visibleText(line: string): string {
  return line.split('\r').map(plainText).findLast(Boolean) ?? '';
}

export function namesSecret(line: string): boolean {
  return SECRET_WORDS.test(visibleText(line));
}

/** Ends as shells' prompts do, or has turned on a line editor. */
export function isShellPrompt(line: string): boolean {
  const text = visibleText(line);
  return text !== '' && (line.includes(LINE_EDITOR_STARTS) || SHELL_ENDING.test(text));
}

export function endsAsQuestion(line: string): boolean {
  return QUESTION_ENDING.test(visibleText(line)) && !line.includes(LINE_EDITOR_STARTS);
}

export function questionIn(line: string, command: string): { text: string; secret: boolean } | undefined {
  const shown = visibleText(line);
  const text = shown.trim();
  if (!/\p{L}/u.test(text) || MOVES_CURSOR.test(line) || PROGRESS.test(text) || SHELL_ENDING.test(shown)) return;
  const namesOne = SECRET_WORDS.test(text);
  if (REPL_ENDING.test(shown) && !(text.endsWith('>') && /^[^@>]*>$/.test(text) && (namesOne || text.includes(' '))))
    return;
  // A counter that is rewritten in place, or a bare label such as `Building`, asks nothing.
  const rewritten = /[^\r]\r/.test(plainText(line.replaceAll('\r', '\n')).replaceAll('\n', '\r'));
  if (!/[:?：？؟]$/.test(text) && (rewritten || !(namesOne || QUESTION_ENDING.test(text) || /[\p{L}>] $/u.test(shown))))
    return;
  const confirms = /\by(?:es)?\/no?\b/i.test(text);
  return {
    text,
    secret: !confirms && (namesOne || (ASKS_FOR_SECRETS.test(command) && /[:：]$/.test(text) && !CHOICES.test(text))),
  };
}
