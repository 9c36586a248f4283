import { painter } from '../report/paint.js';
import { type Context, findCommand, usageOf } from './command.js';

export function showHelp({ commands, frontend }: Context, { name }: { name?: string }): void {
  const paint = painter(frontend.colour);
  if (name !== undefined) {
    const command = findCommand(commands, name.replace(/^:/, ''));
    const aliases = command.aliases && `Also ${command.aliases.map((alias) => `:${alias}`).join(', ')}`;
    const lines = [command.summary, command.details, aliases].filter(Boolean).map((line) => `  ${line}\n`);
    frontend.show(`${paint('bold', usageOf(command))}\n${lines.join('')}`);
  } else if (frontend.ui) {
    frontend.ui.help();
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
