import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { encodeName } from '../text/file-names.js';
import { quote } from '../text/quote.js';
import { newToken } from '../text/token.js';
import { Batcher } from './batcher.js';
import { type Batches, type Entry, FileError, type FileInfo, type NewMode, type SmallFile } from './file-system.js';
import { isPlainName, pathIn } from './paths.js';
import type { ShellSession } from './shell-session.js';
import { octalMode, parseDescription, printfFormats, symbolicMode } from './shell-text.js';

/** What a batch must know of the host's shell. */
export interface ShellFacts {
  readonly umask: number;
  /** Its cp can copy an owner, an ACL and extended attributes without the content. */
  readonly hasGnuCp: boolean;
  /** The real paths of the folder that it starts in, and of its home. */
  readonly homes: readonly string[];
}

interface AtPath {
  readonly path: string;
}

const pathOf = ({ path }: AtPath): string => path;
const wordsOf = (paths: readonly string[]): string => paths.map(quote).join(' ');

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** One chmod for each mode. An empty mode needs none. */
function chmodLines(files: readonly { path: string; mode: string }[]): string[] {
  const groups = [...groupBy(files, ({ mode }) => mode)].filter(([mode]) => mode !== '');
  return groups.map(([mode, group]) => `chmod ${mode} ${wordsOf(group.map(pathOf))}`);
}

/** Runs each line only if the one before it has succeeded. */
function untilFailure(lines: readonly (string | Buffer)[]): Buffer {
  const end = Buffer.from(' || return\n');
  return Buffer.concat(lines.flatMap((line) => [typeof line === 'string' ? encodeName(line) : line, end]));
}

/** After a failure of any kind, each file is asked for by itself, which gives the exact cause. */
function batcher<Asked extends AtPath, Answer>(
  run: (requests: readonly Asked[]) => Promise<readonly (Answer | undefined)[] | undefined>,
): Batcher<Asked, Answer> {
  return new Batcher((requests) =>
    run(requests).catch((error: unknown) => {
      if (!(error instanceof FileError)) throw error;
      return undefined;
    }),
  );
}

/** Does for hundreds of files in one round trip, and with a few processes, what would take several of both for each. */
export class ShellBatches implements Batches {
  readonly #shell: ShellSession;
  readonly #facts: () => Promise<ShellFacts>;
  /** It starts each file's description, since a name may hold any character that could end one. */
  readonly #mark = newToken();

  constructor(shell: ShellSession, facts: () => Promise<ShellFacts>) {
    this.#shell = shell;
    this.#facts = facts;
  }

  lstat(path: string): Promise<{ info: FileInfo | undefined } | undefined> {
    return this.#lstats.ask({ path });
  }

  list(folder: string): Promise<Entry[] | undefined> {
    return this.#listings.ask({ path: folder });
  }

  digest(path: string): Promise<string | undefined> {
    return this.#digests.ask({ path });
  }

  readSmall(path: string, size: number): Promise<Buffer | undefined> {
    return this.#reads.ask({ path, size });
  }

  async installSmall(file: SmallFile): Promise<boolean | undefined> {
    if (file.replaces && !(await this.#facts()).hasGnuCp) return undefined;
    return this.#installs.ask({ ...file, size: file.content.length });
  }

  makeFolder(path: string, mode: NewMode): Promise<boolean | undefined> {
    return this.#newFolders.ask({ path, mode });
  }

  chmod(path: string, mode: number): Promise<boolean | undefined> {
    return this.#modes.ask({ path, mode: octalMode(mode) });
  }

  remove(path: string, kind: FileInfo['kind']): Promise<boolean | undefined> {
    return this.#removals.ask({ path, command: kind === 'folder' ? 'rmdir' : 'rm -f' });
  }

  readonly #lstats = batcher(async (requests: readonly AtPath[]) => {
    const output = await this.#shell.run('describe_all', this.#mark, ...requests.map(pathOf));
    const found = new Map(this.#descriptions(output));
    return requests.map(({ path }) => ({ info: found.get(path) }));
  });

  readonly #listings = batcher(async (requests: readonly AtPath[]) => {
    const startOf = ({ path }: AtPath): string => pathIn(path, '.');
    const listings = new Map(requests.map((request): [string, Entry[]] => [startOf(request), []]));
    for (const [path, info] of this.#descriptions(await this.#shell.run('list_all', this.#mark, ...listings.keys()))) {
      const slash = path.lastIndexOf('/');
      const [listing, name] = [listings.get(path.slice(0, slash)), path.slice(slash + 1)];
      if (!listing || !isPlainName(name)) return undefined;
      listing.push({ name, info });
    }
    return requests.map((request) => listings.get(startOf(request)));
  });

  readonly #digests = batcher((requests: readonly AtPath[]) => this.#digestsOf(requests));

  /** One cat prints all the files. They are told apart by their sizes, and the digests show whether those were right. */
  readonly #reads = batcher(async (requests: readonly (AtPath & { size: number })[]) => {
    const total = requests.reduce((sum, { size }) => sum + size, 0);
    const read = async (): Promise<Buffer> => {
      const chunks: Buffer[] = [];
      let length = 0;
      for await (const chunk of this.#shell.stream('cat', ...requests.map(pathOf))) {
        chunks.push(chunk);
        length += chunk.length;
        if (length > total) break;
      }
      return Buffer.concat(chunks);
    };
    const [digests, bytes] = await Promise.all([this.#digestsOf(requests), read()]);
    let end = 0;
    return requests.map(({ size }, index) => {
      end += size;
      const content = bytes.subarray(end - size, end);
      return createHash('sha256').update(content).digest('hex') === digests?.[index] ? content : undefined;
    });
  });

  /**
   * Each folder gets a private folder in which its files are written under their real names. So one cp can give all of
   * them their attributes, and one mv can rename them. The shell finishes this and cleans up even if the link is lost.
   */
  readonly #installs = batcher(async (requests: readonly (SmallFile & { size: number })[]) => {
    const { umask } = await this.#facts();
    const [first] = requests;
    if (!first || requests.some(({ signal }) => signal.aborted)) return undefined;
    const stageIn = (folder: string): string => pathIn(folder, first.temporaryName);
    const staged = ({ path }: AtPath): string => pathIn(stageIn(posix.dirname(path)), posix.basename(path));
    const byFolder = (files: readonly SmallFile[]): [string, SmallFile[]][] => [
      ...groupBy(files, ({ path }) => posix.dirname(path)),
    ];
    const modeOf = ({ mode: { bits, isExact }, replaces }: SmallFile): string => {
      if (isExact) return octalMode(bits);
      // The shell has made the file as open(2) would with the mode 666, so a default ACL has had its effect.
      return replaces ? '' : symbolicMode(bits & 0o111 & ~umask, 0o666 & ~bits);
    };
    const folders = byFolder(requests);
    const stages = wordsOf(folders.map(([folder]) => stageIn(folder)));
    const replaced = requests.filter(({ replaces }) => replaces);
    const lines = [
      `make_private ${stages}`,
      ...requests.flatMap((file) =>
        printfFormats(file.content).map((format) =>
          Buffer.concat([encodeName(`>>${quote(staged(file))} printf `), format]),
        ),
      ),
      `have_size ${requests.reduce((sum, { size }) => sum + size, 0)} ${wordsOf(requests.map(staged))}`,
      ...byFolder(replaced).map(
        ([folder, files]) => `take_attributes ${wordsOf([...files.map(pathOf), stageIn(folder)])}`,
      ),
      ...(replaced.length > 0
        ? [`test "$(identities ${wordsOf(replaced.map(pathOf))})" = "$(identities ${wordsOf(replaced.map(staged))})"`]
        : []),
      ...chmodLines(requests.map((file) => ({ path: staged(file), mode: modeOf(file) }))),
      ...folders.map(([folder, files]) => `mv -f ${wordsOf([...files.map(staged), pathIn(folder, '.')])}`),
    ];
    await this.#shell.runScript(untilFailure(lines), `rm -rf ${stages}`);
    return requests.map(() => true);
  });

  readonly #newFolders = batcher((requests: readonly (AtPath & { mode: NewMode })[]) => {
    const modes = requests.map(({ path, mode: { bits, isExact } }) => ({
      path,
      mode: isExact ? octalMode(bits) : symbolicMode(0, 0o777 & ~bits),
    }));
    return this.#runForAll(requests, [`mkdir ${wordsOf(requests.map(pathOf))}`, ...chmodLines(modes)]);
  });

  readonly #modes = batcher((requests: readonly (AtPath & { mode: string })[]) =>
    this.#runForAll(requests, chmodLines(requests)),
  );

  readonly #removals = batcher((requests: readonly (AtPath & { command: string })[]) => {
    const groups = [...groupBy(requests, ({ command }) => command)];
    return this.#runForAll(
      requests,
      groups.map(([command, group]) => `${command} ${wordsOf(group.map(pathOf))}`),
    );
  });

  async #runForAll(requests: readonly AtPath[], lines: readonly string[]): Promise<boolean[]> {
    await this.#shell.runScript(untilFailure(lines));
    return requests.map(() => true);
  }

  async #digestsOf(requests: readonly AtPath[]): Promise<string[] | undefined> {
    const output = await this.#shell.run('digest_all', ...requests.map(pathOf));
    // A line starts with a backslash where the name has been escaped.
    const digests = output.split('\n').flatMap((line) => /^\\?([0-9a-f]{64}) /.exec(line)?.[1] ?? []);
    return digests.length === requests.length ? digests : undefined;
  }

  #descriptions(output: string): [path: string, info: FileInfo][] {
    return output
      .split(this.#mark)
      .slice(1)
      .map((record) => {
        const colon = record.indexOf(':');
        return [record.slice(colon + 1, -1), parseDescription(record.slice(0, colon))];
      });
  }
}
