// Generated projects, read by hive and by Ansible. Ansible's ssh is a stand-in that notes its arguments.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { dump } from 'js-yaml';
import { describe, expect, test } from 'vitest';
import { Catalog } from '../../src/hosts/catalog.js';
import type { Host } from '../../src/hosts/host.js';
import { lacks } from '../support/needs.js';
import { folderWith } from './folder.js';

type Values = Record<string, string | number | null>;
type Group = { hosts: Record<string, Values>; children: string[]; vars: Values };

// Ansible takes about three seconds a project. Set HIVE_TEST_PROJECTS to try more.
const PROJECTS = Number(process.env.HIVE_TEST_PROJECTS ?? 2);
const GROUPS = ['all', 'prod', 'web-eu', 'Db', 'alpha', 'ungrouped'];
const HOSTS = ['a', 'b.example', 'n01', 'n02', 'x-c'];

const user = fc.constantFrom('ann', 'bob', 'cy', '{{ admin }}', '{{admin}}-{{ inventory_hostname_short }}', null);
const port = fc.oneof(fc.integer({ min: 2000, max: 2999 }), fc.constantFrom('2022', '{{ door }}'));
const address = fc.constantFrom('192.0.2.1', '2001:db8::2', '{{ inventory_hostname }}.{{ admin }}.example');
const args = fc.constantFrom(
  '',
  '-C -o ControlMaster=auto -o ControlPersist=60s',
  '-o ProxyJump={{ admin }}@gate:2222',
  '-o ProxyCommand="ssh -W %h:%p -q gate"',
  "-o 'User dee' -oPort=2100",
  '-l eve -4p 2101 -i /keys/other',
);
const variables: fc.Arbitrary<Values> = fc
  .array(
    fc.oneof(
      fc.tuple(fc.constantFrom('ansible_user', 'ansible_user', 'ansible_ssh_user'), user),
      fc.tuple(fc.constantFrom('ansible_port', 'ansible_port', 'ansible_ssh_port'), port),
      fc.tuple(fc.constantFrom('ansible_host', 'ansible_host', 'ansible_ssh_host'), address),
      fc.tuple(fc.constantFrom('ansible_ssh_args', 'ansible_ssh_common_args', 'ansible_ssh_extra_args'), args),
      fc.tuple(fc.constant('ansible_ssh_private_key_file'), fc.constantFrom('/keys/a', '/my keys/b')),
      fc.tuple(fc.constant('admin'), fc.constantFrom('fay', 'gus')),
    ),
    { maxLength: 2 },
  )
  .map(Object.fromEntries);

/** A group's children come later in the list, so that there is no loop. */
function groupAt(index: number): fc.Arbitrary<Group> {
  const pattern = fc.constantFrom(...HOSTS, 'n[01:03]', 'x-[b:d:2]', 'a:2300', 'n[01:02]:2301');
  const priority = fc.constantFrom({}, {}, { ansible_group_priority: 5 });
  return fc.record({
    hosts: fc.dictionary(pattern, variables, { maxKeys: 2, noNullPrototype: true }),
    children: fc.subarray(GROUPS.slice(index + 1, -1)),
    vars: fc.tuple(variables, priority).map(([some, more]) => ({ ...some, ...more })),
  });
}

const inventory = fc
  .tuple(...GROUPS.map((_, index) => groupAt(index)))
  .map((groups) => groups.map((group, index) => [GROUPS[index], group] as const));
type Inventory = (readonly [string, Group])[];

function asIni(groups: Inventory): string {
  const quoted = (value: unknown): string => `'${String(value ?? 'None').replaceAll("'", `'"'"'`)}'`;
  const pairs = (values: Values, write: (value: unknown) => string): string[] =>
    Object.entries(values).map(([key, value]) => `${key}=${write(value)}`);
  const lines = groups.flatMap(([name, { hosts, children, vars }]) => [
    `[${name}] # hosts`,
    ...Object.entries(hosts).map(([host, values]) => [host, ...pairs(values, quoted)].join(' ')),
    `[${name}:children]`,
    ...children,
    `[${name}:vars]`,
    ...pairs(vars, (value) => (value === null ? 'None' : JSON.stringify(value))),
  ]);
  return lines.join('\n');
}

function asTree(groups: Inventory): object {
  const bodyOf = (group: Group) => ({
    ...group,
    children: Object.fromEntries(group.children.map((name) => [name, null])),
  });
  return Object.fromEntries(groups.map(([name, group]) => [name, bodyOf(group)]));
}

function asScript(groups: Inventory): string {
  const plain = ({ hosts }: Group) => Object.entries(hosts).filter(([name]) => HOSTS.includes(name));
  const listing = Object.fromEntries(
    groups.map(([name, group]) => [name, { ...group, hosts: plain(group).map(([host]) => host) }]),
  );
  const hostvars = Object.fromEntries(groups.flatMap(([, group]) => plain(group)));
  return `#!/bin/sh\ncat <<'END'\n${JSON.stringify({ ...listing, _meta: { hostvars } })}\nEND\n`;
}

const variableFile = fc
  .tuple(
    fc.constantFrom('inv/', 'inv/east/', 'more/', ''),
    fc.oneof(
      fc.constantFrom(...GROUPS.map((name) => `group_vars/${name}`)),
      fc.constantFrom(...HOSTS.map((name) => `host_vars/${name}`)),
    ),
    fc.constantFrom('.yml', '.yaml', '.json', '/main.yml', '/deep/z'),
    variables,
  )
  .map(([folder, owner, ending, values]) => [
    folder + owner + ending,
    ending === '.json' ? JSON.stringify(values) : dump(values),
  ]);

const project = fc
  .record({
    inventories: fc.subarray([0, 1, 2, 3], { minLength: 1 }),
    contents: fc.tuple(inventory, inventory, inventory, inventory),
    files: fc.array(variableFile, { minLength: 8, maxLength: 16 }),
    defaults: fc.subarray(['remote_user = cfg ; who', 'REMOTE_PORT: 2400', 'private_key_file=keys/cfg']),
    connection: fc.subarray(['ssh_args = -C\n  -o ProxyJump=hop', 'ssh_extra_args=-o User=late']),
  })
  .map(({ inventories, contents: [a, b, c, d], files, defaults, connection }): Record<string, string> => {
    const all = [
      ['inv/main', asIni(a)],
      ['inv/east/hosts.yml', dump(asTree(b))],
      ['inv/west.json', JSON.stringify(asTree(c))],
      ['inv/cloud.sh', asScript(d)],
    ];
    return {
      ...Object.fromEntries([...inventories.map((index) => all[index]), ...files]),
      'inv/0-base': '[all:vars]\nadmin=root\ndoor=2500\n',
      'inv/east/spare': '[alpha]\nspare\n',
      'inv/old.bak': 'stale',
      'more/hosts': '[alpha]\nlast\n',
      'ansible.cfg': ['[defaults]', ...defaults, '[ssh_connection]', ...connection].join('\n'),
      'bin/ssh.sh': '#!/bin/sh\nfor word; do printf "%s\\t" "$word"; done >> calls; echo >> calls\n',
    };
  });

/** What ssh makes of its arguments. */
function loginOf(args: string[]): string[] {
  const lines = execFileSync('ssh', ['-G', '-T', '-F', 'none', ...args], { encoding: 'utf8', stdio: 'pipe' }).split(
    '\n',
  );
  return lines.filter((line) => /^(?:hostname|user|port|proxy\w+|addressfamily) /.test(line));
}

function argumentsOf({ hostname, user, port, jump, sshOptions = [] }: Host): string[] {
  const own = Object.entries({ User: user, Port: port, ProxyJump: jump }).filter(([, value]) => value !== undefined);
  return [...[...own.map((pair) => pair.join('=')), ...sshOptions].flatMap((option) => ['-o', option]), hostname];
}

describe.skipIf(lacks('ansible', 'ansible-inventory', 'ssh'))('beside Ansible', () => {
  test.each(fc.sample(project, PROJECTS).map((files, index) => [index, files] as const))(
    'project %i',
    async (_, files) => {
      const cwd = folderWith(files);
      const env = {
        PATH: process.env.PATH,
        HOME: cwd,
        LC_ALL: 'C.UTF-8',
        ANSIBLE_CONFIG: 'ansible.cfg',
        ANSIBLE_PLAYBOOK_DIR: '.',
      };
      const ansible = (program: string, ...args: string[]): string =>
        execFileSync(program, ['-i', 'inv', '-i', 'more/hosts', ...args], {
          cwd,
          env: {
            ...env,
            ANSIBLE_SSH_EXECUTABLE: join(cwd, 'bin/ssh.sh'),
            ANSIBLE_INVENTORY_ANY_UNPARSED_IS_FAILED: '1',
          },
          encoding: 'utf8',
          stdio: 'pipe',
        });
      const catalog = await Catalog.load({ cwd, env, inventories: ['inv', 'more/hosts'] });
      const hosts = catalog.resolve('all');

      const listed = ansible('ansible-inventory', '--list');
      const listing = JSON.parse(listed);
      const membersOf = (group: string): string[] => [
        ...(listing[group]?.hosts ?? []),
        ...(listing[group]?.children ?? []).flatMap(membersOf),
      ];
      for (const group of GROUPS) expect(new Set(catalog.group(group)), group).toEqual(new Set(membersOf(group)));
      writeFileSync(join(cwd, 'bin/listing.json'), listed);
      const saved = await Catalog.load({
        cwd,
        env: { ...env, ANSIBLE_PLAYBOOK_DIR: 'bin' },
        inventories: ['bin/listing.json'],
      });
      expect(saved.resolve('all')).toEqual(hosts);

      ansible('ansible', 'all', '-f', '1', '-c', 'ssh', '-m', 'raw', '-a', '{{ inventory_hostname }}');
      const calls = readFileSync(join(cwd, 'calls'), 'utf8')
        .trimEnd()
        .split('\t\n')
        .map((call) => call.split('\t'));
      const keysIn = (call: string[]): string[] =>
        call.flatMap((word, index) =>
          call[index - 1] === '-i' ? word : (/^IdentityFile="(.*)"$/.exec(word)?.[1] ?? []),
        );
      expect(
        Object.fromEntries(hosts.map((host) => [host.name, [loginOf(argumentsOf(host)), host.identities ?? []]])),
      ).toEqual(Object.fromEntries(calls.map((call) => [call.at(-1), [loginOf(call), keysIn(call)]])));
    },
    120_000,
  );
});
