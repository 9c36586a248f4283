import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';
import type { Host } from '../../hosts/host.js';
import { didYouMean } from '../../text/suggest.js';
import { COMMAND_LINE } from '../../text/vocabulary.js';
import { ALGORITHM_KEYWORDS, ANY_ORDER, isOrdered } from './algorithms.js';
import { applyOption, ConfigBlocks, isRare, type Options } from './evaluate.js';
import { allLines, type Line, readConfigFiles } from './files.js';
import { checked, isKnown, keywordNames } from './keywords.js';
import { type SshSettings, settingsOf } from './settings.js';
import { askSsh, sshAccepts, sshArguments } from './ssh-command.js';
import { type Directive, matchesList, mistake, parseDirective } from './syntax.js';

const STRUCTURE = new Set(['host', 'match', 'include']);
/** Names reach a shell through the tokens of ProxyCommand and `Match exec`. `DOMAIN\user` and `machine$` are names. */
const UNSAFE_HOST = /^-|[\s\x00-\x1f\x7f'`"$\\;&<>|(){},]/;
const UNSAFE_USER = /^-|[\x00-\x1f\x7f'`";&<>|(){}]|\s-|\\$|\$./;

/** What hive takes from one ssh_config and its Includes. */
interface Loaded {
  /** Absent where only `ssh -G` can work the file out. */
  readonly blocks: ConfigBlocks | undefined;
  readonly ignored: readonly string[];
  /** One line for each keyword that hive does not know. */
  readonly unknown: readonly Directive[];
  /** The keywords of the algorithm lists that some line puts in an order. */
  readonly ordered: ReadonlySet<string>;
  /** Some line turns UseKeychain on. */
  readonly usesKeychain: boolean;
}

function orderedBy(lines: readonly Directive[]): Set<string> {
  const lists = lines.filter(({ keyword, words }) => ALGORITHM_KEYWORDS.includes(keyword) && isOrdered(words[0]));
  return new Set(lists.map(({ keyword }) => keyword));
}

function usesKeychain(lines: readonly Directive[]): boolean {
  return lines.some(({ keyword, text }) => keyword === 'usekeychain' && /yes|true/i.test(text));
}

function unknownAmong(lines: readonly Directive[], ignored: readonly string[]): Directive[] {
  return lines.filter(({ keyword }) => !isKnown(keyword) && !STRUCTURE.has(keyword) && !matchesList(keyword, ignored));
}

function ignoredBy(lines: readonly Directive[]): string[] {
  const lists = lines.filter(({ keyword }) => keyword === 'ignoreunknown');
  return lists.flatMap(({ words }) => words.join().toLowerCase().split(','));
}

/** Refuses an option that neither hive nor the installed ssh knows. */
function checkKeywords(lines: readonly Line[], ignored: readonly string[]): void {
  for (const { keyword, spelling, text, where } of unknownAmong(lines, ignored)) {
    if (sshAccepts(`${keyword} ${text}`)) continue;
    throw mistake(where, `${spelling} is not an ssh option${didYouMean(spelling, keywordNames())}`);
  }
}

/** Reads `-o` options. Throws a `UsageError` for a wrong one. */
export function parseSshOptions(options: readonly string[], { sshOption } = COMMAND_LINE): Directive[] {
  const directives = options.map((option) => {
    const directive = parseDirective(option, sshOption(option));
    if (!directive || STRUCTURE.has(directive.keyword)) throw mistake(sshOption(option), 'expected Option=value');
    return checked(directive);
  });
  checkKeywords(directives, ignoredBy(directives));
  return directives;
}

/** The names that `Host` lines spell out, in ssh_config and its Includes. It starts no program. */
export function sshConfigHosts(configFile: string | undefined): string[] {
  const patterns = allLines(readConfigFiles(configFile)).flatMap(({ keyword, words }) =>
    keyword === 'host' ? words : [],
  );
  return [...new Set(patterns)].filter((name) => !/^$|[*?!]/.test(name) && !UNSAFE_HOST.test(name));
}

/** ssh_config, read once and applied to each host. */
export class SshConfig {
  readonly #file: string | undefined;
  readonly #signal: AbortSignal;
  readonly #warn: ((message: string) => void) | undefined;
  readonly #home: string | undefined;
  /** What `ssh -G` last said of each host. Unlike hive, it reads the files anew each time. */
  readonly #latest = new Map<string, Options>();
  readonly #sshRuns = pLimit(availableParallelism() * 2);
  readonly #commandLines = new Map<string, Directive[]>();
  readonly #loaded = new Map<string | undefined, Loaded>();
  #sshDefaults: Promise<Options> | undefined;

  constructor(file: string | undefined, signal: AbortSignal, warn?: (message: string) => void, home?: string) {
    this.#home = home;
    this.#file = file;
    this.#signal = signal;
    this.#warn = warn;
  }

  /** As ssh's `-F`. */
  fileFor(host: Host): string | undefined {
    return this.#file ?? host.configFile;
  }

  /** The settings with which the host was last logged in to, even if ssh_config has been edited since. */
  async latestSettingsFor(host: Host): Promise<SshSettings> {
    const latest = this.#latest.get(this.#keyOf(host));
    return latest ? settingsOf(latest, host) : this.settingsFor(host);
  }

  async settingsFor(host: Host): Promise<SshSettings> {
    if (UNSAFE_HOST.test(host.hostname)) throw mistake(host.hostname, 'a host name cannot hold shell syntax');
    if (UNSAFE_USER.test(host.user ?? '')) throw mistake(host.user ?? '', 'a user name cannot hold shell syntax');
    const loaded = this.#load(this.fileFor(host));
    const given = this.#commandLine(host.sshOptions ?? []);
    const ignored = [...loaded.ignored, ...ignoredBy(given)];
    if (!loaded.blocks || given.some(isRare))
      return settingsOf(await this.#fromSsh(host, loaded, given, ignored), host);

    const options: Options = new Map();
    if (host.user !== undefined) options.set('user', [host.user]);
    if (host.port !== undefined) options.set('port', [String(host.port)]);
    if (host.jump !== undefined) options.set('proxyjump', [host.jump]);
    for (const directive of given) applyOption(options, directive);
    loaded.blocks.apply(host.hostname, options);
    // Versions of ssh differ on whether a ProxyCommand counts after `ProxyJump none`.
    if (options.has('proxyjump') && options.has('proxycommand')) {
      return settingsOf(await this.#fromSsh(host, loaded, given, ignored), host);
    }
    for (const keyword of options.keys()) {
      if (!isKnown(keyword) && matchesList(keyword, ignored)) options.delete(keyword);
    }
    return settingsOf(options, host);
  }

  async #fromSsh(host: Host, loaded: Loaded, given: Directive[], ignored: string[]): Promise<Options> {
    this.#sshDefaults ??= askSsh({ name: 'host', hostname: 'host' }, 'none', this.#signal).catch((error: unknown) => {
      this.#sshDefaults = undefined;
      throw error;
    });
    const [defaults, options] = await Promise.all([
      this.#sshDefaults,
      this.#sshRuns(() => askSsh(host, this.fileFor(host), this.#signal, this.#home)),
    ]);
    // `ssh -G` prints each option, whether it was set or not. Where it was not, hive's own default counts.
    for (const [keyword, words] of options) {
      if (keyword !== 'hostname' && String(words) === String(defaults.get(keyword))) options.delete(keyword);
      else if (ALGORITHM_KEYWORDS.includes(keyword) && !loaded.ordered.has(keyword) && !orderedBy(given).has(keyword)) {
        options.set(keyword, [ANY_ORDER + words[0]]);
      }
    }
    for (const { keyword, words } of unknownAmong([...given, ...loaded.unknown], ignored)) options.set(keyword, words);
    // Apple's `ssh -G` never prints this. It only leaves locked keys to ssh, which knows for which hosts it is set.
    if (loaded.usesKeychain || usesKeychain(given)) options.set('usekeychain', ['yes']);
    this.#latest.set(this.#keyOf(host), options);
    return options;
  }

  #keyOf(host: Host): string {
    return sshArguments(host, this.fileFor(host)).join('\0');
  }

  #commandLine(options: readonly string[]): Directive[] {
    const id = options.join('\0');
    const directives = this.#commandLines.get(id) ?? parseSshOptions(options);
    this.#commandLines.set(id, directives);
    return directives;
  }

  #load(path: string | undefined): Loaded {
    const known = this.#loaded.get(path);
    if (known) return known;
    const files = readConfigFiles(path, this.#home);
    const lines = allLines(files);
    const ignored = ignoredBy(lines);
    checkKeywords(lines, ignored);
    // Not `some`: every line is looked at, since that is also what finds a faulty Match.
    const rare = lines.filter(isRare);
    const bySession = rare.find(
      ({ keyword, text }) => keyword === 'match' && /(^|\s)!?(sessiontype|command)[\s=]/i.test(text),
    );
    if (bySession) {
      this.#warn?.(
        `${bySession.where}: one connection serves shells, commands and files, so Match cannot tell them apart`,
      );
    }
    const loaded = {
      blocks: rare.length > 0 ? undefined : new ConfigBlocks(files),
      ignored,
      unknown: [...new Map(unknownAmong(lines, ignored).map((line) => [line.keyword, line])).values()],
      ordered: orderedBy(lines),
      usesKeychain: usesKeychain(lines),
    };
    this.#loaded.set(path, loaded);
    return loaded;
  }
}
