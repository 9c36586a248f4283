#!/usr/bin/env node
import { parseArguments } from './arguments.js';
import { runAsProcess } from './process-caller.js';
import { runProgram } from './program.js';
import { callSession, isSessionCall, SERVE } from './session-client.js';

declare const HIVE_VERSION: string;

await runAsProcess(async (caller) => {
  const [first, path = ''] = caller.args;
  if (first === SERVE) return (await import('./kept-session.js')).serveSession(path, HIVE_VERSION);
  const parsed = parseArguments(caller.args);
  return isSessionCall(parsed) ? callSession(caller, parsed) : runProgram(caller, parsed, HIVE_VERSION);
});
