// Checking the lines of a rollout, so that a mistake in any of them is found before the first one runs.
import type { Step } from '../rollout/step.js';
import { excerpt } from '../text/clean.js';
import { HiveError, UsageError } from '../text/errors.js';
import { type Argv, readInput } from './arguments.js';
import { type Context, findCommand } from './command.js';
import { type Dialect, isDeviceComment } from './dialect.js';
import { BLOCK_END, LineJoiner, parseLine } from './lines.js';

/** A mistake in one line of a block. */
export class StepError extends UsageError {
  /** `offset` counts the lines from the block's first line, the `:roll`, which is 0. */
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

/** `lines` are those after the `:roll`, with the `:end`. */
export async function stepsOfBlock(context: Context, lines: readonly string[], dialect: Dialect): Promise<Step[]> {
  const joiner = new LineJoiner(() => dialect, 'in a block');
  const steps: Step[] = [];
  let offset = 0;
  for (const [index, line] of lines.entries()) {
    if (joiner.waitingFor === undefined) offset = index + 1;
    const text = joiner.push(line);
    if (text === undefined) continue;
    if (BLOCK_END.test(text)) {
      if (lines.slice(index + 1).every((rest) => rest.trim() === '')) return steps;
      throw new StepError('nothing can follow :end here', offset + 1);
    }
    try {
      steps.push(await stepOf(context, text.trimStart(), dialect));
    } catch (error) {
      if (!(error instanceof HiveError)) throw error;
      throw new StepError(`${error.message}; nothing was run`, offset);
    }
  }
  throw new UsageError(`this :roll lacks ${joiner.waitingFor ?? 'a line, or lines up to :end'}; nothing was run`);
}

export async function stepOf(context: Context, text: string, dialect: Dialect, argv?: Argv): Promise<Step> {
  const { commands, session } = context;
  const line = parseLine(text);
  if (line.kind === 'shell') return session.runner.shellStep(line.text);
  if (dialect === 'program' && isDeviceComment(text)) return session.runner.shellStep(text);
  if (line.negation)
    throw new UsageError(`"${excerpt(text, 40)}" could run here or on the hosts: start it with :local, or with !!`);
  const command = findCommand(commands, line.name);
  if (command.opensBlock) throw new UsageError('a :roll cannot be a step of another');
  if (!command.step) {
    const names = commands.filter(({ step }) => step).map(({ name }) => `:${name}`);
    throw new UsageError(`:${command.name} cannot be a step; a step is a shell line, ${names.join(', ')}`);
  }
  const { input, typed } = readInput(command, line.text, argv);
  return command.step({ ...context, line: typed }, input);
}
