import type { HostSet } from '../hosts/host-set.js';
import type { HostResult } from '../pool/events.js';
import type { Report } from '../report/report.js';
import type { ResultSet } from '../results/result-set.js';
import type { Asker } from '../transport/asker.js';

export const VIEWS = ['panes', 'fold', 'map', 'stream'] as const;
export type ViewName = (typeof VIEWS)[number];
/** What `:view` takes. There is a board only once a rollout has started. */
export const VIEW_CHOICES = [...VIEWS, 'board'] as const;
export type ViewChoice = (typeof VIEW_CHOICES)[number];

export interface TableRequest {
  readonly results: ResultSet;
  /** By default the table shows all fields. */
  readonly fields?: readonly string[];
  readonly sort?: string;
  readonly reverse?: boolean;
  /** `FIELD OP VALUE [and|or …]`. */
  readonly where?: string;
}

export interface WatchDisplay {
  update(result: HostResult): void;
  /** A turn begins, and these hosts miss it. */
  turn(late: HostSet): void;
  end(): void;
}

/** Opens a local file in the user's editor, and resolves when that has ended. Rejects with a `HiveError` if it fails. */
export type EditFile = (path: string) => Promise<void>;

/** What only the full-screen interface can do. */
interface InterfaceActions {
  view(name: ViewChoice): void;
  /** Without a host, this zooms in on the focused one, or leaves the zoom. */
  zoom(host: string | undefined): void;
  /** Sends every keystroke to these hosts. Resolves at Ctrl-]. */
  attach(hosts: HostSet): Promise<void>;
  clear(): void;
  /** The help screen, with the keys beside the commands. */
  help(): void;
  /** Puts text on the user's clipboard, and says how that went. `what` names the text. */
  copy(text: string, what: string): Promise<void>;
  /** The last result in the form that the screen gives it. Undefined means its exact answers. */
  shown(results: ResultSet, signal: AbortSignal): Promise<Report | undefined>;
  /** Gives the terminal back, and leaves a kept session running. */
  detach(): void;
  /** Takes a rollout's closing report, which comes long after its line, and which the board makes needless. */
  rolloutEnded(lines: readonly string[]): void;
  /** Opens the live table of a `:watch`. */
  watch(line: string): WatchDisplay;
  /** Opens the table view. Rejects with a UsageError where a field or the condition is wrong. */
  table(request: TableRequest): Promise<void>;
  /** Asks what `! LINE` means. Undefined runs it nowhere. */
  whereToRun(line: string, hosts: HostSet): Promise<'hosts' | 'local' | undefined>;
}

/** What colon-commands need from whoever shows their work. */
export interface Frontend {
  /**
   * Shows whole lines that may hold colours, and hosts' text that the front end must clean. `report` is given where the
   * lines are a form of the last result.
   */
  show(text: string, report?: Report): void;
  /** Resolves once a slow reader has taken what was shown. */
  caughtUp?(): Promise<void>;
  readonly colour: boolean;
  /** The columns that shown lines have, where that is known. */
  width?(): number | undefined;
  /** There is no asker where there is no terminal. */
  readonly asker?: Asker;
  /** Throws a `UsageError` where no editor can be opened. */
  editor?(): EditFile;
  readonly ui?: InterfaceActions;
  /** hive was called to run one command, and uses the persistent shells only if that needs them. */
  readonly isOneShot?: boolean;
  /** hive was called with `--sudo`. */
  readonly usesSudo?: boolean;
  /** The interface may ask first, and resolves if the user stays. */
  quit(): void | Promise<void>;
}
