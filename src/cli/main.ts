#!/usr/bin/env node
// The `hive` command. It is built as CommonJS, since Node's module loader alone would double the time of a call into a
// kept session. All other calls go on in start.ts, which is built apart, as hive.js.
import { parseArguments } from './arguments.js';
import { runAsProcess } from './process-caller.js';
import { callSession, isSessionCall } from './session-client.js';

declare const HIVE_VERSION: string;

if (process.env.HIVE_DEBUG) process.setSourceMapsEnabled(true);
const args = process.argv.slice(2);
if (args.length === 1 && args[0] === '--version') console.log(`hive ${HIVE_VERSION}`);
else if (isForSession()) void runAsProcess((caller) => callSession(caller, parseArguments(args)));
else {
  import('./start.js').catch((error: Error) => {
    console.error(`hive: cannot start: ${error.message}`);
    process.exit(1);
  });
}

function isForSession(): boolean {
  try {
    return isSessionCall(parseArguments(args));
  } catch {
    // start.ts meets the same mistake, and reports it.
    return false;
  }
}
