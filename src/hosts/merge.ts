// Precedence: the host as typed, then flags, then the inventory.

import { UsageError } from '../text/errors.js';
import type { Vocabulary } from '../text/vocabulary.js';
import { checkNotOctal, splitAddress } from './address.js';
import type { Host, HostSettings } from './host.js';
import { definedIn, distrusted, type Entry, type Fields, overlayFields } from './inventory.js';

/** `-o Port=2222` is a flag too, so it must beat the inventory's port. */
const FIELDS_BY_OPTION = new Map<string, keyof Fields>([
  ['user', 'user'],
  ['port', 'port'],
  ['hostname', 'hostname'],
  ['proxyjump', 'jump'],
  ['proxycommand', 'jump'],
]);

export interface Layers {
  /** The host's entry. A user or port in the entry's name counts as a setting of the inventory. */
  readonly listed?: { readonly name: string; readonly entry: Entry };
  readonly flags: HostSettings;
  readonly password?: string;
}

export function mergeHost(name: string, { listed, flags, password }: Layers): Host {
  const inventory = listed ? { ...listed.entry.fields, ...loginOf(listed.name) } : {};
  for (const field of fieldsSetByOptions(flags)) delete inventory[field];
  const fields = overlayFields(overlayFields(inventory, flags), { ...loginOf(name), password });
  return { ...fields, name, hostname: fields.hostname ?? splitAddress(name).host };
}

/** Refuses a host that would be reached with a setting that could not be read, would be misread, or cannot be trusted. */
export function checkHost(host: Host, { listed, flags }: Layers, vocabulary: Vocabulary): void {
  if (host.exec === undefined && host.transport !== 'local') checkNotOctal(host.hostname);
  if (!listed) return;
  const { problems = {}, foundIn, fields } = listed.entry;
  const given = new Set([...Object.keys({ ...definedIn(flags), ...loginOf(host.name) }), ...fieldsSetByOptions(flags)]);
  if (flags.exec !== undefined) given.add('transport');
  for (const [field, problem] of Object.entries(problems)) {
    if (!given.has(field)) throw new UsageError(`${problem} (needed for ${host.name})`);
  }
  // BASH_ENV, LD_PRELOAD and their kin run code in whatever program is given them.
  if (foundIn !== undefined && fields.env && (host.exec !== undefined || host.transport === 'local')) {
    throw new UsageError(
      distrusted(`${foundIn}: "env" cannot go to a local program from`, `pass ${vocabulary.inventoryFile(foundIn)}`),
    );
  }
}

function loginOf(name: string): Fields {
  const { user, port } = splitAddress(name);
  return definedIn({ user, port: port === undefined ? undefined : Number(port) });
}

function fieldsSetByOptions({ sshOptions = [] }: HostSettings): (keyof Fields)[] {
  return sshOptions.flatMap((option) => fieldOfOption(option) ?? []);
}

export function fieldOfOption(option: string): keyof Fields | undefined {
  return FIELDS_BY_OPTION.get(/\w+/.exec(option)?.[0].toLowerCase() ?? '');
}
