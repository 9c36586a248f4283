import type { HostSet } from '../hosts/host-set.js';
import type { HostPool } from '../pool/host-pool.js';
import type { SharedSudoPassword } from '../pool/sudo-password.js';
import { Resumable } from './resumable.js';

/** What one caller of a kept session leaves for later ones. */
export interface SharedState {
  /** The groups that `:group` has made. */
  readonly groups: Map<string, HostSet>;
  /** Every caller's `:roll`, so that one that outlived its terminal can be resumed from another. */
  readonly rollouts: Resumable;
  /** The password that `:sudo` was given. */
  sudoPassword?: SharedSudoPassword;
}

const BY_POOL = new WeakMap<HostPool, SharedState>();

export function sharedStateOf(pool: HostPool): SharedState {
  const state = BY_POOL.get(pool) ?? { groups: new Map(), rollouts: new Resumable(pool) };
  BY_POOL.set(pool, state);
  return state;
}
