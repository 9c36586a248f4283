import type { Catalog } from '../hosts/catalog.js';
import type { HostSet } from '../hosts/host-set.js';
import type { Notice } from '../pool/events.js';
import type { HostWorker } from '../pool/host-worker.js';
import type { ActiveRun } from '../pool/run.js';
import type { Session } from '../session/session.js';
import type { Frontend } from './frontend.js';

/** What a colon-command works with. */
export interface Context {
  readonly session: Session;
  readonly frontend: Frontend;
  readonly catalog: Catalog;
  /** The targets, or the set of an enclosing `:to`. */
  readonly hosts: HostSet;
  readonly workers: readonly HostWorker[];
  /** Inside a `:to`. */
  readonly isNarrowed: boolean;
  /** Aborts at Ctrl-C. */
  readonly signal: AbortSignal;
  /** The whole table. */
  readonly commands: readonly Command[];
  notify(level: Notice['level'], text: string): void;
  /** Rejects if the user does not want this line to run on these hosts. */
  confirm(line: string, hosts: HostSet): Promise<void>;
  /** In sync mode, waits for a run. */
  await(run: ActiveRun): Promise<void>;
  runOn(hosts: HostSet, line: string): Promise<void>;
  runFile(path: string): Promise<void>;
  /** Undefined turns logging off. */
  logTo(folder: string | undefined): Promise<void>;
}

export interface Command {
  /** Without the colon. */
  readonly name: string;
  readonly aliases?: readonly string[];
  /** The arguments. Empty where it takes none; in brackets where they may be left out. */
  readonly usage: string;
  readonly summary: string;
  /** More for `:help COMMAND`. */
  readonly details?: string;
  readonly family: string;
  readonly completes?: 'hosts' | 'hosts-then-line' | 'commands' | 'local-paths' | 'remote-paths' | readonly string[];
  /**
   * When it runs in the interface. By default: in its turn, once the logins are over.
   * `while-running`: it is about the command under way, so it does not wait for that. `at-once`: it only looks.
   */
  readonly timing?: 'while-running' | 'at-once';
  /** It concerns the whole hive, so `:to` in front of it would mislead. */
  readonly wholeHive?: boolean;
  /** `text` is all that follows the name and one space. */
  run(context: Context, text: string): void | Promise<void>;
}

export function family(name: string, commands: readonly Omit<Command, 'family'>[]): Command[] {
  return commands.map((command) => ({ ...command, family: name }));
}

export function usageOf({ name, usage }: Command): string {
  return `:${name} ${usage}`.trimEnd();
}
