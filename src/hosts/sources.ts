// The "sources" of hosts.json: commands that print the hosts of `@source:group`.
import { excerpt } from '../text/clean.js';
import { decodeText } from '../text/decode.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import { Entries } from './entries.js';
import { evaluate } from './expression.js';
import { Groups, type SourceGroups } from './groups.js';
import { HostSet } from './host-set.js';
import { distinctLines } from './hostfile.js';
import { at, distrusted, type Entry, InventoryError, overlay, type ReadContext, type Source } from './inventory.js';
import { checkCount, Mentions } from './limits.js';
import { readPrintedInventory } from './load.js';
import { holdsPassword, withoutComment } from './notation.js';
import { RUNS_AT_ONCE, runProgram } from './run-program.js';

// `[::1]:22` and `[1-2]a` are host sets.
const STARTS_AS_JSON = /^\s*(?:\{|\[\s*["{\]])/;

export class Sources implements SourceGroups {
  /** What the sources have said of their hosts so far. */
  readonly entries = new Entries();
  readonly #sources: ReadonlyMap<string, Source>;
  readonly #context: ReadContext;
  readonly #runs = new Map<string, Promise<void>>();
  readonly #members = new Map<string, HostSet>();

  constructor(sources: ReadonlyMap<string, Source>, context: ReadContext) {
    this.#sources = sources;
    this.#context = context;
  }

  /** The same sources, none of which has run for this caller. */
  forCaller(context: ReadContext): Sources {
    return new Sources(this.#sources, context);
  }

  get names(): string[] {
    return [...this.#sources.keys()];
  }

  get(reference: string): HostSet | undefined {
    return this.#members.get(reference);
  }

  check(reference: string): void {
    this.#split(reference);
  }

  /** Runs each `source:group` that has not run yet. One that failed is run again the next time it is asked for. */
  async fetch(references: readonly string[], signal = this.#context.signal): Promise<void> {
    for (const reference of references) this.check(reference);
    for (let start = 0; start < references.length; start += RUNS_AT_ONCE) {
      const runs = references.slice(start, start + RUNS_AT_ONCE).map((reference) => {
        const run =
          this.#runs.get(reference) ??
          this.#run(reference, { ...this.#context, signal }).catch((error: unknown) => {
            this.#runs.delete(reference);
            throw error;
          });
        this.#runs.set(reference, run);
        return run;
      });
      await Promise.all(runs);
    }
  }

  #split(reference: string): { source: Source; group: string } {
    const name = reference.slice(0, reference.indexOf(':'));
    const group = reference.slice(name.length + 1);
    const source = this.#sources.get(name);
    if (!source) {
      const advice = didYouMean(name, this.names) || '; it would go under "sources" in hosts.json';
      throw new UsageError(`there is no source "${excerpt(name, 80)}"${advice}`);
    }
    // The group usually becomes an argument of some program, which would take it for an option.
    if (!/^[^-\s\p{C}][^\s\p{C}]*$/u.test(group)) {
      throw new UsageError(`@${name}: needs the name of a group after it, one that does not start with -`);
    }
    return { source, group };
  }

  async #run(reference: string, context: ReadContext): Promise<void> {
    const { source, group } = this.#split(reference);
    const { foundIn } = source.defaults;
    if (foundIn !== undefined)
      throw new InventoryError(
        source.place,
        distrusted('a source is not run from', `pass ${context.vocabulary.inventoryFile(foundIn)}`),
      );
    const label = `${source.place}: @${reference} (${excerpt(source.line)})`;
    const env = { ...context.env, GROUP: group };
    const place = `${label}: output`;
    const text = decodeText(await runProgram(['/bin/sh', '-c', source.line], label, { ...context, env }), place);
    const hosts = STARTS_AS_JSON.test(text)
      ? await hostsOfInventory(text, group, place, context)
      : hostsOfSets(text, place);
    if (hosts.size === 0) context.warn(`@${reference} has no hosts`);
    for (const [name, { fields }] of hosts) {
      const earlier = this.entries.get(name)?.fields.hostname;
      if (earlier === undefined || (fields.hostname ?? earlier) === earlier) continue;
      throw new UsageError(`${label} puts ${name} at ${fields.hostname}, but an earlier source put it at ${earlier}`);
    }
    // The defaults go in once, or they would replace what an earlier source said.
    for (const [name, entry] of hosts)
      this.entries.add(name, this.entries.get(name) ? entry : overlay(source.defaults, entry));
    this.#members.set(reference, HostSet.from(hosts.keys()));
  }
}

function hostsOfSets(text: string, place: string): Map<string, Entry> {
  const hosts = new Map<string, Entry>();
  const mentions = new Mentions();
  for (const [line, number] of distinctLines(text)) {
    at(`${place}:${number}`, () => {
      if (holdsPassword(line)) throw new UsageError('a source cannot print a password; give "passwordEnv" in JSON');
      for (const name of evaluate(withoutComment(line), undefined, mentions).names) hosts.set(name, { fields: {} });
      checkCount(hosts.size);
    });
  }
  return hosts;
}

/** Where the inventory has groups, `group` must be one of them: taking every host for a mistyped name would be unsafe. */
async function hostsOfInventory(
  text: string,
  group: string,
  place: string,
  context: ReadContext,
): Promise<Map<string, Entry>> {
  const inventory = await readPrintedInventory(text, place, context);
  if (inventory.sources?.size) throw new InventoryError(place, 'a source cannot print further sources');
  const entries = new Entries();
  const groups = Groups.of([inventory], entries, new Sources(new Map(), context));
  const names = groups.names.filter((name) => name !== 'ungrouped');
  const members = groups.get(group) ?? (names.length === 0 ? groups.known : undefined);
  if (!members) {
    const advice = didYouMean(group, names) || `; it has all, ${excerpt(names.join(', '))}`;
    throw new InventoryError(place, `there is no group "${excerpt(group, 80)}"${advice}`);
  }
  return new Map(Array.from(members, (name) => [name, entries.find(name)?.entry ?? { fields: {} }]));
}
