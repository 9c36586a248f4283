// Records a terminal session, as script(1) does. `cat FILE` shows it again.
//   node record.js [FILE]
import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { finished } from 'node:stream/promises';
import { spawn } from 'hive-shell';

const file = process.argv[2] ?? 'typescript';
const log = createWriteStream(file, { mode: 0o600 });
await once(log, 'open');

console.log(`Recording to ${file}. Leave the shell to stop.`);
const shell = spawn(process.env.SHELL ?? 'sh', [], { logRead: log });
await shell.interact({ escape: null });
const { exitCode } = await shell.wait();
await shell.close();
await finished(log.end());

console.log(`Recorded to ${file}.`);
process.exitCode = exitCode ?? 1;
