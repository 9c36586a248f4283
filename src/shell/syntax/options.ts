export interface ProgramArguments {
  /** The options are listed by name, without dashes. A flag's value is empty. */
  readonly options: ReadonlyMap<string, string>;
  readonly operands: readonly string[];
}

/**
 * Reads another program's arguments as getopt would. `known` lists option names, with `=` after those that take a
 * value; any other option gives undefined. Options end at the first operand, unless they may stand `anywhere`.
 */
export function readProgramArguments(
  words: readonly string[],
  known: string,
  place?: 'anywhere',
): ProgramArguments | undefined {
  const names = new Set(known.split(/\s+/));
  const options = new Map<string, string>();
  const operands: string[] = [];
  const rest = [...words];
  for (let word = rest.shift(); word !== undefined && word !== '--'; word = rest.shift()) {
    if (!word.startsWith('-')) {
      operands.push(word);
      if (place === 'anywhere') continue;
      break;
    }
    for (const [name, attached] of optionsIn(word)) {
      if (names.has(`${name}=`)) {
        const value = attached || rest.shift();
        if (value === undefined) return undefined;
        options.set(name, value);
        break;
      }
      if (!names.has(name)) return undefined;
      options.set(name, '');
    }
  }
  return { options, operands: [...operands, ...rest] };
}

/** Returns each option that the word could hold, with the text that would be its value. */
function optionsIn(word: string): [name: string, attached: string][] {
  if (word === '-') return [['-', '']];
  if (!word.startsWith('--')) return Array.from(word.slice(1), (letter, index) => [letter, word.slice(index + 2)]);
  const [name = '', ...value] = word.slice(2).split('=');
  return [[name, value.join('=')]];
}
