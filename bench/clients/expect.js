// Waits for the mark at the end of a file that cat prints on a terminal, and says how much came before it.
import { pathToFileURL } from 'node:url';

const [library, file] = process.argv.slice(2);
const { spawn } = await import(pathToFileURL(library).href);
const child = spawn('cat', [file], { timeoutMs: Number.POSITIVE_INFINITY });
const { before } = await child.expect(/END \d+!/);
console.log(before.length);
await child.close();
