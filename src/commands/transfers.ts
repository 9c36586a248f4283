// What the commands that work with the hosts' files have in common.
import { EventEmitter } from 'node:events';
import type { HiveEvents } from '../pool/events.js';
import { runQuietly } from '../pool/quiet-run.js';
import { transferTask } from '../pool/transfer-task.js';
import type { Step } from '../rollout/step.js';
import type { Outcome } from '../shell/outcome.js';
import type { TransferPlan } from '../transfer/plan.js';
import type { Context } from './command.js';

/** Runs one command's plans on its hosts, as root if it or hive was given `--sudo`. */
export class Transfers {
  readonly #context: Context;
  readonly #password: Parameters<typeof transferTask>[3];

  constructor(context: Context, sudo: boolean) {
    const { session, hosts, frontend } = context;
    const nested = hosts.filter((host) => !frontend.isOneShot && (session.shellOf(host)?.depth ?? 0) > 1);
    if (nested.size > 0)
      context.notify(
        'warning',
        `${nested}: files are copied on the login host as ${sudo ? 'root' : 'the login user'}, not through the inner shell`,
      );
    this.#context = context;
    this.#password = frontend.usesSudo || sudo ? session.sudo.password.renew() : undefined;
  }

  stepOf(plan: TransferPlan, events: EventEmitter<HiveEvents> = this.#context.session.client.pool) {
    const { session, frontend, line } = this.#context;
    return {
      command: line,
      // A one-shot does not wait for the shells, so its remote paths start at the home folder.
      channel: frontend.isOneShot ? 'own' : 'shell',
      task: transferTask(events, plan, session.timeoutMs, this.#password),
      concurrency: session.options.concurrency,
    } satisfies Step;
  }

  /** Runs a plan that only reads, with no record. Gives the outcomes of the hosts where it failed. */
  async survey(plan: TransferPlan): Promise<Map<string, Outcome>> {
    const { session, hosts, line, signal } = this.#context;
    signal.throwIfAborted();
    const running = runQuietly(session.client, this.stepOf(plan, new EventEmitter()), hosts, signal);
    const outcomes = await session.queue.holding(line, running, signal);
    return new Map([...outcomes].filter(([, { status }]) => status !== 'ok'));
  }

  /** The step that follows a survey. The hosts where that failed end as they did then, and are not tried again. */
  stepAfter(failed: ReadonlyMap<string, Outcome>, plan: TransferPlan): Step {
    const step = this.stepOf(plan);
    return {
      ...step,
      changesFiles: true,
      task: (worker, context, run) => {
        const outcome = failed.get(worker.name);
        return outcome ? { done: Promise.resolve(outcome), interrupt: () => {} } : step.task(worker, context, run);
      },
    };
  }
}
