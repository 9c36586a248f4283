// Ansible's own settings: ANSIBLE_* variables, then ansible.cfg.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UsageError } from '../../text/errors.js';
import { isFolder, isOpenToAll, isPlanted, readLooseText, resolvePath } from '../files.js';
import { at, InventoryError, type ReadContext } from '../inventory.js';
import type { Variable } from './graph.js';

/** Each setting's variable, and its places in the file from the strongest to the weakest. */
const SETTINGS = {
  user: ['ANSIBLE_REMOTE_USER', 'defaults.remote_user'],
  port: ['ANSIBLE_REMOTE_PORT', 'defaults.remote_port'],
  key: ['ANSIBLE_PRIVATE_KEY_FILE', 'defaults.private_key_file'],
  connection: ['ANSIBLE_TRANSPORT', 'defaults.transport'],
  sshArgs: ['ANSIBLE_SSH_ARGS', 'ssh_connection.ssh_args'],
  commonArgs: ['ANSIBLE_SSH_COMMON_ARGS', 'ssh_connection.ssh_common_args'],
  extraArgs: ['ANSIBLE_SSH_EXTRA_ARGS', 'ssh_connection.ssh_extra_args'],
  executable: ['ANSIBLE_SSH_EXECUTABLE', 'ssh_connection.ssh_executable'],
  pkcs11: ['ANSIBLE_PKCS11_PROVIDER'],
  playbookFolder: ['ANSIBLE_PLAYBOOK_DIR', 'defaults.playbook_dir'],
  ignoredEndings: ['ANSIBLE_INVENTORY_IGNORE', 'inventory.ignore_extensions', 'defaults.inventory_ignore_extensions'],
  ignoredPatterns: [
    'ANSIBLE_INVENTORY_IGNORE_REGEX',
    'inventory.ignore_patterns',
    'defaults.inventory_ignore_patterns',
  ],
  groupNames: ['ANSIBLE_TRANSFORM_INVALID_GROUP_CHARS', 'defaults.force_valid_group_names'],
  precedence: ['ANSIBLE_PRECEDENCE', 'defaults.precedence'],
  yamlEndings: ['ANSIBLE_YAML_FILENAME_EXT', 'defaults.yaml_valid_extensions'],
} as const;

export type SettingName = keyof typeof SETTINGS;
export type Setting = Variable & { readonly value: string; readonly name: string };
export type Config = Partial<Record<SettingName, Setting>>;

const PATHS: readonly SettingName[] = ['key', 'playbookFolder'];

/** hive follows only Ansible's defaults for these. */
const FIXED: Partial<Record<SettingName, string>> = {
  precedence:
    'all_inventory,groups_inventory,all_plugins_inventory,all_plugins_play,groups_plugins_inventory,groups_plugins_play',
  yamlEndings: '.yml,.yaml,.json',
};

export function readConfig(context: ReadContext): Config {
  const { file, distrust } = findConfig(context);
  const inFile =
    file === undefined ? new Map<string, Setting>() : parseConfig(readLooseText(file, 'configuration'), file);
  const config: Config = {};
  for (const name of Object.keys(SETTINGS) as SettingName[]) {
    const [variable, ...keys] = SETTINGS[name];
    const value = context.env[variable];
    const written = keys.map((key) => inFile.get(key)).find((each) => each !== undefined);
    const setting =
      value === undefined ? written && { ...written, distrust } : { value, name: variable, place: 'the environment' };
    if (!setting) continue;
    if (name in FIXED && listIn(setting).join() !== FIXED[name]) {
      throw new InventoryError(setting.place, `hive follows only the default of ${setting.name}`);
    }
    const cwd = value === undefined && file !== undefined ? dirname(file) : context.cwd;
    config[name] = PATHS.includes(name) ? withFullPath(setting, { ...context, cwd }) : setting;
  }
  return config;
}

export function listIn({ value }: Setting): string[] {
  return value.split(',').flatMap((item) => unquote(item.trim()) || []);
}

/** Ansible takes one pair of quotes off a setting. */
export function unquote(text: string): string {
  return /^(["']).*(?<!\\)\1$/s.test(text) ? text.slice(1, -1) : text;
}

function withFullPath(setting: Setting, context: ReadContext): Setting {
  // A file that was merely found reads no secret from the environment.
  const env = setting.distrust === undefined ? context.env : { HOME: context.env.HOME, USER: context.env.USER };
  const path = unquote(setting.value).replace(
    /\$(\w+)|\$\{(\w+)\}/g,
    (whole, bare?: string, braced?: string) => env[bare ?? braced ?? ''] ?? whole,
  );
  return { ...setting, value: path === '' || /^~[^/]/.test(path) ? path : resolvePath(path, context) };
}

/** The first that exists is the only one read. */
function findConfig(context: ReadContext): { file?: string; distrust?: string } {
  const { cwd, env, warn } = context;
  const named = env.ANSIBLE_CONFIG ? resolvePath(env.ANSIBLE_CONFIG, context) : undefined;
  const file = named !== undefined && isFolder(named) ? join(named, 'ansible.cfg') : named;
  if (file !== undefined && existsSync(file)) return { file };
  const found = join(cwd, 'ansible.cfg');
  if (existsSync(found) && !isPlanted(found, warn)) {
    if (isOpenToAll(cwd))
      warn(`hive reads ${found}, which is yours, but Ansible would not: anyone can write to its folder`);
    return { file: found, distrust: 'set ANSIBLE_CONFIG=ansible.cfg' };
  }
  return {
    file: [resolvePath('~/.ansible.cfg', context), '/etc/ansible/ansible.cfg'].find((path) => existsSync(path)),
  };
}

/** By `section.key`, as Python's configparser reads them. No message quotes a line, since it may hold a token. */
function parseConfig(text: string, file: string): Map<string, Setting> {
  const settings = new Map<string, Setting>();
  const sections = new Set<string>();
  let section: string | undefined;
  let last: { key: string; indent: number; setting: Setting } | undefined;
  for (const [index, whole] of text.split('\n').entries()) {
    const line = whole.replace(/^\s*#.*|(?:^|\s);.*/s, '').trim();
    if (line === '') continue;
    const indent = whole.search(/\S/);
    const place = `${file}:${index + 1}`;
    const header = /^\[(.+)\]/.exec(line)?.[1];
    if (last && indent > last.indent) {
      last.setting = { ...last.setting, value: `${last.setting.value} ${line}`.trim() };
    } else if (header !== undefined) {
      section = header;
      sections.add(header);
      last = undefined;
    } else {
      last = at(place, () => {
        const [, name, value = ''] = /^([^=:]+)[=:](.*)$/s.exec(line) ?? [];
        if (name === undefined) throw new UsageError('expected key = value');
        if (section === undefined) throw new UsageError('expected a section, such as [defaults], above this');
        const key = `${section}.${name.trim().toLowerCase()}`;
        if (settings.has(key)) throw new UsageError('this key is given twice');
        return { key, indent, setting: { name: name.trim(), value: value.trim(), place } };
      });
    }
    if (last) settings.set(last.key, last.setting);
  }
  for (const [key, setting] of [...settings].filter(([key]) => key.startsWith('DEFAULT.'))) {
    for (const each of sections) {
      const inherited = each + key.slice('DEFAULT'.length);
      if (!settings.has(inherited)) settings.set(inherited, setting);
    }
  }
  return settings;
}
