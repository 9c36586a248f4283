import { painter } from '../report/paint.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import { type Command, type Context, commandNamed, usageOf } from './command.js';

export function findCommand(commands: readonly Command[], name: string): Command {
  const found = commandNamed(commands, name);
  if (found) return found;
  const names = commands.map((command) => command.name);
  const hint = /^[a-z]/i.test(name)
    ? didYouMean(name.toLowerCase(), names, ':') || '; :help lists them'
    : '; :: sends a line that starts with a colon';
  throw new UsageError(`there is no command :${excerpt(name, 40)}${hint}`);
}

export function showHelp({ commands, frontend }: Context, [text]: readonly [string, string]): void {
  const paint = painter(frontend.colour);
  if (text !== '') {
    const command = findCommand(commands, text.replace(/^:/, ''));
    const aliases = command.aliases && `Also ${command.aliases.map((alias) => `:${alias}`).join(', ')}`;
    const lines = [command.summary, command.details, aliases].filter(Boolean).map((line) => `  ${line}\n`);
    frontend.show(`${paint('bold', usageOf(command))}\n${lines.join('')}`);
  } else if (frontend.screen) {
    frontend.screen.help();
  } else {
    const width = Math.max(...commands.map((command) => usageOf(command).length));
    const lines = commands.map((command, index) => {
      const heading = command.family === commands[index - 1]?.family ? '' : `${paint('bold', command.family)}\n`;
      const aliases = command.aliases ? ` (${command.aliases.map((alias) => `:${alias}`).join(', ')})` : '';
      return `${heading}  ${usageOf(command).padEnd(width)}  ${command.summary}${aliases}\n`;
    });
    frontend.show(lines.join(''));
  }
}
