import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { codeOf } from '../text/errors.js';
import type { Identities } from './keys/identities.js';
import { isSupportedType } from './keys/signatures.js';
import type { KnownHosts } from './known-hosts/known-hosts.js';
import type { Login } from './login/login.js';
import { typeOf } from './wire-format.js';

/** klist reads a local cache; this only ends a hang. */
const KLIST_LIMIT_MS = 3000;
/** One burst of logins shares the answer; a later one sees a kinit that was run since. */
const TICKET_CHECK_LIFE_MS = 10_000;

function hasKerberosTicket(): Promise<boolean> {
  return new Promise((resolve) => {
    execFile('klist', ['-s'], { timeout: KLIST_LIMIT_MS }, (error) => {
      if (codeOf(error) !== 'ENOENT') return resolve(!error);
      // The library can be there without its tools.
      const cache = process.env.KRB5CCNAME?.replace(/^FILE:/, '') ?? `/tmp/krb5cc_${process.getuid?.()}`;
      resolve(!cache.startsWith('/') || existsSync(cache));
    });
  });
}

/** Tells, before any connection is made, which hosts need OpenSSH. */
export class TransportChoice {
  readonly #knownHosts: KnownHosts;
  readonly #identities: Identities;
  #ticket: { readonly at: number; readonly held: Promise<boolean> } | undefined;

  constructor(knownHosts: KnownHosts, identities: Identities) {
    this.#identities = identities;
    this.#knownHosts = knownHosts;
  }

  /** What the host's set-up asks for that ssh2 cannot do. */
  async beyondSsh2(login: Login): Promise<string | undefined> {
    const { host, settings } = login;
    if (settings.beyondSsh2) return settings.beyondSsh2;
    if (this.#knownHosts.authoritiesFor(settings.hostKeys).some((key) => !isSupportedType(typeOf(key)))) {
      return 'known_hosts has a @cert-authority whose kind of key ssh2 lacks';
    }
    // The other keys might get in, but if they did not, the server would count a failed login against the user.
    if (host.transport !== 'ssh2' && settings.methods.includes('publickey')) {
      const { beyondSsh2 } = await this.#identities.offerFor(login);
      if (beyondSsh2) return beyondSsh2;
    }
    if (!settings.gssapi) return undefined;
    if (!this.#ticket || performance.now() - this.#ticket.at > TICKET_CHECK_LIFE_MS) {
      this.#ticket = { at: performance.now(), held: hasKerberosTicket() };
    }
    return (await this.#ticket.held) ? 'GSSAPI is on and there is a Kerberos ticket' : undefined;
  }
}

/** Why OpenSSH should log in to a host that ssh2 could reach. */
export function preferenceForOpenssh({ host, settings: { path }, canAsk }: Login): string | undefined {
  if (host.transport === 'openssh') return 'it was asked for';
  // Under ssh2 that ssh would ask on hive's own terminal, for every host at once, while the time limit runs.
  const mayAsk = canAsk && path.kind === 'command' && /(^|[\s/"'])ssh\s/.test(path.command);
  return mayAsk && host.transport !== 'ssh2' ? 'the ssh of its ProxyCommand may ask something' : undefined;
}
