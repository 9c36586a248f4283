import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import type { Values } from './command.js';
import { type Context, family } from './command.js';
import { VIEWS } from './frontend.js';

// A script has no screen. It may still hold commands that only change the view, so that one file serves both.
export const VIEWING = family('The screen', [
  {
    name: 'view',
    args: [{ name: VIEWS.join('|'), kind: VIEWS }],
    summary: 'choose the view',
    timing: 'at-once',
    run({ frontend }, [text]) {
      const view = VIEWS.find((name) => name === text);
      if (!view)
        throw new UsageError(
          `there is no view "${excerpt(text, 40)}"${didYouMean(text, VIEWS) || `: use ${VIEWS.join(', ')}`}`,
        );
      frontend.ui?.view(view);
    },
  },
  {
    name: 'zoom',
    args: [{ name: 'HOST', optional: true, kind: 'hosts' }],
    summary: 'fill the screen with one host',
    timing: 'at-once',
    run: zoom,
  },
  {
    name: 'attach',
    args: [{ name: 'SET', optional: true, kind: 'hosts' }],
    takesKeys: true,
    summary: 'send every key to the targets, until Ctrl-]',
    timing: 'while-running',
    run: attach,
  },
  {
    name: 'clear',
    summary: 'clear the screen',
    timing: 'at-once',
    colonOptional: true,
    run: ({ frontend }) => frontend.ui?.clear(),
  },
  {
    name: 'detach',
    summary: 'leave a kept session running, and give the terminal back',
    timing: 'at-once',
    wholeHive: true,
    run({ frontend }) {
      if (!frontend.ui) throw new UsageError(':detach needs the full-screen interface');
      frontend.ui.detach();
    },
  },
]);

async function zoom({ choose, frontend, hosts, isNarrowed }: Context, [text]: Values): Promise<void> {
  const chosen = text === '' ? (isNarrowed ? hosts : undefined) : await choose(text);
  if (chosen && chosen.size !== 1) throw new UsageError(`:zoom takes one host, and that set holds ${chosen.size}`);
  frontend.ui?.zoom(chosen && [...chosen][0]);
}

async function attach({ session, choose, frontend, hosts }: Context, [text]: Values): Promise<void> {
  if (!frontend.ui) throw new UsageError(':attach needs the full-screen interface');
  const chosen = text === '' ? hosts : await choose(text);
  const up = chosen.filter((host) => session.stateOf(host).kind !== 'down');
  if (up.size === 0) throw new UsageError(':attach has no host to attach to');
  await frontend.ui.attach(up);
}
