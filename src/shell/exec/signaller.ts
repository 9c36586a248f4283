import type { Connection, Process } from '../../transport/transport.js';
import { killCommand, type Order } from './command-line.js';

const SIGNALS = { interrupt: 'INT', stop: 'TERM' } as const;

type Route =
  /** Until the pid comes, the server may be running a forced command, which a second channel would run again. */
  | { readonly kind: 'unknown'; readonly waiting: Set<Order> }
  | { readonly kind: 'request' }
  | { readonly kind: 'closed' }
  | { readonly kind: 'second-channel'; readonly pid: number; readonly since: number };

/**
 * Gets signals to a remote command. Many servers ignore a request for one (OpenSSH does for root), so a second
 * channel runs `kill` where it can.
 */
export class Signaller {
  #route: Route = { kind: 'unknown', waiting: new Set() };
  readonly #killers: Process[] = [];
  readonly #underWay: Promise<void>[] = [];
  readonly #connection: Connection;
  readonly #process: Process;
  readonly #sudoToken: string | undefined;

  constructor(connection: Connection, process: Process, sudoToken: string | undefined) {
    this.#connection = connection;
    this.#process = process;
    this.#sudoToken = sudoToken;
  }

  /**
   * Takes the command's pid, or undefined for a command that reports none, and sends the orders that were waiting for
   * it.
   */
  learn(pid: number | undefined): void {
    if (this.#route.kind !== 'unknown') return;
    const { waiting } = this.#route;
    // To `kill`, the groups 0 and 1 mean "mine" and "everyone".
    const usable = pid !== undefined && pid > 1 && this.#connection.channelsShareHost;
    this.#route = usable ? { kind: 'second-channel', pid, since: performance.now() } : { kind: 'request' };
    for (const order of waiting) this.send(order);
  }

  send(order: Order): void {
    const route = this.#route;
    const sudoToken = this.#sudoToken;
    const request = (): void => this.#process.signal(SIGNALS[order]);
    if (route.kind === 'unknown') {
      route.waiting.add(order);
    } else if (route.kind === 'request') {
      request();
    } else if (route.kind === 'second-channel') {
      const ageSeconds = (performance.now() - route.since) / 1000;
      const command = killCommand(order, { pid: route.pid, ageSeconds, sudoToken });
      // The second channel can be refused, as under MaxSessions 1.
      this.#underWay.push(this.#succeeds(command).then((succeeded) => (succeeded ? undefined : request()), request));
    }
  }

  /** Resolves once the host has every order, so that the connection may close. */
  async delivered(): Promise<void> {
    await Promise.all(this.#underWay);
  }

  /** Releases the second channels. An order that the host has taken is still carried out. */
  close(): void {
    this.#route = { kind: 'closed' };
    for (const killer of this.#killers) killer.close();
  }

  async #succeeds(command: string): Promise<boolean> {
    const killer = await this.#connection.exec(command);
    this.#killers.push(killer);
    if (this.#route.kind === 'closed') killer.close();
    killer.stdin.end();
    killer.stdout.resume();
    killer.stderr.resume();
    const ending = await killer.ended;
    return ending.kind === 'exit' && ending.code === 0;
  }
}
