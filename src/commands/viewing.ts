import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import { type Context, family } from './command.js';
import { VIEWS } from './frontend.js';

// A script has no screen. It may still hold commands that only change the view, so that one file serves both.
export const VIEWING = family('The screen', [
  {
    name: 'view',
    usage: VIEWS.join('|'),
    summary: 'choose the view',
    completes: VIEWS,
    timing: 'at-once',
    run({ frontend }, text) {
      const view = VIEWS.find((name) => name === text.trim());
      if (!view)
        throw new UsageError(
          `there is no view "${excerpt(text, 40)}"${didYouMean(text.trim(), VIEWS) || `: use ${VIEWS.join(', ')}`}`,
        );
      frontend.screen?.view(view);
    },
  },
  {
    name: 'zoom',
    usage: '[HOST]',
    summary: 'fill the screen with one host',
    completes: 'hosts',
    timing: 'at-once',
    run: zoom,
  },
  {
    name: 'attach',
    usage: '[SET]',
    summary: 'send every key to the targets, until Ctrl-]',
    completes: 'hosts',
    timing: 'while-running',
    run: attach,
  },
  {
    name: 'clear',
    usage: '',
    summary: 'clear the screen',
    timing: 'at-once',
    run: ({ frontend }) => frontend.screen?.clear(),
  },
]);

function zoom({ session, frontend, hosts, isNarrowed }: Context, text: string): void {
  const chosen = text.trim() === '' ? (isNarrowed ? hosts : undefined) : session.scope.choose(text.trim());
  if (chosen && chosen.size !== 1) throw new UsageError(`:zoom takes one host, and that set holds ${chosen.size}`);
  frontend.screen?.zoom(chosen && [...chosen][0]);
}

async function attach({ session, frontend, hosts }: Context, text: string): Promise<void> {
  if (!frontend.screen) throw new UsageError(':attach needs the full-screen interface');
  const chosen = text.trim() === '' ? hosts : session.scope.choose(text.trim());
  const up = chosen.filter((host) => session.stateOf(host).kind !== 'down');
  if (up.size === 0) throw new UsageError(':attach has no host to attach to');
  await frontend.screen.attach(up);
}
