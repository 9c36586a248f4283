import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { UsageError } from '../../src/text/errors.js';
import { catalogIn, named, namesOf } from './folder.js';

const INI = `; the shop
lone:2200
[web] # front
web[01:03:2] ansible_port=2201 note="two words" # more
[db]
db-[a:b] ansible_ssh_host='192.0.2.1' ansible_private_key_file="/my keys/db"
[prod:vars]
ansible_user = "deploy" # not root
[prod:children]
web
db
[all:vars]
ansible_user=nobody
unused={{ template }}
`;
const YAML = `---
all:
  vars: { ansible_user: nobody, unused: "{{ template }}", db: &db { ansible_ssh_host: 192.0.2.1 } }
  hosts:
    lone:2200:
  children:
    prod:
      vars: { ansible_user: deploy }
      children:
        web:
        db:
          hosts:
            db-[a:b]:
              <<: *db
              ansible_private_key_file: /my keys/db
web:
  hosts:
    web[01:03:2]: { ansible_port: 2201, ansible_user_note: ~ }
`;

describe.each([
  ['INI', INI],
  ['YAML', YAML],
])('%s', (_, text) => {
  test('gives hosts, groups and variables, whatever the file is called', async () => {
    const catalog = await named('inventory', text);
    const db = { hostname: '192.0.2.1', user: 'deploy', identities: ['/my keys/db'] };
    expect(catalog.resolve('all')).toEqual([
      { name: 'db-a', ...db },
      { name: 'db-b', ...db },
      { name: 'lone', hostname: 'lone', user: 'nobody', port: 2200 },
      { name: 'web01', hostname: 'web01', user: 'deploy', port: 2201 },
      { name: 'web03', hostname: 'web03', user: 'deploy', port: 2201 },
    ]);
    expect(catalog.groupNames()).toEqual(['db', 'prod', 'ungrouped', 'web']);
    expect(['prod', 'ungrouped'].map((name) => String(catalog.group(name)))).toEqual(['db-a,db-b,web[01,03]', 'lone']);
  });

  test('any damage gives a catalog or a UsageError', async () => {
    const patch = fc.string({ unit: fc.constantFrom(...'a1[]{}:=&*!-"\' \n#'), maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(fc.nat(text.length), fc.nat(8), patch, async (at, cut, added) => {
        await named('inventory', text.slice(0, at) + added + text.slice(at + cut))
          .then((catalog) => catalog.resolve('all'))
          .catch((error) => expect(error).toBeInstanceOf(UsageError));
      }),
      { numRuns: 200 },
    );
  });
});

test('variables rise from all, through groups and group_vars, to the host and host_vars', async () => {
  let ini = '[z:children]\na\nb\n[a]\nh\n[b]\nh\n';
  const files = {};
  const levels = [
    (port) => `[all:vars]\nansible_port=${port}\n`,
    (port) => `[z:vars]\nansible_port=${port}\n`,
    (port) => `[a:vars]\nansible_port=${port}\n`,
    (port) => `[b:vars]\nansible_port=${port}\n`,
    (port) => `[a:vars]\nansible_group_priority=2\nansible_port=${port}\n`,
    'group_vars/all',
    'group_vars/z.yml',
    'group_vars/a/ssh.yaml',
    (port) => `[b]\nh ansible_port=${port}\n`,
    'host_vars/h.yml',
  ];
  for (const [index, level] of levels.entries()) {
    if (typeof level === 'string') files[`site/${level}`] = `ansible_port: ${index + 1}\n`;
    else ini += level(index + 1);
    const catalog = await catalogIn(
      { ...files, 'site/hosts': ini, 'site/README.md': '* *' },
      { inventories: ['site'] },
    );
    expect(catalog.resolve('h')[0].port).toBe(index + 1);
  }
});

test('IPv6 addresses, local hosts and bastions', async () => {
  const ini = `[2001:db8::1]:2222\nhere ansible_connection=local\nfar ansible_ssh_common_args='-J b -o ProxyCommand="nc %h %p" -4'`;
  expect((await named('hosts.ini', ini)).resolve('all')).toMatchObject([
    { name: '2001:db8::1', hostname: '2001:db8::1', port: 2222 },
    { name: 'far', jump: 'b', sshOptions: ['AddressFamily=inet'] },
    { name: 'here', transport: 'local' },
  ]);
});

test('a value that cannot be read stops only a host that needs it', async () => {
  const catalog = await named('hosts', 'a\nb ansible_user="{{ me }}"\nc ansible_connection=winrm');
  expect(() => catalog.resolve('b')).toThrow(/hosts:2: ansible_user: .*me, which is not defined/);
  expect(() => catalog.resolve('c')).toThrow(/hosts:3: ansible_connection/);
  expect(catalog.resolve('me@b')[0].user).toBe('me');
  expect(await namesOf(catalog, { excludeSets: ['b,c'] })).toBe('a');
});

test('a misspelt connection variable draws a warning', async () => {
  const warnings = [];
  const ini = 'a ansible_prot=1 ansible_ssh_pass=x ansible_become=1 ansible_shell_type=sh\nb Ansible_user=me';
  await named('hosts', ini, { warn: (message) => warnings.push(message) });
  expect(warnings).toEqual([
    expect.stringMatching(/:1: .*ansible_port\?/),
    expect.stringMatching(/:2: .*ansible_user\?/),
  ]);
});

test('no-break spaces in YAML are spaces', async () => {
  const yaml = 'all:\n  hosts:\n    a:\n      ansible_user: me'.replaceAll(' ', '\u00a0');
  expect((await named('hosts.yml', yaml)).resolve('all')).toMatchObject([{ name: 'a', user: 'me' }]);
});

test('a vault is passed over, aloud', async () => {
  const warnings = [];
  const files = { hosts: 'a', 'group_vars/all/vault.yml': '$ANSIBLE_VAULT;1.1;AES256\n3031\n' };
  await catalogIn(files, { inventories: ['hosts'], warn: (message) => warnings.push(message) });
  expect(warnings).toEqual([expect.stringContaining('vault.yml is a vault')]);
});

test.each([
  ['[web]\na\n[p:children]\nwbe', /:4: there is no \[wbe\] section; did you mean web\?/],
  ['[web]\na\n[wbe:vars]\nx=1', /:3: there is no \[wbe\]/],
  ['[web:var]', /:1: .*did you mean :vars\?/],
  ['[web\na', /:1: .*not closed/],
  ['[a:children]\nb\n[b:children]\na', /:\d: .*its own children/],
  ['a ansible_password=top SECRET', /:1: expected key=value(?!.*SECRET)/],
  ['a x="open', /:1: a quote/],
  ['\na ansible_port=ssh', /:2: ansible_port: expected a number/],
  ['web[1-3]', /colon/],
  ['a[1:999]b[1:999]', /100,000/],
  ['all:\n  host:\n    a:', /:2: unknown key "host"; did you mean hosts\?/],
  ['all:\n  hosts:\n    - a', /:2: .*no dash/],
  ['all:\n  hosts:\n    a:\n   b:', /:4: bad YAML/],
  ['all:\n  vars: {x: *SECRET}', /:2: bad YAML(?!.*SECRET)/],
  ['all:\n  hosts:\n    a:\n      ansible_port: 0022', /:4: ansible_port: .*0022 as another value/],
  ['a ansible_host=', /:1: ansible_host: expected a DNS name/],
  ['a ansible_ssh_executable=tsh', /:1: .*no other program/],
  ['a ansible_ssh_args="-W b:22"', /:1: .*does not take -W/],
  ['[my web]\na', /:1: .*space/],
  ['{"web": {"hosts": ["a", 1]}}', /hosts of the group web must be a list of names/],
  ['{"web": {\n"hosts": {"a": {\n"ansible_port": "x"}}}}', /:3: ansible_port/],
  ['all:\n  hosts:\n    a:\n      ansible_host: {{ ip }}', /:4: ansible_host: .*Jinja/],
  ['all:\n  hosts:\n    a:\n      ansible_user: !vault |\n        $ANSIBLE_VAULT;1.1', /:4: ansible_user: .*vault/],
  ['a: &a\n  children:\n    b: *a', /its own children/],
  ['plugin: aws_ec2', /plugin/],
  ['#!/bin/sh\necho', /script/],
])('the mistake in %j has its place', async (text, message) => {
  await expect(named('inventory', text).then((catalog) => catalog.resolve('all'))).rejects.toThrow(message);
});
