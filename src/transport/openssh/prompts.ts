import { type Prompt, promptOf } from '../login/dialogue.js';

/** Who asks, where ssh says: with ProxyJump it may be a jump host. */
export interface Party {
  readonly user: string;
  readonly host: string;
}

export type SshPrompt =
  | { readonly kind: 'host-key'; readonly host: string; readonly fingerprint: string }
  | { readonly kind: 'passphrase'; readonly file: string }
  | { readonly kind: 'password'; readonly party: Party }
  | { readonly kind: 'question'; readonly party?: Party; readonly prompt: Prompt };

function question(text: string, party?: Party): SshPrompt {
  return { kind: 'question', party, prompt: promptOf(text, false) };
}

/** What ssh asks at the end of `text`, which is all that it has printed since the last answer. */
export function promptIn(text: string): SshPrompt | undefined {
  // A server words all that follows this mark, so nothing after it counts as one of ssh's own prompts.
  const relayed = /^\((\S+)@(\S+)\) /m.exec(text);
  if (relayed) {
    const [mark, user = '', host = ''] = relayed;
    return question(text.slice(relayed.index + mark.length), { user, host });
  }
  const last = text.slice(text.lastIndexOf('\n') + 1);
  if (last.trim() === '') return undefined;
  const [, user, host] = /^(.+)@([^@\s]+)'s password: $/.exec(last) ?? [];
  if (user && host) return { kind: 'password', party: { user, host } };
  const file = /^Enter passphrase for key '(.*)': $/.exec(last)?.[1];
  if (file) return { kind: 'passphrase', file };
  const unknown = [
    ...text.matchAll(/^The authenticity of host '(\S+)[^\n]*\n(?:.*\n)?(\S+) key fingerprint is:? (\S+)/gm),
  ];
  const [, name, type, hash] = unknown.at(-1) ?? [];
  if (name && hash && last.startsWith('Are you sure you want to continue connecting')) {
    return { kind: 'host-key', host: name, fingerprint: `${type} ${hash.replace(/\.$/, '')}` };
  }
  return question(last);
}
