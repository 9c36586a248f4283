import { type Command, command, family } from './command.js';
import { FILES } from './files.js';
import { showHelp } from './help.js';
import { JOBS } from './jobs.js';
import { localStep, runLocally } from './local.js';
import { MEMBERSHIP } from './membership.js';
import { PACING } from './pacing.js';
import { RESULTS } from './results.js';
import { ROLLOUTS } from './rollouts.js';
import { SUMMARIES } from './summaries.js';
import { TARGETING } from './targeting.js';
import { TYPING } from './typing.js';
import { VIEWING } from './viewing.js';

/** Every colon-command. Lookup, help, completion and the reference all come from here. */
export const COMMANDS: readonly Command[] = [
  ...TARGETING,
  ...RESULTS,
  ...SUMMARIES,
  ...PACING,
  ...ROLLOUTS,
  ...JOBS,
  ...TYPING,
  ...MEMBERSHIP,
  ...FILES,
  ...VIEWING,
  ...family('Here', [
    command({
      name: 'local',
      shorthand: /^!/,
      args: { line: { name: 'LINE', kind: 'shell' } },
      summary: 'run a line on this machine; so does !LINE',
      wholeHive: true,
      isLocal: true,
      run: runLocally,
      step: localStep,
    }),
    command({
      name: 'help',
      aliases: ['h'],
      shorthand: /^\?(?=\s|$)/,
      args: { name: { name: 'COMMAND', optional: true, kind: 'command' } },
      summary: 'show help; so does ?',
      timing: 'at-once',
      colonOptional: true,
      run: showHelp,
    }),
    command({
      name: 'exit',
      aliases: ['quit', 'q'],
      summary: 'leave hive',
      timing: 'at-once',
      wholeHive: true,
      run: ({ frontend }) => frontend.quit(),
    }),
  ]),
];
