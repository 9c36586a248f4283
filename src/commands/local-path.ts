import { isAbsolute } from 'node:path';
import { homeOf } from '../hosts/files.js';
import type { Session } from '../session/session.js';
import { pathInProcess } from '../text/descriptors.js';
import { UsageError } from '../text/errors.js';
import { splitWords } from '../text/quote.js';

/** One path on this machine: quoted as in a shell, or bare with its spaces. */
export function localPath(session: Session, text: string, command: string): string {
  const words = /["'\\]/.test(text) ? splitWords(text) : [{ text }];
  const [word] = words;
  if (!word || words.length > 1) throw new UsageError(`${command} takes one path`);
  const { cwd, env, role } = session.options;
  if (/^~(?:\/|$)/.test(text)) return homeOf(env) + word.text.slice(1);
  return isAbsolute(word.text)
    ? pathInProcess(word.text, role.kind === 'guest' ? role.pid : undefined)
    : `${cwd.replace(/\/$/, '')}/${word.text}`;
}
