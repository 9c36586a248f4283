import { formatDuration } from '../../text/units.js';
import type { Fact, ReadyMark } from './marks.js';
import { type CommandOptions, type EnvChanges, exportStep, type Protocol } from './protocol.js';
import type { Traits } from './traits.js';

/** hive shows these notices at login. Each is listed under the name of the fact that the shell reports. */
const NOTICES: Readonly<Record<string, string>> = {
  'no-stty': 'stty does not work here, so answers are echoed into results, and changed terminal modes are not repaired',
  'lost-prompt': 'the commands in PS1 do not run under hive in this version of bash',
  'lost-trap': "the profile's DEBUG trap does not run under hive in zsh",
  'late-hooks': "zsh's lists of hooks are read-only, so precmd hooks run just before the next command",
};
const PAGERS = ['PAGER', 'GIT_PAGER', 'MANPAGER', 'SYSTEMD_PAGER', 'PSQL_PAGER', 'BAT_PAGER', 'GH_PAGER', 'AWS_PAGER'];
const NO_PAGERS = Object.fromEntries(PAGERS.map((name) => [name, 'cat']));
/** The shell's idle time starts a little before hive hears that it is ready. */
const IDLE_SLACK_MS = 1500;

/** Keeps what one shell has said of itself, and decides from that how its next command is sent. */
export class ShellState {
  user: string | undefined;
  isRoot = false;
  home: string | undefined;
  directory: string | undefined;
  /** What `$?` must be when the next command starts. */
  lastExit = 0;
  /** This is the id of the last line that hive sent to the shell. Marks with another id are not answers to that line. */
  id: number;
  readonly #facts = new Set<string>();
  #ready: ReadyMark | undefined;
  #readyAt = 0;
  /**
   * This is how the ready mark's sample arrives just after `stty`. A different one shows that the terminal's modes
   * have changed.
   */
  #soundSample: string | undefined;
  #steps: string[] = [];
  #unexported: EnvChanges | undefined = NO_PAGERS;

  constructor(
    readonly protocol: Protocol,
    readonly pid: number,
    id: number,
    /** `command` started the shell, and `prompt` is the prompt at which hive greeted it. */
    readonly origin: { readonly command: string; readonly prompt: string },
  ) {
    this.id = id;
  }

  get notices(): string[] {
    return [...this.#facts].flatMap((fact) => NOTICES[fact] ?? []);
  }

  /** The user's home had a folder for jobs when the shell started. Only then is it worth asking for them. */
  get mayHaveJobs(): boolean {
    return this.#facts.has('jobs');
  }

  get canRepairTerminal(): boolean {
    return !this.#facts.has('no-stty');
  }

  /**
   * Whether an interrupt leaves the shell at a prompt that prints no mark, because PS1 is read-only or is not
   * expanded.
   */
  get hasForeignPrompt(): boolean {
    return this.#facts.has('foreign-prompt');
  }

  /** Returns the reason for the shell's end, if the shell had by then waited for as long as its idle limit. */
  get idleLogout(): string | undefined {
    const limitMs = (this.#ready?.idleLimit ?? 0) * 1000;
    if (limitMs === 0 || performance.now() - this.#readyAt < Math.max(limitMs - IDLE_SLACK_MS, limitMs / 2))
      return undefined;
    return `logged out after ${formatDuration(limitMs)} idle (TMOUT)`;
  }

  noteFact({ text, number }: Fact): void {
    if (text.startsWith('user=')) {
      this.user = text.slice('user='.length) || undefined;
      this.isRoot = number === 0;
    } else if (text.startsWith('home=')) this.home = text.slice('home='.length) || undefined;
    else this.#facts.add(text);
  }

  /**
   * Stores a ready mark. It returns false if the mark shows that a program has changed how the terminal treats output.
   */
  noteReady(mark: ReadyMark, justRepaired: boolean): boolean {
    if (justRepaired) this.#soundSample = mark.sample;
    this.#ready = mark;
    this.#readyAt = performance.now();
    this.directory = mark.directory;
    return mark.sample === this.#soundSample;
  }

  setEnv(variables: EnvChanges): void {
    this.#unexported = { ...this.#unexported, ...variables };
  }

  /** `own` commands are hive's. `echo` turns the terminal's echo on for the command. */
  optionsFor(traits: Traits, { own, echo }: { own: boolean; echo: boolean }): CommandOptions {
    const ready = this.#ready;
    const inLoop = ready?.mode === 'loop';
    const steps = [...this.#steps];
    if (this.#unexported) steps.push(exportStep(this.#unexported));
    // At a prompt, a shell frees the numbers of jobs that have ended. In hive's loop it shows no prompt, so `jobs` must
    // do that.
    if (traits.startsJob && inLoop) steps.push('\\jobs');
    if (traits.mayPageUnderSudo) steps.push(this.protocol.sudoStep);
    const direct =
      ready?.mode === 'direct' &&
      this.canRepairTerminal &&
      ready.exit === this.lastExit &&
      traits.isTypable &&
      !(traits.changesPrompt || own || echo);
    const trailer = traits.allowsTrailer ? (own ? 'u' : 'k') : '';
    const letters = `${own ? '' : traits.readsHistory ? 'hf' : 'h'}${trailer}${echo ? 'e' : ''}`;
    return { direct, inLoop, steps, lastExit: this.lastExit, letters };
  }

  /** Notes that the gate has run these steps. Variables that were set after they were sent are still to be exported. */
  noteAccepted({ steps }: CommandOptions): void {
    if (steps.length === 0) return;
    if (this.#unexported && steps.includes(exportStep(this.#unexported))) this.#unexported = undefined;
    this.#steps = steps.includes(this.protocol.sudoStep) ? ['_hive_unwrap_sudo'] : [];
  }
}
