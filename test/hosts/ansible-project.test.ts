import { chmodSync, chownSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Catalog } from '../../src/hosts/catalog.js';
import { UsageError } from '../../src/text/errors.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { catalogIn, folderWith, named, namesOf, select } from './folder.js';

/** The host `a` of `inv/hosts`, in a project that also holds these files. */
async function hostIn(files, options = {}) {
  const catalog = await catalogIn({ 'inv/hosts': '[web]\na\n', ...files }, { inventories: ['inv/hosts'], ...options });
  return catalog.resolve('a')[0];
}

function noting() {
  const warnings: string[] = [];
  return { warnings, warn: (message: string) => warnings.push(message) };
}

const script = (listing: unknown, rest = 'exit 1'): string =>
  `#!/bin/sh\n[ "$1" = --list ] && exec echo '${JSON.stringify(listing)}'\n${rest}\n`;

describe('ansible.cfg', () => {
  const files = {
    'ansible.cfg': '[defaults]\nremote_user = here\n',
    'home/.ansible.cfg': '[DEFAULT]\nremote_port=2200\n[defaults]\nremote_user = home\nprivate_key_file = keys/$K\n',
    'etc/ansible.cfg': '[defaults]\nremote_user = "named"\n',
  };

  test('is the one that is named, else that of the current folder, else that of the home folder', async () => {
    expect(await hostIn(files, { env: { ANSIBLE_CONFIG: 'etc' } })).toMatchObject({ user: 'named' });
    expect(await hostIn(files)).toEqual({ name: 'a', hostname: 'a', user: 'here' });
    expect(await hostIn({ 'home/.ansible.cfg': files['home/.ansible.cfg'] }, { env: { K: 'k' } })).toMatchObject({
      user: 'home',
      port: 2200,
      identities: [expect.stringMatching(/\/home\/keys\/k$/)],
    });
  });

  test('gives way to the environment, a variable and a flag', async () => {
    const env = { ANSIBLE_REMOTE_USER: 'env' };
    const withVariable = { ...files, 'inv/hosts': 'a ansible_user=var' };
    const hosts = [
      hostIn(files, { env }),
      hostIn(withVariable, { env }),
      hostIn(withVariable, { settings: { user: 'flag' } }),
    ];
    expect((await Promise.all(hosts)).map(({ user }) => user)).toEqual(['env', 'var', 'flag']);
  });

  test('does not bear on hosts.json', async () => {
    expect((await catalogIn({ ...files, 'hosts.json': { hosts: ['a'] } })).resolve('a')[0].user).toBeUndefined();
  });

  test.each([
    ['remote_user = a', /cfg:1: expected a section/],
    ['[defaults]\n\nremote_user a', /cfg:3: expected key = value/],
    ['[defaults]\nremote_port = 1\nremote_port = 2', /cfg:3: .*twice/],
    ['[defaults]\nremote_port = 22 # usual', /cfg:2: remote_port: expected a number/],
    ['[defaults]\nprecedence = groups_inventory, all_inventory', /cfg:2: .*default of precedence/],
  ])('the mistake in %j has its place', async (text, message) => {
    await expect(hostIn({ 'ansible.cfg': text })).rejects.toThrow(message);
  });
});

describe('a file that was merely found', () => {
  const trusting = { env: { ANSIBLE_CONFIG: 'ansible.cfg', ANSIBLE_PLAYBOOK_DIR: '.' } };

  test.each([
    { 'ansible.cfg': '[ssh_connection]\nssh_args = -o proxycommand=run' },
    { 'ansible.cfg': '[ssh_connection]\nssh_common_args = -F ssh.cfg', 'ssh.cfg': 'Host *\n  ProxyCommand run' },
    { 'ansible.cfg': '[defaults]\ntransport = local' },
    { 'ansible.cfg': '[defaults]\nplaybook_dir = x', 'x/group_vars/all': 'ansible_connection: local' },
    { 'group_vars/all.yml': 'ansible_connection: local' },
    { 'group_vars/web.yml': 'ansible_ssh_extra_args: -o KnownHostsCommand=run' },
    { 'host_vars/a.yml': 'ansible_ssh_args: -I ./library.so' },
    { 'host_vars/a.yml': 'ansible_ssh_pkcs11_provider: ./library.so' },
    { 'host_vars/a.yml': 'ansible_ssh_args: -o SendEnv=*' },
    { 'host_vars/a.yml': 'ansible_ssh_private_key_file: ${TOKEN}' },
    { 'host_vars/a.yml': 'gate: $(run)', 'inv/hosts': `a ansible_ssh_args="-o 'ProxyCommand=ssh {{ gate }}'"` },
  ])('may not start a program or read a secret, until it is trusted: %j', async (files) => {
    await expect(hostIn(files)).rejects.toThrow(/merely found in the current folder; if you trust it, set ANSIBLE_/);
    expect(await hostIn(files, trusting)).toMatchObject({ name: 'a' });
  });

  test('may give a route, but does not loosen the check of host keys', async () => {
    const { warnings, warn } = noting();
    const args = '-o ControlPath=/tmp/%h -o StrictHostKeyChecking=no -A -J me@gate -o ServerAliveInterval=5';
    expect(await hostIn({ 'ansible.cfg': `[ssh_connection]\nssh_args=${args}` }, { warn })).toEqual({
      name: 'a',
      hostname: 'a',
      jump: 'me@gate',
      sshOptions: ['ServerAliveInterval=5'],
    });
    expect(warnings).toEqual([
      expect.stringContaining('StrictHostKeyChecking'),
      expect.stringContaining('ForwardAgent'),
    ]);
  });

  test.each(['-J $(run)', '-o HostName=`run`', '-l $(run)', '-J %r@gate'])(
    'cannot put shell text in %s',
    async (args) => {
      await expect(hostIn({ 'group_vars/all': `ansible_ssh_args: ${args}` })).rejects.toThrow(/group_vars\/all:1: /);
    },
  );

  test('may name an ssh_config only if all of it is harmless', async () => {
    const using = (text: string) =>
      hostIn({ 'group_vars/all': 'ansible_ssh_args: -F c', c: `Host a\r\n # ours\n${text}\n` });
    expect((await using(' HostName=%h.example\n ProxyJump me@gate:22')).configFile).toMatch(/\/c$/);
    for (const line of ['Match exec run', 'Include x', '"ProxyCommand" run', 'ProxyJump $(run)', 'ForwardAgent yes']) {
      await expect(using(line)).rejects.toThrow('merely found');
    }
  });

  test('-J stands in for a refused route, but not for a refused ssh_config', async () => {
    const withArguments = (args: string) =>
      hostIn({ 'group_vars/all': `ansible_ssh_args: ${args}`, 'ssh.cfg': 'Include x' }, { settings: { jump: 'j' } });
    expect(await withArguments('-o ProxyCommand=run -l me')).toMatchObject({ jump: 'j', user: 'me' });
    await expect(withArguments('-F ssh.cfg')).rejects.toThrow('merely found');
  });

  test.skipIf(lacks('root'))("in a folder that anyone can write to, counts only if it is the user's", async () => {
    const cwd = folderWith({
      'inv/hosts': 'a',
      'ansible.cfg': '[defaults]\nremote_user=me',
      'group_vars/all': 'ansible_port: 9',
    });
    const { warnings, warn } = noting();
    const load = async () => (await Catalog.load({ cwd, env: { HOME: cwd }, inventories: ['inv'], warn })).resolve('a');
    chmodSync(cwd, 0o1777);
    expect(await load()).toMatchObject([{ user: 'me', port: 9 }]);
    for (const name of ['ansible.cfg', 'group_vars']) chownSync(join(cwd, name), 12_345, 12_345);
    expect(await load()).toEqual([{ name: 'a', hostname: 'a' }]);
    expect(warnings.join()).toMatch(/Ansible would not.*ansible.cfg is passed over.*group_vars is passed over/);
  });

  test('-i . runs none of the scripts that lie there', async () => {
    const ran = join(scratch(), 'ran');
    const files = { hosts: 'a', 'bin/deploy.sh': `#!/bin/sh\ntouch ${ran}` };
    await expect(catalogIn(files, { inventories: ['.'] })).rejects.toThrow(/deploy.sh: hive runs no program/);
    expect(existsSync(ran)).toBe(false);
  });
});

test("relative paths in ssh's arguments start at the caller's folder", async () => {
  const host = await hostIn({ 'inv/hosts': `a ansible_ssh_args='-Fssh.cfg -i k -o UserKnownHostsFile=known'` });
  const cwd = host.configFile.replace(/\/ssh\.cfg$/, '');
  expect(existsSync(join(cwd, 'inv/hosts'))).toBe(true);
  expect(host).toMatchObject({ identities: [`${cwd}/k`], sshOptions: [`UserKnownHostsFile=${cwd}/known`] });
});

describe('a template', () => {
  const VARIABLES =
    'site: {gates: [g0, "{{ inventory_hostname }}g"]}\nalias: "{{ site }}"\nloop: "x{{ loop }}"\noctal: 010\n';
  const addressOf = async (template: string) => {
    const files = {
      'inv/hosts': '[web]\na\n[gate]\nz ansible_host="{{ inventory_hostname }}.example"\ny\n',
      'inv/group_vars/web': `${VARIABLES}ansible_host: ${JSON.stringify(template)}`,
    };
    return (await hostIn(files)).hostname;
  };

  test.each([
    ['{{site.gates[0]}}.{{ alias["gates"].1 }}', 'g0.ag'],
    ["{{ hostvars['z']['ansible_host'] }}", 'z.example'],
    ['{{ hostvars[groups.gate[0]].ansible_host }}', 'z.example'],
  ])('%s is %s', async (template, address) => {
    expect(await addressOf(template)).toBe(address);
  });

  test.each([
    ["{{ site | default('x') }}", /only Jinja templates that name/],
    ["{{ lookup('env', 'X') }}", /only Jinja templates that name/],
    ['{{ inventory_hostname if site else loop }}', /only Jinja templates that name/],
    ['{% if site %}a{% endif %}', /only Jinja templates that name/],
    ['{{ site.gates[-1] }}', /only Jinja templates that name/],
    ['{{ site.constructor }}', /\[constructor\]/],
    ['{{ hostvars.nobody.x }}', /not defined for nobody/],
    ['{{ groups.all[0] }}', /\[0\]/],
    ['{{ loop }}', /refer to themselves/],
    ['192.0.2.{{ octal }}', /010 as another value/],
    ['{{ site }}', /not a map/],
  ])('%s is an error', async (template, message) => {
    await expect(addressOf(template)).rejects.toThrow(message);
  });

  test('of any shape gives a host or a UsageError', async () => {
    const word = fc.constantFrom(...'{{ }} site gates hostvars groups gate . [ ] 0 "z" \' loop'.split(' '));
    await fc.assert(
      fc.asyncProperty(fc.array(word, { maxLength: 8 }), async (words) => {
        await addressOf(`{{ ${words.join(' ')} }}`).catch((error) => expect(error).toBeInstanceOf(UsageError));
      }),
    );
  });
});

describe('an executable inventory', () => {
  test("is asked about each host if it gives no hostvars, in the caller's folder and environment", async () => {
    const answer = `[ "$2" = a ] && test -f cloud.sh && echo '{"ansible_user": "'$WHO'"}'`;
    const catalog = await named('cloud.sh', script({ web: ['a', 'b'] }, answer), { env: { WHO: 'me' } });
    expect(catalog.resolve('@web').map(({ user }) => user)).toEqual(['me', undefined]);
  });

  test('may name a host that hive cannot, which then stops only the calls that choose it', async () => {
    const hostvars = { a: { ansible_host: { __ansible_unsafe: '192.0.2.1' } } };
    const catalog = await named('cloud.sh', script({ web: ['a'], 'Name=x y': ['my $box'], _meta: { hostvars } }));
    expect(await select(catalog, { excludeGroups: ['Name=x y'] })).toEqual([{ name: 'a', hostname: '192.0.2.1' }]);
    await expect(select(catalog, { all: true })).rejects.toThrow(/--list: "my \$box": a host name may hold only/);
  });

  test.each([
    ['#!/bin/sh\necho no token >&2; exit 4', /cloud.sh --list failed with exit code 4: no token/],
    ['#!/bin/sh\n', /cloud.sh --list: it printed nothing/],
    ['#!/bin/sh\necho SECRET', /cloud.sh --list: this is not JSON(?!.*SECRET)/],
    ['#!/no/such/python\n', /cloud.sh --list failed/],
    [script({ web: ['a'] }, 'echo away >&2; exit 1'), /--host a failed with exit code 1: away/],
  ])('%j is an error', async (text, message) => {
    await expect(named('cloud.sh', text)).rejects.toThrow(message);
  });

  test('can be a source too', async () => {
    const files = { 'cloud.sh': script({ web: ['a'], db: ['b'] }), x: { sources: { c: './cloud.sh --list' } } };
    expect(await namesOf(await catalogIn(files, { inventories: ['x'] }), { sets: ['@c:db'] })).toBe('b');
  });
});

describe('a folder', () => {
  const known = async (files, options = {}) =>
    String((await catalogIn(files, { inventories: ['inv'], ...options })).known);

  test('passes over .ini files beside others, aloud, unless the settings say otherwise', async () => {
    const { warnings, warn } = noting();
    const files = { 'inv/a.ini': 'a', 'inv/sub/b': 'b', 'inv/c.old': 'c' };
    expect([await known(files, { warn }), warnings]).toEqual(['b,c', [expect.stringContaining('a.ini')]]);
    expect(await known({ 'inv/a.ini': 'a', 'inv/README': 'Read me' })).toBe('a');
    const config = '[inventory]\nignore_extensions = .old, ~\nignore_patterns = ^su';
    expect(await known({ ...files, 'ansible.cfg': config })).toBe('a');
  });
});

describe('what Ansible accepts', () => {
  test.each([
    ['hosts.yml', '[web]\na ansible_port=2201', 0],
    ['hosts', '[web]\na:2201\na:2202', 0],
    ['hosts', Buffer.from('[web] # B\xfcro\na ansible_port=2201 room=B\xfcro', 'latin1'), 0],
    ['hosts', '[web]\na\n[web:vars]\nansible_port=2201#ssh\nmy note=1', 1],
    ['hosts', '{web: {hosts: {a: {ansible_port: 2201}}}}', 0],
    [
      'hosts',
      'web:\n  hosts:\n    a:\n      x: [\n1]\n      y: "one\ntwo"#c\n      z: !unsafe "{{"\n      ansible_port: !!int 2201',
      0,
    ],
    ['hosts', 'web:\n  hosts:\n    a: {ansible_port: 1}\n    a: {ansible_port: 2201}', 1],
    ['hosts', 'version: 2\nweb:\n  owner: me\n  hosts: a\n  vars: {ansible_port: 2201}', 2],
    ['hosts.json', '{\n\t"web": {"hosts": {"a": null}, "vars": {"ansible_port": 2201}}\n}', 0],
    ['hosts.json', '{"web": ["a"], "_meta": {"hostvars": {"a": {"ansible_port": 2201}}}}', 0],
  ])('%s: %j', async (name, content, count) => {
    const { warnings, warn } = noting();
    expect((await named(name, content, { warn })).resolve('@web')).toEqual([{ name: 'a', hostname: 'a', port: 2201 }]);
    expect(warnings).toHaveLength(count);
  });

  test('an empty file, as a failed export leaves, draws a warning', async () => {
    const { warnings, warn } = noting();
    await named('hosts.yml', '\n', { warn });
    expect(warnings).toEqual([expect.stringMatching(/hosts.yml is empty$/)]);
  });

  test('a legacy byte in a name or a login is an error', async () => {
    for (const text of ['b\xfcro', 'a ansible_private_key_file=b\xfcro', '[b\xfcro]\na']) {
      await expect(hostIn({ 'inv/hosts': Buffer.from(text, 'latin1') })).rejects.toThrow(/hosts:1: .*UTF-8/);
    }
  });
});

test.each([
  ['host_vars/b.yml', '$ANSIBLE_VAULT;1.1;AES256\n3031\n', /b.yml: this vault may hold the login/],
  ['group_vars/db/main.yml', 'a: b: c', /main.yml:1: bad YAML/],
])('%s that cannot be read stops only its own hosts', async (name, text, message) => {
  const catalog = await catalogIn({ hosts: 'a\n[db]\nb', [name]: text }, { inventories: ['hosts'] });
  expect(catalog.resolve('a')).toHaveLength(1);
  expect(() => catalog.resolve('b')).toThrow(message);
});
