import type { Interpreter } from '../commands/interpreter.js';
import type { Call } from './call.js';

/** Starts the logs and recordings that the call asks for. The function that it gives completes them. */
export async function startAudit(call: Call, interpreter: Interpreter): Promise<() => void> {
  const { engine } = interpreter;
  await interpreter.logTo(call.logDir);
  const warn = (text: string): void => void engine.emit('notice', { level: 'error', text });
  const source = engine.options.oneShot ? 'output' : 'terminal';
  const recordings =
    call.recordDir === undefined
      ? undefined
      : (await import('../report/recording.js')).startRecordings(engine, call.recordDir, engine.size, warn, source);
  return () => {
    interpreter.close();
    recordings?.close();
  };
}
