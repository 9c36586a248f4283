import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { HostSet } from '../../src/hosts/host-set.js';
import { parseValueTable, readValueTable } from '../../src/hosts/values/read.js';
import { UsageError } from '../../src/text/errors.js';
import { catalogIn, folderWith, named, namesOf, select } from './folder.js';

const tableOf = (text) => parseValueTable(text, 't.csv');
const contentOf = (table) => Object.fromEntries(table.rows.map(({ host, variables }) => [host, variables]));
const read = (content) => contentOf(readValueTable(join(folderWith({ 't.csv': content }), 't.csv')));

describe('a table', () => {
  const WANTED = { n1: { weight: '010', note: '' }, n2: { weight: '1,5', note: 'a "b"' } };

  test.each([
    'host,weight,note\nn1,010,\nn2,"1,5","a ""b"""',
    '\ufeffHost;weight;note\r\nn1;010;\r\n;;\r\nn2 ;1,5;a "b"\r\n',
    'sep=;\nbox;weight;note\nn1;010;\nn2;1,5;"a ""b"""\n',
    'Weights, by host\n\nServer\tweight\tnote\nn1\t010\t\nn2\t1,5\t"a ""b"""\n',
    'Exported by:;Ann;;\n;;;\nhost;weight;note;\nn1;010;;\nhost;weight;note;\nn2;1,5;"a ""b""";\nTotal;11,5;;\n',
    'Weights;;;\n;box;weight;note\n;n1;010;\n;#n3;1;x\n;n2;1,5;"a ""b"""\n',
    '| host | weight | note |\n|---|---|---|\n| n1 | 010 | |\n| n2 | 1,5 | a "b" |\n',
    Buffer.from('\ufeffhost\tweight\tnote\r\nn1\t010\t\r\nn2\t1,5\t"a ""b"""\r\n', 'utf16le'),
  ])('is read as it was saved (%#)', (content) => expect(read(content)).toEqual(WANTED));

  test('keeps an empty cell between tabs in its column', () => {
    expect(read('host\ta\tb\tc\nn1\t\t"x"\t y\n')).toEqual({ n1: { a: '', b: 'x', c: 'y' } });
  });

  test('exports a heading as written and in lower case', () => {
    expect(read('HOST,Rack Name,Grösse (GB)\nn[1-2],r1,5').n2).toEqual({
      Rack_Name: 'r1',
      rack_name: 'r1',
      Grosse_GB: '5',
      grosse_gb: '5',
    });
  });

  test.each([
    ['host,a\nn1,1,5', /:2: cell 3 has no heading/],
    ['host,a,b\nn1,SECRET', /:2: this row has 2 of the 3 cells/],
    ['host,a\nn1,1\nN1,2', /:3: N1 has other values on line 2/],
    ['host,a\nn1,"x\ny"\n,2', /:4: .*names no host/],
    ['host,a\nweb server,1', /several words/],
    ['host,a\nn1,"SECRET\nn2,"x"\n', /:2: the quotes/],
    ['host,a\nn0,5"\nn1,"SECRET\nn2,"x"\n', /:3: the quotes/],
    ['n1,primary\nn2,spare', /must hold headings/],
    [',host,a\n0,n1,1', /first column/],
    ['box,a\nn1,x,y\nn2,z', /:2: this row has more cells/],
    ['host,a,A\nn1,1,2', /two columns/],
    ['host,2nd\nn1,1', /cannot name a variable/],
    ['host,a\n', /no row below/],
    ['host a\nn1 1', /expected a row of headings/],
    ['PK\x03\x04', /workbook/],
    ...['PATH', 'Path', 'LD_PRELOAD', 'HIVE_HOST', '_hive_x', 'IFS'].map((name) => [`host,${name}\nn1,x`, /replace/]),
  ])('%j is refused', (text, message) => {
    expect(() => read(text)).toThrow(message);
    expect(() => read(text)).not.toThrow('SECRET');
  });

  test('gives back any quoted values, with any separator', () => {
    const cell = fc.string({ unit: fc.constantFrom(...'a0 ,;\t|"\n#=é') });
    const rows = fc.array(fc.tuple(cell, cell), { minLength: 1 });
    fc.assert(
      fc.property(rows, fc.constantFrom(...',;\t|'), fc.constantFrom('host', 'box'), (values, separator, heading) => {
        const lines = [[heading, 'a', 'b'], ...values.map((pair, index) => [`n${index}`, ...pair])];
        const text = lines.map((cells) => cells.map((each) => `"${each.replaceAll('"', '""')}"`).join(separator));
        expect(Object.values(contentOf(tableOf(text.join('\n'))))).toEqual(values.map(([a, b]) => ({ a, b })));
      }),
    );
  });

  test('any text gives a table or a UsageError', () => {
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom('host', 'n1', ...'a ,;\t"\n#[') }), (text) => {
        try {
          tableOf(text);
        } catch (error) {
          expect(error).toBeInstanceOf(UsageError);
        }
      }),
      { numRuns: 500 },
    );
  });

  test("gives a machine's row to its logins, but not a gateway's to the machines behind it", () => {
    const table = tableOf('host,a\nN1,any\nroot@n1,root\ngate,gate');
    const names = ['n1', 'ops@n1:22', 'root@n1:22', 'teo#root#db1@gate', 'n2'];
    expect(names.map((name) => table.rowOf(name)?.variables.a)).toEqual(['any', 'any', 'root', undefined, undefined]);
  });
});

describe('@KEY=VALUE', () => {
  const YAML = `
all:
  vars: { site: east, rack: r1, db_password: SECRET }
  hosts:
    n1: { roles: [web, db], canary: yes, zone: "{{ site }}:a" }
    n2: { rack: r2, canary: false, label: "big, old [x]" }
    n3: { hard: "{{ site | upper }}" }
  children:
    site=west: { hosts: { n2: } }
`;

  test.each([
    ['@rack=r1', 'n1 n3'],
    ['all!@RACK=r1', 'n2'],
    ['@rack=r[1-2]&@roles=db', 'n1'],
    ['@rack=*2', 'n2'],
    ['@canary=True', 'n1'],
    ['@zone=east:a', 'n1'],
    [String.raw`@label=big\,\ old\ \[x\]`, 'n2'],
    ['@site=west', 'n2'],
  ])("%s chooses by Ansible's variables, and sends none", async (set, names) => {
    const hosts = await select(await named('hosts.yml', YAML), { sets: [set] });
    expect(hosts).toEqual(names.split(' ').map((name) => ({ name, hostname: name })));
  });

  test('a key that no host has, or a value that hive cannot work out, is an error', async () => {
    const catalog = await named('hosts.yml', YAML);
    await expect(select(catalog, { sets: ['all!@rak=r1'] })).rejects.toThrow(/the keys are canary, .*mean rack\?/);
    await expect(select(catalog, { sets: ['all!@hard=EAST'] })).rejects.toThrow(/hard of n3: .*Jinja/);
  });

  test('a value that no host has draws a warning', async () => {
    const warnings: string[] = [];
    const catalog = await named('hosts.yml', YAML, { warn: (text) => warnings.push(text) });
    expect(await namesOf(catalog, { sets: ['all!@rack=r9'] })).toBe('n1 n2 n3');
    expect(warnings).toEqual(['@rack=r9 has no hosts']);
  });

  test("a table outranks the inventory, works in its groups, and is not the next caller's", async () => {
    const hosts = [{ name: 'ops@n[1-2]', env: { ROLE: 'spare' } }];
    const plain = await catalogIn({ 'hosts.json': { hosts, groups: { live: '@role=live' } } });
    const catalog = plain.withTable(tableOf('host,role\nn1,live\nn9,live'));
    expect(await namesOf(catalog, { groups: ['live'] })).toBe('n9 ops@n1');
    expect(await namesOf(catalog, { all: true, excludeGroups: ['ROLE=spare'] })).toBe('ops@n1');
    expect(String(catalog.group('role=live', HostSet.parse('me@n9')))).toBe('me@n9,ops@n1');
    expect(await namesOf(catalog.forCaller({}), { groups: ['live'] })).toBe('');
  });

  test('keys and values are completed, but not secrets', async () => {
    const catalog = await named('hosts.yml', YAML);
    expect(catalog.valueWords('@r')).toContain('@rack=');
    expect(catalog.valueWords('@rack=')).toEqual(['@rack=r1', '@rack=r2']);
    expect(catalog.valueWords('@label=b')).toEqual([String.raw`@label=big\,\ old\ \[x\]`]);
    expect([...catalog.valueWords('@db_password='), ...catalog.valueWords('@hard=')]).toEqual([]);
  });
});

test.each([
  ['a second table', 'host,weight,note\nweb1,1,a\n\nhost,note,weight\nweb2,b,2\n', 4],
  ['headings below a title of their width', 'Exported,today,by me\nbox,weight,note\nweb1,1,a\n', 2],
])('%s is refused, and not read as a host', (_, text, line) => {
  expect(() => parseValueTable(text, 'v.csv')).toThrow(`v.csv:${line}: this looks like headings`);
});
