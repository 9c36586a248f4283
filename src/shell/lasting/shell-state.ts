import type { Traits } from '../syntax/traits.js';
import type { Mark } from './marks.js';
import type { CommandOptions } from './protocol.js';

/** What earlier commands have left in a shell, and so what must be done around the next one. */
export class ShellState {
  lastExit = 0;
  /** The last line came back, although echo should be off. */
  echoes = false;
  /** Its `$-`. */
  #shellFlags = '';
  #inLightLoop = false;
  #mayHaveJobs = false;
  #mayTrapErrors = false;

  noteEnd({ shellFlags, light }: Extract<Mark, { kind: 'end' }>): void {
    this.#shellFlags = shellFlags;
    this.#inLightLoop = light;
  }

  /** Whether the shell waits in the light loop, and the command needs nothing done around it. */
  takesLightly(traits: Traits): boolean {
    return this.#inLightLoop && this.lastExit === 0 && traits.isShortAndPlain && this.#suitsLightLoop(traits);
  }

  /** Counts the command as given. */
  choresFor(traits: Traits, wanted: Pick<CommandOptions, 'remember' | 'echo'>): CommandOptions {
    this.#mayTrapErrors ||= traits.trapsErrors;
    const chores = {
      remember: wanted.remember,
      echo: wanted.echo,
      lastExit: this.lastExit,
      traces: this.#shellFlags.includes('x'),
      shieldsEval: this.#actsOnErrors,
      startsJob: traits.startsJob,
      reportJobs: this.#mayHaveJobs,
      repairBefore: this.echoes,
      repairAfter: !traits.onlyLooks,
      thenLight: false,
    };
    this.#mayHaveJobs ||= traits.startsJob;
    return chores;
  }

  get #actsOnErrors(): boolean {
    return this.#mayTrapErrors || this.#shellFlags.includes('e');
  }

  #suitsLightLoop({ onlyLooks }: Traits): boolean {
    const showsOwnWork = this.echoes || /[vx]/.test(this.#shellFlags);
    return onlyLooks && !showsOwnWork && !this.#mayHaveJobs && !this.#actsOnErrors;
  }
}
