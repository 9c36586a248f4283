import type { Session } from '../commands/session.js';
import { COMMANDS } from '../commands/table.js';
import type { HostSet } from '../hosts/host-set.js';
import { CTRL_D } from '../text/control-key.js';
import { counted } from '../text/units.js';
import type { TerminalSize } from '../transport/transport.js';
import { reportFailedLogins } from './fold/failed-logins.js';
import type { Timeline } from './fold/timeline.js';
import { HostQuestions } from './input/asks.js';
import type { Vocabulary } from './input/complete.js';
import { bytesFor } from './panes/forward.js';
import type { Input } from './terminal/decoder.js';
import { Throttle } from './throttle.js';
import { Monitor } from './view/monitor.js';
import { Stage } from './view/stage.js';

/** The parts of the interface that exist once there are hosts. */
export class Link {
  readonly monitor: Monitor;
  readonly stage: Stage;
  readonly questions: HostQuestions;
  readonly throttle: Throttle;
  readonly vocabulary: Vocabulary;

  constructor(
    readonly session: Session,
    timeline: Timeline,
    area: () => TerminalSize,
    changed: () => void,
  ) {
    const { engine } = session;
    this.monitor = new Monitor(engine, changed);
    this.stage = new Stage(this.monitor, timeline, area);
    this.questions = new HostQuestions(
      () => this.monitor.pollQuestions(),
      (hosts, text, secret) => engine.answer(hosts, text, { secret }),
    );
    this.vocabulary = {
      commands: COMMANDS,
      hostWords: () => [...engine.groupNames().map((name) => `@${name}`), 'all', ...engine.hosts],
      remotePaths: (prefix) => engine.completePath(prefix),
    };
    timeline.watch(this.monitor);
    reportFailedLogins(engine, timeline);
    this.throttle = new Throttle(engine);
    session.on('queue', changed);
    engine.on('roundEnd', changed);
  }

  get logins(): { done: number; total: number } {
    const { engine } = this.session;
    const done = engine.hosts.filter((host) => engine.stateOf(host).kind !== 'connecting').size;
    return { done, total: engine.hosts.size };
  }

  get busy(): boolean {
    const { done, total } = this.logins;
    return done < total || this.session.queued.length > 0 || this.monitor.running.size > 0;
  }

  /** Whether a command runs on after Ctrl-C, so that another would kill it. */
  get resisting(): boolean {
    return this.session.engine.members().some(({ shell }) => shell?.job?.interrupted);
  }

  /** What leaving now would cut short. */
  get unfinished(): string[] {
    const { running } = this.monitor;
    const { queued } = this.session;
    return [
      ...(running.size > 0 ? [`hung up while a command was running on ${running}`] : []),
      ...(queued.length > 0 ? [`dropped ${counted(queued.length, 'queued line')}`] : []),
    ];
  }

  endInput(): HostSet {
    const hosts = this.monitor.running.intersect(this.monitor.shown);
    this.session.engine.write(hosts, CTRL_D);
    return hosts;
  }

  forward(hosts: HostSet, input: Input): void {
    for (const host of hosts) this.session.engine.write([host], bytesFor(input, this.stage.emulators.of(host)?.modes));
  }
}
