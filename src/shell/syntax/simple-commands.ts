import type { HereDocument } from './here-documents.js';
import { Tokenizer, type TokenListener } from './tokenizer.js';

export interface SimpleCommand {
  /** The words have no quotes, and include any assignments. */
  readonly words: string[];
  readonly redirections: { readonly operator: string; target?: string }[];
  /** The command's output goes into a pipe or a substitution. */
  isCaptured: boolean;
}

/** Reserved words that take options or a name, which would otherwise each pass for the start of a command. */
const PREFIXES = new Set(['time', 'coproc']);

/** Finds every simple command in the text, those in substitutions too, and the body of each here-document. */
export function simpleCommands(text: string): { commands: SimpleCommand[]; hereDocuments: string[] } {
  const commands: SimpleCommand[] = [];
  const bodies = new Map<HereDocument, string>();
  const listener = (isCaptured: boolean): TokenListener => {
    /** The command being read, at each depth. */
    const open: (SimpleCommand | undefined)[] = [];
    return {
      onToken(token, depth, startsCommand) {
        let command = open[depth];
        if (token.kind === 'operator') {
          if (command && (token.text === '|' || token.text === '|&')) command.isCaptured = true;
          open[depth] = undefined;
          return;
        }
        if (startsCommand && !PREFIXES.has(command?.words[0] ?? '')) {
          command = { words: [], redirections: [], isCaptured: isCaptured || depth > 0 };
          open[depth] = command;
          commands.push(command);
        }
        const redirection = command?.redirections.at(-1);
        if (token.kind === 'redirection') command?.redirections.push({ operator: token.text });
        else if (redirection && redirection.target === undefined) redirection.target = token.text;
        else command?.words.push(token.text);
      },
      onBackticks: (inner) => new Tokenizer(listener(true)).read(inner),
      onHereDocumentLine: (line, document) => bodies.set(document, `${bodies.get(document) ?? ''}${line}\n`),
    };
  };
  new Tokenizer(listener(false)).read(text);
  for (const [{ expands }, body] of bodies) if (expands) new Tokenizer(listener(false)).readHereText(body);
  return { commands, hereDocuments: [...bodies.values()] };
}
