// Bundles src/ into dist/, or into the folder given. One bundle starts several times faster than the loose modules.
// With --watch it builds again at each change, and writes no types.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { shellTextModule } from './shell-text.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const { values: flags, positionals } = parseArgs({ options: { watch: { type: 'boolean' } }, allowPositionals: true });
const outdir = resolve(positionals[0] ?? join(root, 'dist'));
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const { version, dependencies } = readJson(join(root, 'package.json'));

// For `npm install -g git+…`, npm prepares its clone in global mode too, which leaves out the tools of the build.
if (process.env.npm_lifecycle_event === 'prepare' && !existsSync(join(root, 'node_modules', 'esbuild'))) {
  const here = ['--global=false', '--location=project', '--prefix', root];
  execFileSync('npm', ['ci', '--include=dev', '--ignore-scripts', ...here], { stdio: ['ignore', 2, 2] });
}
const { build, context } = await import('esbuild');
const { COMMONJS_BANNER, withPatches } = await import('./patches.js');

const shellText = {
  name: 'shell-text',
  setup(bundler) {
    bundler.onLoad({ filter: /\.sh$/ }, ({ path }) => ({ contents: shellTextModule(readFileSync(path, 'utf8')) }));
  },
};

function licencesOf(inputs) {
  const packages = new Set(inputs.flatMap((path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []));
  return [...packages].sort().map((folder) => {
    const { name, licenses, license = licenses[0].type } = readJson(join(root, folder, 'package.json'));
    const file = readdirSync(join(root, folder)).find((entry) => /^licen[cs]e/i.test(entry));
    return `== ${name} (${license})\n\n${file ? readFileSync(join(root, folder, file), 'utf8') : ''}`;
  });
}

/** tsc declares every module. Only those that the index's own declarations lead to are of use to anyone. */
function writeTypes() {
  const manifest = createRequire(import.meta.url).resolve('typescript/package.json');
  const tsc = join(dirname(manifest), readJson(manifest).bin.tsc);
  const everything = mkdtempSync(join(tmpdir(), 'hive-types-'));
  try {
    const args = [tsc, '-p', join(root, 'tsconfig.types.json'), '--outDir', everything];
    execFileSync(process.execPath, args, { stdio: ['ignore', 2, 2] });
    const reached = new Set(['index.d.ts']);
    for (const file of reached) {
      cpSync(join(everything, file), join(outdir, 'types', file));
      const imports = readFileSync(join(everything, file), 'utf8').matchAll(/(?:from |import\()['"](\..*?)\.js['"]/g);
      for (const [, module] of imports) reached.add(join(dirname(file), `${module}.d.ts`));
    }
  } finally {
    rmSync(everything, { recursive: true });
  }
}

// The other outputs have fixed names, and are overwritten.
for (const folder of ['chunks', 'types']) rmSync(join(outdir, folder), { recursive: true, force: true });
const common = {
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
  define: { 'process.env.NODE_ENV': '"production"', HIVE_VERSION: JSON.stringify(version) },
};
const modules = {
  ...common,
  entryPoints: { hive: 'src/cli/start.ts', index: 'src/index.ts' },
  outdir,
  chunkNames: 'chunks/[name]-[hash]',
  splitting: true,
  format: 'esm',
  // A package's ES module build can be bundled whole; jsonc-parser's UMD one cannot.
  mainFields: ['module', 'main'],
  // Users install only these, which hold native code or are loaded by require() at run time. The rest is bundled.
  external: Object.keys(dependencies),
  banner: { js: COMMONJS_BANNER },
  plugins: [withPatches(), shellText],
  metafile: true,
  // Node reads the maps only under HIVE_DEBUG, for the places in a stack trace.
  sourcemap: true,
  sourcesContent: false,
};
const startApart = {
  name: 'start-apart',
  setup: (bundler) => bundler.onResolve({ filter: /^\.\/start\.js$/ }, () => ({ path: './hive.js', external: true })),
};
const command = {
  ...common,
  entryPoints: ['src/cli/main.ts'],
  outfile: join(outdir, 'hive.cjs'),
  format: 'cjs',
  plugins: [startApart],
};
const [{ metafile }] = await Promise.all([build(modules), build(command)]);
for (const file of ['hive.cjs', 'hive.js']) chmodSync(join(outdir, file), 0o755);
writeFileSync(join(outdir, 'THIRD-PARTY-LICENSES.txt'), licencesOf(Object.keys(metafile.inputs)).join('\n'));

if (flags.watch) {
  for (const options of [modules, command]) await (await context({ ...options, logLevel: 'info' })).watch();
} else if (outdir === join(root, 'dist')) writeTypes();
