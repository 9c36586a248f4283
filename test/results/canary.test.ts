import { expect, it } from 'vitest';
import { CanaryComparison } from '../../src/results/canary.js';
import { finishNow } from '../../src/results/steps.js';
import { answer } from './scenes/scene.js';

/** The first text is the canary's. The hosts are web1, web2 and so on. */
function compare([first = '', ...others]: string[]): CanaryComparison {
  const comparison = new CanaryComparison(answer('web1', first), 10);
  for (const [index, text] of others.entries()) finishNow(comparison.add(answer(`web${index + 2}`, text)));
  return comparison;
}

it.each([
  ['started at 09:14:02', 'started at 09:15:40'],
  [
    'Active: active (running) since Tue 2031-03-04 09:14:02 UTC; 2s ago',
    'Active: active (running) since Tue 2031-03-04 09:15:40 UTC; 15ms ago',
  ],
  ['Main PID: 812 (nginx)', 'Main PID: 40311 (nginx)'],
  ['systemd[1]: app[77]: ready', 'systemd[1]: app[91]: ready'],
  ['48211', '48377'],
  ['drained web1.example.com from WEB1', 'drained web2.example.com from WEB2'],
  ['Fetched 12.4 MB in 2s (6,201 kB/s)', 'Fetched 12.4 MB in 3s (4,100 kB/s)'],
  ['ready after 3 seconds on 10.0.0.1', 'ready after 4 seconds on 10.0.0.2'],
  ['container 3f2a9c1be0d4 in /tmp/tmp.aXbQwe', 'container 91b0c7d2e5aa in /tmp/tmp.Zk3Pq9'],
  ['10%\r100%\ndone....\n', '55%\r100%\ndone..\n'],
  ['one\ntwo\n', 'two\n\none\n'],
  ['peers: web1 web2', 'peers: web1 web2'],
])('sees no difference between %j and %j', (canary, second) => {
  expect(compare([canary, second]).differencesOf('web2')).toEqual([]);
});

it.each([
  ['now running 2.4.1', 'now running 2.3.9'],
  ['release 2.4', 'release 2.3'],
  ['workers = 4', 'workers = 8'],
  ['0 upgraded at 09:14:02', '3 upgraded at 09:15:40'],
  ['HTTP/1.1 200', 'HTTP/1.1 503'],
  ['web1 is active', 'web2 is degraded'],
])('sees at the second host that %j is not %j', (expected, found) => {
  expect(compare([`same\n${expected}\n`, `same\n${found}\n`]).differencesOf('web2')).toEqual([{ found, expected }]);
});

it('names a line that only one side has', () => {
  const comparison = compare(['a\nb\n', 'a\nwarning: old config\nb\n', 'b\n']);
  expect(comparison.differencesOf('web2')).toEqual([{ found: 'warning: old config' }]);
  expect(comparison.differencesOf('web3')).toEqual([{ expected: 'a' }]);
});

it('withdraws a difference in a value that each host has of its own, and keeps the others', () => {
  const comparison = compare([
    'shard 10\nworkers 4',
    'shard 20\nworkers 4',
    'shard 30\nworkers 8',
    'shard 40\nworkers 4',
  ]);
  expect(comparison.differencesOf('web2')).toEqual([]);
  expect(comparison.differencesOf('web3')).toEqual([{ found: 'workers 8', expected: 'workers 4' }]);
});

it('goes on marking the others where the canary is the odd one', () => {
  expect(compare(['v 1', 'v 2', 'v 2', 'v 2']).differencesOf('web4')).toHaveLength(1);
});
