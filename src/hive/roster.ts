import type { Host } from '../hosts/host.js';
import { HostSet } from '../hosts/host-set.js';
import { quote } from '../text/quote.js';
import { Member, type Surroundings } from './member.js';
import { enqueueChore } from './shell-work.js';

/** Who is in the hive. It keeps each host's `HIVE_INDEX` and `HIVE_COUNT` true as hosts come and go. */
export class Roster {
  names = HostSet.EMPTY;
  private readonly members = new Map<string, Member>();

  constructor(
    private readonly around: Surroundings,
    hosts: readonly Host[],
  ) {
    this.admit(hosts);
  }

  get(name: string): Member | undefined {
    return this.members.get(name);
  }

  membersOf(names: Iterable<string>): Member[] {
    return Array.from(names, (name) => this.members.get(name)).filter((member) => member !== undefined);
  }

  /** Logs in to those hosts that are new, and gives their names. */
  async add(hosts: readonly Host[]): Promise<HostSet> {
    const added = this.admit(hosts);
    await Promise.all(this.membersOf(added).map((member) => member.connect()));
    return added;
  }

  async drop(names: HostSet): Promise<void> {
    const closing = this.membersOf(names).map((member) => member.disconnect('dropped from the hive'));
    for (const name of names) this.members.delete(name);
    this.renumber();
    await Promise.all(closing);
  }

  /** A new login, in the directory of the last. Gives that directory if it could not be entered. */
  async reconnect(member: Member): Promise<string | undefined> {
    if (member.state.kind !== 'down') await member.disconnect('hive hung up, to reconnect');
    const { lastDirectory } = member;
    await member.connect();
    if (lastDirectory === undefined || !member.shell) return undefined;
    const { status } = await enqueueChore(member, `\\cd ${quote(lastDirectory)}`);
    return status === 'ok' ? undefined : lastDirectory;
  }

  private admit(hosts: readonly Host[]): HostSet {
    const fresh = hosts.filter(({ name }) => !this.members.has(name));
    for (const host of fresh) this.members.set(host.name, new Member(host, this.around));
    this.renumber();
    return HostSet.from(fresh.map(({ name }) => name));
  }

  private renumber(): void {
    this.names = HostSet.from(this.members.keys());
    for (const [index, member] of this.membersOf(this.names).entries()) {
      const { env } = member;
      const numbers = { HIVE_INDEX: String(index), HIVE_COUNT: String(this.names.size) };
      const changed = env.HIVE_INDEX !== numbers.HIVE_INDEX || env.HIVE_COUNT !== numbers.HIVE_COUNT;
      Object.assign(env, numbers);
      if (changed && member.shell)
        void enqueueChore(member, `export HIVE_INDEX=${index} HIVE_COUNT=${this.names.size}`);
    }
    this.around.events.emit('settings');
  }
}
