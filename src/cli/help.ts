import { ALL_OPTIONS, type Option, synopsisOf } from './options.js';

const WIDTH = 80;
const FAMILIES: readonly Option['family'][] = ['hosts', 'login', 'running', 'output', 'sessions', 'other'];

const EXAMPLES = `  hive --demo                       try it on six built-in hosts
  hive 'web[01-20]' db1             one shell for them all; F1 for help
  hive -b -w 'web[01-20]' uname -r  one command; equal answers are shown once
  hive --summary -g web df -h       which hosts of the group stand out?
  hive -g web :roll 1,4 ./upgrade   one host, then 4 at a time; stop on failure
`;

const FOOTER = `Exit: 0 all ok, 1 failed somewhere, 2 wrong call, 3 unreachable or timed out
hive --help -v explains each option; so does man hive.
`;

export const NO_HOSTS = `hive: no hosts named, and no inventory found\n\n${EXAMPLES}\nUsage: hive [OPTIONS] [HOSTS…] [-- COMMAND]; hive --help lists the options.\n`;

/** The short help, which must fit a terminal of 80 by 24. */
export function shortHelp(): string {
  const families = FAMILIES.map((family) =>
    wrap(
      family,
      optionsOf(family).map((option) => synopsisOf(option, '/')),
    ),
  );
  return `Examples:\n${EXAMPLES}\nUsage: hive [OPTIONS] [HOSTS…] [-- COMMAND]\n${families.join('')}${FOOTER}`;
}

export function longHelp(): string {
  const width = Math.max(...ALL_OPTIONS.map((option) => synopsisOf(option).length));
  const lines = (family: Option['family']): string =>
    optionsOf(family)
      .map((option) => `  ${synopsisOf(option).padEnd(width)}  ${option.summary}\n`)
      .join('');
  return `Examples:\n${EXAMPLES}${FAMILIES.map((family) => `\n${family}\n${lines(family)}`).join('')}`;
}

function optionsOf(family: Option['family']): Option[] {
  return ALL_OPTIONS.filter((option) => option.family === family);
}

function wrap(label: string, items: readonly string[]): string {
  const indent = ' '.repeat(8);
  let text = '';
  let line = label.padEnd(indent.length);
  for (const item of items) {
    if (line.length + 2 + item.length > WIDTH) {
      text += `${line}\n`;
      line = indent;
    }
    line += `  ${item}`;
  }
  return `${text}${line}\n`;
}
