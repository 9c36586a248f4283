// What users compile against: the declarations in dist/types.
import { copyFileSync, cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as library from '../../src/index.js';
import { lacks } from '../support/needs.js';
import { execute, userProject } from './project.js';
import { useServer } from './setting.js';

const TYPES = 'dist/types';
const STRICTLY = ['--strict', '--skipLibCheck', 'false', '--exactOptionalPropertyTypes', '--noUncheckedIndexedAccess'];
const TARGET = ['--module', 'nodenext', '--target', 'es2022', '--lib', 'es2022'];
const SUCCESS = { status: 0, stdout: '', stderr: '' };

/** Each example in the declarations' comments, with the name of what it stands above. */
function commentExamples(): { name: string; code: string }[] {
  const files = readdirSync(TYPES, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.d.ts'));
  return files.flatMap((file) =>
    Array.from(
      readFileSync(join(TYPES, file), 'utf8').matchAll(/@example\n(.*?)\*\/.*?(\w+)\(/gs),
      ([, code, name]) => ({
        name,
        code: code.replace(/^ *\* ?/gm, ''),
      }),
    ),
  );
}

describe.skipIf(lacks('sshd'))('the published types', () => {
  const server = useServer();

  function typedProject() {
    const project = userProject(server());
    const modules = join(project.folder, 'node_modules');
    cpSync(TYPES, join(modules, 'hive-shell'), { recursive: true });
    mkdirSync(join(modules, '@types'));
    symlinkSync(resolve('node_modules/@types/node'), join(modules, '@types', 'node'));
    const compile = (...args: string[]) =>
      execute([resolve('node_modules/.bin/tsc'), ...STRICTLY, ...TARGET, ...args], {
        cwd: project.folder,
        env: project.env,
      });
    return { ...project, compile };
  }

  it('give every exported function an example, and each example compiles', async () => {
    const examples = commentExamples();
    const functions = Object.entries(library).filter(
      ([name, value]) => typeof value === 'function' && /^[a-z]/.test(name),
    );
    const wanted = [
      ...functions.map(([name]) => name),
      'connect',
      'parse',
      'read',
      'forward',
      'forwardRemote',
      'forwardSocks',
    ];
    expect(examples.map(({ name }) => name)).toEqual(expect.arrayContaining(wanted));

    const { folder, compile } = typedProject();
    const files = examples.map(({ name, code }, index) => {
      const file = `${name}-${index}.ts`;
      writeFileSync(join(folder, file), `import { ${Object.keys(library)} } from 'hive-shell';\n${code}`);
      return file;
    });
    expect(await compile('--noEmit', ...files)).toEqual(SUCCESS);
  });

  it('compile a program that was written for the first releases, and it runs', async () => {
    const { folder, compile, node } = typedProject();
    copyFileSync('test/library/released-program.txt', join(folder, 'main.ts'));
    expect(await compile('main.ts')).toEqual(SUCCESS);
    expect(await node(['main.js', String(server().port)])).toEqual({ ...SUCCESS, stdout: 'finished\n' });
  });
});
