import { excerpt } from '../../text/clean.js';
import { LoginError } from '../../text/errors.js';
import { quote } from '../../text/quote.js';
import { type Login, lastWords } from '../login/login.js';
import { DroppedBeforeGreeting, HostKeyRefused, NameNotResolved, UserRefused } from '../login/login-errors.js';
import { howToAllow } from '../login/old-algorithms.js';

const HUNG_UP =
  /^(\w+_exchange_identification: .*(closed|reset)|Connection (closed|reset) by|Connection to \S+ closed by|.*: Broken pipe$).*/gm;

/** Whether all that ssh said is that the connection is gone. */
export function onlyHungUp(said: string): boolean {
  return said.trim() !== '' && said.replace(HUNG_UP, '').trim() === '';
}

/** Puts what ssh printed before it gave up into the words that ssh2's failures have. */
export function diagnose(
  said: string,
  wasGreeted: boolean | undefined,
  login: Login,
  notes: Iterable<string>,
): LoginError {
  const { user, port, hostKeys, path } = login.settings;
  const direct = path.kind === 'direct';
  if (/REVOKED HOST KEY|revoked by file/.test(said)) return new HostKeyRefused('host key is revoked');
  const [, file, line] = /^Offending \S+ key in (.*):(\d+)$/m.exec(said) ?? [];
  if (file) {
    const name = /^(?:\S+ h|H)ost key for (\S+) has changed/m.exec(said)?.[1] ?? hostKeys.name;
    const whose = name === hostKeys.name ? '' : ` of ${excerpt(name)}`;
    const remedy = excerpt(`ssh-keygen -R ${quote(name)} -f ${quote(file)}`, 400);
    return new HostKeyRefused(
      `host key${whose} has changed: it differs from ${excerpt(file)}:${line}; if that is expected, run ${remedy}`,
    );
  }
  if (direct && /host key is known for .* strict checking/.test(said)) {
    return new HostKeyRefused(
      `host key is not known and StrictHostKeyChecking is yes; to trust new keys, pass ${login.vocabulary.sshOption('StrictHostKeyChecking=accept-new')}`,
    );
  }
  const [, who, methods = ''] = /^(?:(\S+): )?Permission denied \((.*)\)/m.exec(said) ?? [];
  if (methods !== '') {
    const failed = `permission denied: authentication as ${direct ? user : excerpt(who ?? user)} failed`;
    return new UserRefused([failed, ...notes, `the server takes ${excerpt(methods.replaceAll(',', ', '))}`].join('; '));
  }
  const unreached = /^ssh: connect to host \S+ port \d+: (.*)/m.exec(said)?.[1];
  if (direct && unreached) return new LoginError(`cannot connect to port ${port}: ${excerpt(unreached).toLowerCase()}`);
  const unresolved = /Could not resolve hostname \S+ (.*)/.exec(said)?.[1];
  if (direct && unresolved)
    return new NameNotResolved(`cannot resolve the host name: ${excerpt(unresolved).toLowerCase()}`);
  // Behind a proxy, ssh says the same whenever the proxy fails; then the proxy has said why.
  const others = said.replace(HUNG_UP, '');
  const wasDropped = wasGreeted === undefined ? /_exchange_identification: /.test(said) : !wasGreeted;
  if (wasDropped && onlyHungUp(said) && path.kind !== 'command') {
    return new DroppedBeforeGreeting('the server closed the connection before its SSH greeting');
  }
  const cause = lastWords(others) || lastWords(said.replace(/.*UNKNOWN port 65535/g, '')) || 'it gave no reason';
  const [, kind, offer] = /no matching (.*) found\. Their offer: (\S+)/.exec(said) ?? [];
  const remedy = kind && howToAllow(login.vocabulary, kind, offer);
  return new LoginError([`ssh failed: ${cause}`, ...(remedy ? [remedy] : []), ...notes].join('; '));
}
