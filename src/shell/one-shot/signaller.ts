import type { Connection, Process } from '../../transport/transport.js';
import { killCommand, type Order } from './kill-script.js';

const SIGNALS = { interrupt: 'INT', stop: 'TERM' } as const;

/**
 * Gets signals to a remote command. Many servers ignore a request for one (OpenSSH does for root), so a second
 * channel runs `kill` where it can. That needs the pid, which also proves that the server forces no command.
 */
export class Signaller {
  private reported?: { readonly pid: number; readonly at: number };
  private readonly waiting = new Set<Order>();
  private readonly underWay: Promise<void>[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly process: Process,
    private readonly sudoToken: string | undefined,
  ) {}

  learn(pid: number): void {
    // To `kill`, the groups 0 and 1 mean "mine" and "everyone".
    if (pid <= 1 || !this.connection.channelsShareHost) return;
    this.reported = { pid, at: performance.now() };
    for (const order of this.waiting) this.send(order);
    this.waiting.clear();
  }

  send(order: Order): void {
    const request = (): void => this.process.signal(SIGNALS[order]);
    if (!this.reported) {
      this.waiting.add(order);
      request();
      return;
    }
    const { pid, at } = this.reported;
    const command = killCommand(order, { pid, ageSeconds: (performance.now() - at) / 1000, sudoToken: this.sudoToken });
    // The second channel can be refused, as under MaxSessions 1.
    this.underWay.push(this.succeeds(command).then((succeeded) => (succeeded ? undefined : request()), request));
  }

  /** Resolves once the host has every order, so that the connection may close. */
  async delivered(): Promise<void> {
    await Promise.all(this.underWay);
  }

  private async succeeds(command: string): Promise<boolean> {
    const killer = await this.connection.exec(command);
    killer.stdin.end();
    killer.stdout.resume();
    killer.stderr.resume();
    const ending = await killer.ended;
    return ending.kind === 'exit' && ending.code === 0;
  }
}
