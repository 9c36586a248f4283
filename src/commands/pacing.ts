import { Rolling } from '../pool/rolling.js';
import { untilIdle } from '../pool/watching.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { parseSeconds } from '../text/values.js';
import { settlesWithin, unlessAborted } from '../time/waits.js';
import { type Context, family } from './command.js';

const RESYNC_MS = 2000;
/** A screenful for one host, and still readable for several. */
const LATEST_LINES = 20;
const ROLLING_USAGE = 'N|N% [--pause SECS] [--max-fail N|N%]';

export const PACING = family('Waiting', [
  {
    name: 'sync',
    usage: '',
    summary: 'end each line everywhere before the next; wait for what runs',
    wholeHive: true,
    async run({ session, signal }) {
      session.configure({ mode: 'sync' });
      await unlessAborted(untilIdle(session.workers()), signal);
    },
  },
  {
    name: 'async',
    usage: '',
    summary: 'do not wait: each host works through its own queue',
    timing: 'while-running',
    wholeHive: true,
    run: ({ session }) => session.configure({ mode: 'async' }),
  },
  {
    name: 'resync',
    usage: '',
    summary: "wait briefly for the targets' prompts, and show what came",
    timing: 'while-running',
    async run(context) {
      await settlesWithin(untilIdle(context.workers), RESYNC_MS);
      showLatest(context);
    },
  },
  { name: 'refresh', usage: '', summary: "show each target's latest output", timing: 'while-running', run: showLatest },
  {
    name: 'timeout',
    usage: 'SECS|off',
    summary: 'set the time limit for commands',
    completes: ['off'],
    wholeHive: true,
    run: ({ session }, text) =>
      session.configure({
        timeoutMs: text.trim() === 'off' ? undefined : parseSeconds(text.trim(), ':timeout') || undefined,
      }),
  },
  {
    name: 'rolling',
    usage: 'N|N%|off [OPTIONS]',
    summary: 'run each line in batches; stop after a failure',
    details:
      '--pause SECS waits between batches. --max-fail N|N% allows so many failures (0) before the rest are skipped.',
    completes: ['off', '--pause', '--max-fail'],
    wholeHive: true,
    run: ({ session }, text) => session.configure({ rolling: text.trim() === 'off' ? undefined : parseRolling(text) }),
  },
]);

function parseRolling(text: string): Rolling {
  const words = text.trim().split(/\s+|(?<=--[a-z-]+)=/);
  const values = new Map<string, string>();
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [key, value] = word === '--pause' || word === '--max-fail' ? [word, words.shift()] : ['batch', word];
    if (value === undefined || values.has(key) || word.startsWith('--') !== (key !== 'batch')) {
      throw new UsageError(`:rolling cannot use "${excerpt(word, 40)}" here; usage: :rolling ${ROLLING_USAGE}`);
    }
    values.set(key, value);
  }
  return new Rolling(values.get('batch') ?? '', values.get('--pause'), values.get('--max-fail'));
}

function showLatest({ workers, frontend }: Context): void {
  for (const { name, state, keyboard } of workers) {
    const text = keyboard.latestOutput.toString().replace(/\n$/, '');
    const lines = text === '' ? [] : text.split('\n').slice(-LATEST_LINES);
    frontend.show(`== ${name}: ${state.kind}\n${lines.map((line) => `${line}\n`).join('')}`);
  }
}
