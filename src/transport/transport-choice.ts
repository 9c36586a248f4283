import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { codeOf } from '../text/errors.js';
import type { SshSettings } from './config/settings.js';
import type { KnownHosts } from './known-hosts/known-hosts.js';
import type { Login } from './login/login.js';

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
  #ticket: { readonly at: number; readonly held: Promise<boolean> } | undefined;

  constructor(knownHosts: KnownHosts) {
    this.#knownHosts = knownHosts;
  }

  /** What the host's set-up asks for that ssh2 cannot do. */
  async beyondSsh2(settings: SshSettings): Promise<string | undefined> {
    if (settings.beyondSsh2) return settings.beyondSsh2;
    const certified = settings.identityFiles.find((file) => existsSync(`${file}-cert.pub`));
    if (certified && settings.methods.includes('publickey')) return `${certified} has a certificate`;
    if (this.#knownHosts.hasAuthorityFor(settings.hostKeys)) return 'known_hosts has a @cert-authority for it';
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
