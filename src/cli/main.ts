#!/usr/bin/env node
// Kept small, so that --version loads nothing else.
declare const HIVE_VERSION: string;

const args = process.argv.slice(2);
if (args.length === 1 && args[0] === '--version') console.log(`hive ${HIVE_VERSION}`);
else await (await import('./program.js')).runProgram(args, HIVE_VERSION);

export {};
