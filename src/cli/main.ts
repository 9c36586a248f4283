#!/usr/bin/env node
// Kept small, so that --version loads nothing else.
declare const HIVE_VERSION: string;

const args = process.argv.slice(2);
if (args.length === 1 && args[0] === '--version') console.log(`hive ${HIVE_VERSION}`);
else {
  const { start } = await import('./start.js').catch((error: Error) => {
    console.error(`hive: cannot start: ${error.message}`);
    process.exit(1);
  });
  await start(args, HIVE_VERSION);
}

export {};
