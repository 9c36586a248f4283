// What a summary consists of. All of its text is plain: no colours and no control characters but tabs.
import type { HostSet } from '../../hosts/host-set.js';
import type { Part } from '../lines/parts.js';
import type { Status } from '../result.js';
import type { RuleName } from './rules.js';

export interface Summary {
  /** The hosts that answered. */
  readonly hosts: HostSet;
  readonly outliers: HostSet;
  /** False where the hosts are too few, or their answers have nothing in common. A note says which. */
  readonly isJudged: boolean;
  /** The clearest first. A host may have several. */
  readonly reasons: readonly Reason[];
  /** The largest first. */
  readonly groups: readonly Group[];
  /** What was left out, and what cannot be judged. */
  readonly notes: readonly string[];
  /** The hosts that gave no answer, by how they ended. */
  readonly unanswered: readonly { readonly status: Status; readonly hosts: HostSet }[];
}

/** Reads as `label found, comparison`: `/var Use%` `97%`, `where the others have 30–55%`. */
export interface Reason {
  readonly rule: RuleName;
  readonly hosts: HostSet;
  readonly label: string;
  readonly found: string;
  readonly comparison: string;
}

/** Hosts with the same exit code and the same role. */
export interface Group {
  readonly hosts: HostSet;
  readonly exit: number | null;
  /** A group can fail without an exit code, as at a router's prompt. */
  readonly hasFailed: boolean;
  readonly lines: readonly SummaryLine[];
  /** How many more lines there are that only a few hosts have. */
  readonly rareLines: number;
}

export interface SummaryLine {
  readonly parts: readonly PlacedPart[];
  /** The line as one host has it, which gives the spacing and the columns. */
  readonly sample: string;
  /** Set where only some of the group have the line. */
  readonly hosts?: HostSet;
  /** The least and the most times that a host has the line, where that is not once. */
  readonly repeats?: readonly [least: number, most: number];
}

/** `start` and `end` are where it stands in its line's `sample`. */
export type PlacedPart = Part & { readonly start: number; readonly end: number };
