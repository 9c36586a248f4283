// node summary.js LIBRARY HOSTS LINES: times summarize() on made-up answers, and prints the figures as JSON.
import { pathToFileURL } from 'node:url';
import { madeUpResults } from '../lab/answers.js';

const [library, hosts, lines] = process.argv.slice(2);
const { summarize } = await import(pathToFileURL(library));

const results = madeUpResults(Number(hosts), Number(lines));

function timed() {
  const start = performance.now();
  const summary = summarize(results);
  if (!String(summary).includes('97%') || String(summary.outliers) !== 'web7')
    throw new Error(`wrong summary:\n${summary}`);
  return performance.now() - start;
}

console.log(JSON.stringify({ firstMs: timed(), laterMs: timed() }));
