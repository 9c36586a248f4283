export interface HereDocument {
  readonly delimiter: string;
  readonly stripsTabs: boolean;
  /** With an unquoted delimiter, substitutions run, and a backslash joins a line to the next. */
  readonly expands: boolean;
}

/** Passes over the bodies of the here-documents that one line announced. */
export class HereDocuments {
  /** These are in reverse order: the one that is being read is last. */
  #unread: HereDocument[] = [];
  #joined = '';

  get current(): HereDocument | undefined {
    return this.#unread.at(-1);
  }

  begin(documents: readonly HereDocument[]): void {
    this.#unread = documents.toReversed();
  }

  /** Returns what is left of the line as shell text, if anything. */
  skip(line: string, inSubstitution: boolean): string | undefined {
    const document = this.#unread.at(-1);
    if (!document) return line;
    const text = this.#joined + (document.stripsTabs && this.#joined === '' ? line.replace(/^\t+/, '') : line);
    if (document.expands && endsInEscape(line)) {
      // Once it is longer than the delimiter, the rest makes no difference.
      this.#joined = text.slice(0, Math.min(text.length - 1, document.delimiter.length + 1));
      return undefined;
    }
    this.#joined = '';
    // bash and ksh let the parenthesis of `$( )` follow the delimiter.
    const closes = inSubstitution && text.startsWith(document.delimiter) && text[document.delimiter.length] === ')';
    if (closes || text === document.delimiter) this.#unread.pop();
    return closes ? text.slice(document.delimiter.length) : undefined;
  }
}

function endsInEscape(line: string): boolean {
  let count = 0;
  while (line[line.length - 1 - count] === '\\') count++;
  return count % 2 === 1;
}
