import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';
import type { Host } from '../../hosts/host.js';
import { didYouMean } from '../../text/suggest.js';
import { applyOption, asksForFinalPass, evaluate, isRare, type Options } from './evaluate.js';
import { allLines, type ConfigFile, type Line, readConfigFiles } from './files.js';
import { checked, isKnown, keywordNames } from './keywords.js';
import { type SshSettings, settingsOf } from './settings.js';
import { askSsh, sshAccepts } from './ssh-command.js';
import { type Directive, matchesList, mistake, parseDirective } from './syntax.js';

const STRUCTURE = new Set(['host', 'match', 'include']);
/** Names reach a shell through the tokens of ProxyCommand and `Match exec`. `DOMAIN\user` and `machine$` are names. */
const UNSAFE_HOST = /^-|[\s\x00-\x1f\x7f'`"$\\;&<>|(){},]/;
const UNSAFE_USER = /^-|[\x00-\x1f\x7f'`";&<>|(){}]|\s-|\\$|\$./;

interface Loaded {
  readonly files: readonly ConfigFile[];
  readonly rare: boolean;
  readonly twice: boolean;
  readonly ignored: readonly string[];
}

function ignoredBy(lines: readonly Directive[]): string[] {
  const lists = lines.filter(({ keyword }) => keyword === 'ignoreunknown');
  return lists.flatMap(({ words }) => words.join().toLowerCase().split(','));
}

/** Refuses an option that neither hive nor the installed ssh knows. */
function checkKeywords(lines: readonly Line[], ignored: readonly string[]): void {
  for (const { keyword, spelling, text, where } of lines) {
    if (isKnown(keyword) || STRUCTURE.has(keyword) || matchesList(keyword, ignored)) continue;
    if (sshAccepts(`${keyword} ${text}`)) continue;
    throw mistake(where, `${spelling} is not an ssh option${didYouMean(spelling, keywordNames())}`);
  }
}

/** Reads `-o` options. Throws a `UsageError` for a wrong one. */
export function parseSshOptions(options: readonly string[]): Directive[] {
  const directives = options.map((option) => {
    const directive = parseDirective(option, `-o ${option}`);
    if (!directive || STRUCTURE.has(directive.keyword)) throw mistake(`-o ${option}`, 'expected Option=value');
    return checked(directive);
  });
  checkKeywords(directives, ignoredBy(directives));
  return directives;
}

/** ssh_config, read once and applied to each host. */
export class SshConfig {
  readonly #file: string | undefined;
  readonly #signal: AbortSignal;
  readonly #sshRuns = pLimit(availableParallelism() * 2);
  readonly #commandLines = new Map<string, Directive[]>();
  #loaded: Loaded | undefined;

  constructor(file: string | undefined, signal: AbortSignal) {
    this.#file = file;
    this.#signal = signal;
  }

  async settingsFor(host: Host): Promise<SshSettings> {
    return settingsOf(await this.optionsFor(host), host);
  }

  async optionsFor(host: Host): Promise<Options> {
    if (UNSAFE_HOST.test(host.hostname)) throw mistake(host.hostname, 'a host name cannot hold shell syntax');
    if (UNSAFE_USER.test(host.user ?? '')) throw mistake(host.user ?? '', 'a user name cannot hold shell syntax');
    this.#loaded ??= this.#load();
    const { files, rare, twice, ignored } = this.#loaded;
    const given = this.#commandLine(host.sshOptions ?? []);
    const options: Options = new Map();
    if (host.user !== undefined) options.set('user', [host.user]);
    if (host.port !== undefined) options.set('port', [String(host.port)]);
    if (host.jump !== undefined) options.set('proxyjump', [host.jump]);
    for (const directive of given) applyOption(options, directive);
    evaluate(files, host.hostname, options, twice);
    for (const keyword of options.keys()) {
      if (!isKnown(keyword) && matchesList(keyword, [...ignored, ...ignoredBy(given)])) options.delete(keyword);
    }
    if (!rare && !given.some(isRare)) return options;

    const exact = await this.#sshRuns(() => askSsh(host, this.#file, this.#signal));
    // `ssh -G` prints each option whether set or not, so one that hive does not know counts wherever it is written.
    for (const { keyword, words } of [...given, ...allLines(files)]) {
      if (!isKnown(keyword) && !STRUCTURE.has(keyword) && !matchesList(keyword, ignored)) exact.set(keyword, words);
    }
    return exact;
  }

  #commandLine(options: readonly string[]): Directive[] {
    const id = options.join('\0');
    const directives = this.#commandLines.get(id) ?? parseSshOptions(options);
    this.#commandLines.set(id, directives);
    return directives;
  }

  #load(): Loaded {
    const files = readConfigFiles(this.#file);
    const lines = allLines(files);
    const ignored = ignoredBy(lines);
    checkKeywords(lines, ignored);
    // Not `some`: every line is looked at, since that is also what finds a faulty Match.
    return { files, ignored, rare: lines.filter(isRare).length > 0, twice: lines.some(asksForFinalPass) };
  }
}
