// Apart from spawn.ts, whose declarations are public and so must not mention a transport's types.
import type { Terminal, TerminalSize } from '../transport/transport.js';
import type { Child, ChildOptions } from './child.js';
import { terminalEndpoint } from './endpoint.js';
import { EndpointChild } from './endpoint-child.js';

/** Makes a child of a terminal that was opened with `size`. Closing the child closes it, but not its connection. */
export function fromTerminal(terminal: Terminal, size: TerminalSize, options: ChildOptions = {}): Child {
  return new EndpointChild(() => terminalEndpoint(terminal), size, options);
}
