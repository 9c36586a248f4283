import type { Ending } from '../transport/transport.js';

export function whyShellEnded(ending: Ending): string {
  if (ending.kind === 'exit') return `the shell exited with code ${ending.code}`;
  return ending.kind === 'signal' ? `the shell was killed by SIG${ending.signal}` : ending.reason;
}
