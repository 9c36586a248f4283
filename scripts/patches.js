// Applies patches/PACKAGE/*.patch to the packages that hive bundles. It works in memory: node_modules is never changed.
import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { applyPatch, parsePatch } from 'diff';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** The text of each patched file, by its path. A package's patches apply in the order of their names. */
export function patchedFiles(root = ROOT) {
  const files = new Map();
  const patches = readdirSync(join(root, 'patches'), { recursive: true }).filter((name) => name.endsWith('.patch'));
  for (const patch of patches.sort()) {
    const [packageName] = patch.split('/');
    for (const change of parsePatch(readFileSync(join(root, 'patches', patch), 'utf8'))) {
      if (change.hunks.length === 0) throw new Error(`patches/${patch} is not a unified diff`);
      const file = join('node_modules', packageName, change.newFileName.replace(/^b\//, ''));
      const path = realpathSync(join(root, file));
      const patched = applyPatch(files.get(path) ?? readFileSync(path, 'utf8'), change);
      if (patched === false) throw new Error(`patches/${patch} does not apply to ${file}`);
      files.set(path, patched);
    }
  }
  return files;
}

/** An esbuild plugin that bundles the patched files in the place of the installed ones. */
export function withPatches(files = patchedFiles()) {
  return {
    name: 'patches',
    setup(bundler) {
      bundler.onLoad({ filter: /\/node_modules\/.*\.js$/ }, ({ path }) =>
        files.has(path) ? { contents: files.get(path) } : undefined,
      );
    },
  };
}

/** Gives CommonJS packages what an ES module lacks. ssh2 wants `__dirname` only for files that hive never uses. */
export const COMMONJS_BANNER =
  "import{createRequire as __require_from}from'node:module';const require=__require_from(import.meta.url),__dirname='/';";

/** All of the patched ssh2 as one ES module, whose default export loads a file of lib/ by its name. */
async function bundleSsh2() {
  const { outputFiles } = await build({
    stdin: {
      contents: 'export default (name) => require(`./lib/${name}.js`);',
      resolveDir: join(ROOT, 'node_modules', 'ssh2'),
    },
    bundle: true,
    write: false,
    platform: 'node',
    format: 'esm',
    banner: { js: COMMONJS_BANNER },
    plugins: [withPatches()],
  });
  return outputFiles[0].text;
}

/** A Vite plugin that gives src/ the patched ssh2 in tests. The tests' own clients and servers get the installed one. */
export function patchedSsh2() {
  const bundle = '\0patched-ssh2';
  return {
    name: 'patched-ssh2',
    enforce: 'pre',
    resolveId(id, importer) {
      if (id === bundle) return id;
      const [whole, name = 'index'] = /^ssh2(?:\/lib\/(.*)\.js)?$/.exec(id) ?? [];
      return whole && importer?.startsWith(join(ROOT, 'src')) ? `${bundle}:${name}` : undefined;
    },
    load(id) {
      if (id === bundle) return bundleSsh2();
      const [prefix, name] = id.split(':');
      return prefix === bundle ? `import load from '${bundle}'; export default load('${name}');` : undefined;
    },
  };
}
