import { resolve } from 'node:path';
import { causeOf, UsageError } from '../text/errors.js';
import type { Vocabulary } from '../text/vocabulary.js';
import { isUser } from './address.js';
import { evaluate } from './expression.js';
import { type Environment, expandHome } from './files.js';
import {
  at,
  checkHostname,
  checkJump,
  checkName,
  checkUser,
  definedIn,
  distrusted,
  type Entry,
  type Inventory,
  InventoryError,
  isPlainPath,
  overlay,
} from './inventory.js';
import { type JsonDocument, type Path, parseJsonDocument } from './json-document.js';
import { checkCount, Mentions } from './limits.js';
import { holdsPassword } from './notation.js';
import type { Settings } from './schema.js';

interface JsonFile {
  readonly file: string;
  /** Where relative paths start. */
  readonly folder: string;
  /** False for a file that happened to lie in the current folder. */
  readonly trusted: boolean;
  readonly env: Environment;
  readonly vocabulary: Vocabulary;
}

export function readJsonInventory(text: string, origin: JsonFile): Inventory {
  const document = parseJsonDocument(text, origin.file);
  const { defaults: defaultSettings = {}, hosts = [], groups = {}, sources = {} } = document.value;
  const defaults = entryOf(defaultSettings, ['defaults'], document, origin);
  const inventory: Required<Inventory> = { hosts: new Map(), groups: new Map(), sources: new Map() };
  const mentions = new Mentions();

  for (const [index, item] of hosts.entries()) {
    const { name: set, ...settings } = typeof item === 'string' ? { name: item } : item;
    const entry = entryOf(settings, ['hosts', index], document, origin);
    at(
      () => document.placeOf(['hosts', index, 'name']),
      () => {
        const { names, passwords } = evaluate(set, undefined, mentions);
        if (entry.fields.hostname && names.size > 1 && /[^,\s]\s+[^,\s]/.test(set)) {
          throw new UsageError('a space parts this name into several hosts, which would all be one machine');
        }
        for (const name of names) {
          const password = passwords.get(name);
          const own = password === undefined ? entry : overlay(entry, { fields: { password } });
          inventory.hosts.set(name, overlay(inventory.hosts.get(name) ?? defaults, own));
        }
        checkCount(inventory.hosts.size);
      },
    );
  }

  for (const [name, members] of Object.entries(groups)) {
    const parts = [members].flat().map((text, index) => ({
      text,
      place: document.placeOf(['groups', name, index]),
      defaults,
    }));
    at(document.placeOf(['groups', name]), () => {
      checkName(name, 'group');
      if (name === 'all') throw new UsageError('"all" is always every host; give this group another name');
      if (parts.some(({ text }) => holdsPassword(text))) throw new UsageError('a group cannot hold a password');
    });
    inventory.groups.set(name, parts);
  }

  for (const [name, line] of Object.entries(sources)) {
    const place = document.placeOf(['sources', name]);
    at(place, () => checkName(name, 'source'));
    inventory.sources.set(name, { line, place, defaults });
  }
  return inventory;
}

function entryOf(settings: Settings, path: Path, document: JsonDocument, origin: JsonFile): Entry {
  const refused = origin.trusted ? undefined : distrustedKey(settings);
  if (refused) {
    const cause = distrusted(
      `this "${refused}" is not allowed in`,
      `pass ${origin.vocabulary.inventoryFile(origin.file)}`,
    );
    throw new InventoryError(document.placeOf([...path, refused]), cause);
  }
  const checked = (
    key: 'hostname' | 'user' | 'jump' | 'prompt' | 'error',
    check: (value: string) => string,
  ): string | undefined => {
    const value = settings[key];
    const place = (): string => `${document.placeOf([...path, key])}: "${key}"`;
    return value === undefined ? undefined : at(place, () => check(value));
  };
  const { port, identity, transport, exec, sshOptions, env, passwordEnv } = settings;
  const keys = identity === undefined ? undefined : [identity].flat().map((key) => expandHome(key, origin.env));
  const fields = definedIn({
    hostname: checked('hostname', checkHostname),
    user: checked('user', checkUser),
    port: port === undefined ? undefined : Number(port),
    identities: keys?.map((key) => (key.startsWith('~') ? key : resolve(origin.folder, key))),
    jump: checked('jump', checkJump),
    prompt: checked('prompt', checkPattern),
    error: checked('error', checkPattern),
    transport,
    exec,
    sshOptions: sshOptions && optionsOf(sshOptions),
    env: env && Object.fromEntries(Object.entries(env).map(([name, value]) => [name, String(value)])),
  });
  return { fields, passwordEnv, foundIn: origin.trusted ? undefined : origin.file };
}

/** The first setting that could start a local program, or give away a secret from the environment. */
function distrustedKey(settings: Settings): keyof Settings | undefined {
  if (settings.transport === 'local') return 'transport';
  if (settings.user !== undefined && !isUser(settings.user)) return 'user';
  if ([settings.identity ?? []].flat().some((key) => !isPlainPath(key))) return 'identity';
  return (['exec', 'sshOptions', 'passwordEnv'] as const).find((key) => settings[key] !== undefined);
}

function optionsOf(options: NonNullable<Settings['sshOptions']>): string[] {
  return Object.entries(options).flatMap(([option, value]) => {
    if (typeof value === 'boolean') return `${option}=${value ? 'yes' : 'no'}`;
    return [value].flat().map((each) => `${option}=${each}`);
  });
}

function checkPattern(pattern: string): string {
  try {
    // As in `parsePattern`, a leading `(?i)` is allowed.
    new RegExp(pattern.replace(/^\(\?i\)(?=.)/, ''));
    return pattern;
  } catch (error) {
    throw new UsageError(`this is not a regular expression (${causeOf(error).split(': ').at(-1)})`);
  }
}
