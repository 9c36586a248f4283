import type { LineQueue } from '../../commands/line-queue.js';
import { COMMANDS } from '../../commands/table.js';
import type { HostSet } from '../../hosts/host-set.js';
import { CTRL_D } from '../../text/control-key.js';
import { counted } from '../../text/units.js';
import type { TerminalSize } from '../../transport/transport.js';
import { HostQuestions } from '../input/asks.js';
import type { Vocabulary } from '../input/complete.js';
import type { Input } from '../terminal/decoder.js';
import { reportFailedLogins } from '../views/fold/failed-logins.js';
import type { Timeline } from '../views/fold/timeline.js';
import { HostViews } from '../views/host-views.js';
import { Throttle } from '../views/throttle.js';
import { ViewController } from '../views/view-controller.js';

/** The parts of the interface that exist once there are hosts. */
export class Link {
  readonly hostViews: HostViews;
  readonly views: ViewController;
  readonly questions: HostQuestions;
  readonly throttle: Throttle;
  readonly vocabulary: Vocabulary;

  constructor(
    readonly queue: LineQueue,
    timeline: Timeline,
    area: () => TerminalSize,
    changed: () => void,
  ) {
    const { session } = queue;
    this.hostViews = new HostViews(session, changed);
    this.views = new ViewController(this.hostViews, timeline, area);
    this.questions = new HostQuestions(
      () => this.hostViews.pollQuestions(),
      (hosts, text, secret) => session.answer(hosts, text, { secret }),
    );
    this.vocabulary = {
      commands: COMMANDS,
      hostWords: () => [...session.groupNames().map((name) => `@${name}`), 'all', ...session.hosts],
      remotePaths: (prefix) => session.completePath(prefix),
    };
    timeline.watch(this.hostViews);
    reportFailedLogins(session, timeline);
    this.throttle = new Throttle(session);
    queue.on('queue', changed);
    session.on('runEnd', changed);
  }

  get logins(): { done: number; total: number } {
    const { session } = this.queue;
    const done = session.hosts.filter((host) => session.stateOf(host).kind !== 'connecting').size;
    return { done, total: session.hosts.size };
  }

  get busy(): boolean {
    const { done, total } = this.logins;
    return done < total || this.queue.queued.length > 0 || this.hostViews.running.size > 0;
  }

  /** Whether a command runs on after Ctrl-C, so that another would kill it. */
  get resisting(): boolean {
    return this.queue.session.workers().some(({ shell }) => shell?.info.resisting);
  }

  /** What leaving now would cut short. */
  get unfinished(): string[] {
    const { running } = this.hostViews;
    const { queued } = this.queue;
    return [
      ...(running.size > 0 ? [`hung up while a command was running on ${running}`] : []),
      ...(queued.length > 0 ? [`dropped ${counted(queued.length, 'queued line')}`] : []),
    ];
  }

  endInput(): HostSet {
    const hosts = this.hostViews.running.intersect(this.hostViews.shown);
    this.queue.session.write(hosts, CTRL_D);
    return hosts;
  }

  forward(hosts: HostSet, input: Input): void {
    for (const host of hosts) this.queue.session.write([host], this.views.keysFor(host, input));
  }
}
