import type { Interpreter } from '../commands/interpreter.js';
import type { CliOptions } from './call.js';

/** Starts the logs and recordings that the call asks for. The function that it gives completes them. */
export async function startAudit(call: CliOptions, interpreter: Interpreter): Promise<() => void> {
  const { session } = interpreter;
  await interpreter.logTo(call.logDir);
  const warn = (text: string): void => void session.emit('notice', { level: 'error', text });
  const source = session.options.oneShot ? 'output' : 'terminal';
  const recordings =
    call.recordDir === undefined
      ? undefined
      : (await import('../report/recording.js')).startRecordings(session, call.recordDir, session.size, warn, source);
  return () => {
    interpreter.close();
    recordings?.close();
  };
}
