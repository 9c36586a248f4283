// A text file as lines that can be joined into the very same bytes, and the sections that those lines stand in.

/** A line with no indentation that starts a section all the same: `[name]`, or ssh's `Host` and `Match`. */
const HEADING = /^\s*(?:\[.*\]\s*(?:[#;].*)?$|(?:Host|Match)\s+[^\s=])/;
const BLANK_OR_COMMENT = /^\s*(?:$|[#;]|\/\/)/;
const FIRST_WORD = /[\w.-]+/;
const BYTE_ORDER_MARK = '\xef\xbb\xbf';

/** The strings hold one character for each byte, so no encoding is assumed. */
export class Lines {
  /** A byte order mark, which belongs to the file and not to its first line. */
  readonly mark: string;
  /** Each line without its line end. */
  readonly texts: string[] = [];
  /** Each line's LF or CRLF. Only the last line can have neither. */
  readonly ends: string[] = [];
  #places: Map<string, number[]> | undefined;
  #parents: number[] | undefined;

  constructor(bytes: Buffer) {
    const text = bytes.toString('latin1');
    this.mark = text.startsWith(BYTE_ORDER_MARK) ? BYTE_ORDER_MARK : '';
    const pieces = text.slice(this.mark.length).split('\n');
    const last = pieces.pop();
    for (const piece of pieces) {
      const hasReturn = piece.endsWith('\r');
      this.texts.push(hasReturn ? piece.slice(0, -1) : piece);
      this.ends.push(hasReturn ? '\r\n' : '\n');
    }
    if (!last) return;
    this.texts.push(last);
    this.ends.push('');
  }

  get length(): number {
    return this.texts.length;
  }

  has(text: string): boolean {
    return this.placesOf(text).length > 0;
  }

  /** The indexes of the lines with this text. */
  placesOf(text: string): readonly number[] {
    if (!this.#places) {
      this.#places = new Map();
      for (const [index, each] of this.texts.entries()) {
        const places = this.#places.get(each);
        if (places) places.push(index);
        else this.#places.set(each, [index]);
      }
    }
    return this.#places.get(text) ?? [];
  }

  /** The indexes at which these lines stand in a row. */
  find(block: readonly string[]): number[] {
    // The search starts from the rarest line, since a file may hold thousands of blank lines or braces.
    const counts = block.map((text) => this.placesOf(text).length);
    const rarest = counts.reduce((best, count, index) => (count < (counts[best] ?? 0) ? index : best), 0);
    return this.placesOf(block[rarest] ?? '')
      .map((place) => place - rarest)
      .filter((start) => block.every((text, offset) => this.texts[start + offset] === text));
  }

  /**
   * The first lines of the sections in which `block` would stand at `index`, innermost first. Each is a heading, or a line
   * that is indented less. Comments alone stand in no section.
   */
  sectionsOf(block: readonly string[], index: number): number[] {
    const text = block.find((each) => !isBlankOrComment(each));
    if (text === undefined) return [];
    if (!this.#parents) {
      const parents: number[] = [];
      for (const [at, each] of this.texts.entries()) parents.push(this.#enclosing(parents, at, each));
      this.#parents = parents;
    }
    const sections: number[] = [];
    for (let at = this.#enclosing(this.#parents, index, text); at >= 0; at = this.#parents[at] ?? -1) sections.push(at);
    return sections;
  }

  /** The text of the innermost of those lines. */
  sectionOf(block: readonly string[], index: number): string | undefined {
    return this.texts[this.sectionsOf(block, index)[0] ?? -1];
  }

  /** The index after the last line of the section that starts at `start`. */
  endOfSection(start: number): number {
    const first = this.texts[start] ?? '';
    let end = start + 1;
    while (end < this.length && encloses(first, this.texts[end] ?? '')) end++;
    return end;
  }

  #enclosing(parents: readonly number[], index: number, text: string): number {
    let at = index - 1;
    while (at >= 0 && !encloses(this.texts[at] ?? '', text)) at = parents[at] ?? -1;
    return at;
  }
}

export function opensSection(texts: readonly string[], index: number): boolean {
  const [text = '', next = ''] = texts.slice(index, index + 2);
  return HEADING.test(text) || (!isBlankOrComment(next) && encloses(text, next));
}

/** The first word, which in most formats names the setting. */
export function keyOf(text: string): string | undefined {
  return FIRST_WORD.exec(text)?.[0];
}

export function isBlankOrComment(text: string): boolean {
  return BLANK_OR_COMMENT.test(text);
}

/** A blank line or a comment says nothing about sections, so it counts as indented further than any other line. */
function depthOf(text: string): number {
  return isBlankOrComment(text) ? Number.POSITIVE_INFINITY : text.search(/\S/);
}

function encloses(outer: string, inner: string): boolean {
  const [outerDepth, innerDepth] = [depthOf(outer), depthOf(inner)];
  return outerDepth < innerDepth || (outerDepth === innerDepth && HEADING.test(outer) && !HEADING.test(inner));
}
