// A caller's own variables, in shells and connections that other callers use too.
import type { Variables } from '../hosts/values/table.js';
import type { Shell } from '../shell/persistent/shell.js';
import type { Run } from './events.js';
import type { StartTask } from './task.js';

/** The caller's variables that each persistent shell was last given. */
const given = new WeakMap<Shell, Variables | undefined>();

/** Wraps `task` so that it runs with these variables, and with none that an earlier task left in the shell. */
export function withVariables(
  task: StartTask,
  channel: Run['channel'],
  variablesOf: (host: string) => Variables | undefined,
): StartTask {
  return (worker, context, run) => {
    const variables = variablesOf(worker.name);
    const { shell, env } = context;
    if (channel === 'shell' && shell && given.get(shell) !== variables) {
      // A variable that had replaced one of the inventory's gets that value back. Any other is removed.
      const hostEnv = new Map(Object.entries(env));
      const undone = Object.keys(given.get(shell) ?? {}).map((name) => [name, hostEnv.get(name)] as const);
      shell.setEnv({ ...Object.fromEntries(undone), ...variables });
      given.set(shell, variables);
    }
    return task(worker, variables ? { ...context, env: { ...env, ...variables } } : context, run);
  };
}
