import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import { type Context, command, family } from './command.js';
import { VIEW_CHOICES, type ViewChoice } from './frontend.js';

// A script has no screen. It may still hold commands that only change the view, so that one file serves both.
export const VIEWING = family('The screen', [
  command({
    name: 'view',
    args: { view: { name: VIEW_CHOICES.join('|'), kind: VIEW_CHOICES, parse: viewNamed } },
    summary: 'choose the view; the board shows the latest rollout',
    timing: 'at-once',
    run: ({ frontend }, { view }) => frontend.ui?.view(view),
  }),
  command({
    name: 'zoom',
    args: { host: { name: 'HOST', optional: true, kind: 'hosts' } },
    summary: 'fill the screen with one host',
    timing: 'at-once',
    run: zoom,
  }),
  command({
    name: 'attach',
    args: { set: { name: 'SET', optional: true, kind: 'hosts' } },
    takesKeys: true,
    summary: 'send every key to the targets, until Ctrl-]',
    timing: 'while-running',
    run: attach,
  }),
  command({
    name: 'clear',
    summary: 'clear the screen',
    timing: 'at-once',
    colonOptional: true,
    run: ({ frontend }) => frontend.ui?.clear(),
  }),
  command({
    name: 'detach',
    summary: 'leave a kept session running, and give the terminal back',
    timing: 'at-once',
    wholeHive: true,
    run({ frontend }) {
      if (!frontend.ui) throw new UsageError(':detach needs the full-screen interface');
      frontend.ui.detach();
    },
  }),
]);

function viewNamed(text: string): ViewChoice {
  const view = VIEW_CHOICES.find((name) => name === text);
  if (view) return view;
  throw new UsageError(
    `there is no view "${excerpt(text, 40)}"${didYouMean(text, VIEW_CHOICES) || `: use ${VIEW_CHOICES.join(', ')}`}`,
  );
}

async function zoom(
  { choose, frontend, hosts, isNarrowed }: Context,
  { host: text = '' }: { host?: string },
): Promise<void> {
  const chosen = text === '' ? (isNarrowed ? hosts : undefined) : await choose(text);
  if (chosen && chosen.size !== 1) throw new UsageError(`:zoom takes one host, and that set holds ${chosen.size}`);
  frontend.ui?.zoom(chosen && [...chosen][0]);
}

async function attach(
  { session, choose, takeShells, frontend, hosts }: Context,
  { set: text = '' }: { set?: string },
): Promise<void> {
  if (!frontend.ui) throw new UsageError(':attach needs the full-screen interface');
  const chosen = text === '' ? hosts : await choose(text);
  const up = chosen.filter((host) => session.stateOf(host).kind !== 'down');
  if (up.size === 0) throw new UsageError(':attach has no host to attach to');
  await takeShells(up);
  await frontend.ui.attach(up);
}
