// A rough reading of a shell line, good enough to see which programs it starts. It guards against slips, not malice.

const TOKEN =
  /(?<space>[ \t]+|\\\n)|(?<redirect>\d*(?:&>>?|[<>]&|>>|>\||<<<|<<-?|[<>]))|(?<operator>\$\(|[;&|()`\n])|(?<single>'[^']*'?)|(?<double>"(?:[^"\\]+|\\.)*"?)|(?<plain>\\.?|\$|[^ \t;&|()`\n<>'"\\$]+)/gs;

/** Programs that run the rest of their line, with those of their options that take a value. */
const WRAPPERS: ReadonlyMap<string, RegExp | undefined> = new Map([
  ['sudo', /^-[A-Za-z]*[ugpChDRrtTU]$|^--(user|group|prompt|chdir|host)$/],
  ['doas', /^-[uC]$/],
  ['env', /^-[uC]$/],
  ['nice', /^-n$/],
  ['ionice', /^-[cn]$/],
  ['timeout', /^-[sk]$/],
  ['watch', /^-n$/],
  ['xargs', /^-[IEdanLPs]$/],
  ...'nohup setsid time exec command builtin busybox stdbuf if then elif else while until do ! {'
    .split(' ')
    .map((name) => [name, undefined] as const),
]);
const SHELLS = /^(?:(?:ba|da|z|k|mk|a)?sh|su|runuser)$/;
const ASSIGNMENT = /^\w+=/;
const DURATION = /^[\d.]+[smhd]?$/;
// Deeper quoting than anyone types.
const MAX_DEPTH = 4;

/** Each command of the line as `program word word…`: unquoted, less the program's folder, sudo and its kin. */
export function simpleCommands(line: string, depth = 0): string[] {
  if (depth > MAX_DEPTH) return [];
  const { commands, substitutions } = split(line);
  return [
    ...commands.flatMap((words) => unwrap(words, depth)),
    ...substitutions.flatMap((inner) => simpleCommands(inner, depth + 1)),
  ];
}

function split(line: string): { commands: string[][]; substitutions: string[] } {
  const commands: string[][] = [];
  const substitutions: string[] = [];
  let words: string[] = [];
  let word: string | undefined;
  let inComment = false;
  let from = 0;
  while (from <= line.length) {
    TOKEN.lastIndex = inComment ? line.indexOf('\n', from) >>> 0 : from;
    const match = TOKEN.exec(line);
    const { redirect, operator, single, double, plain } = match?.groups ?? {};
    from = match ? TOKEN.lastIndex : line.length + 1;
    inComment = word === undefined && plain?.[0] === '#';
    if (inComment) continue;
    const piece = plain?.replace(/^\\/, '') ?? (single ?? double)?.replace(/^['"]|['"]$/g, '');
    if (double) substitutions.push(...(double.match(/(?<=(?<!\\)\$\()[^)]*|(?<=(?<!\\)`)[^`]*(?=`)/g) ?? []));
    if (piece !== undefined) {
      word = (word ?? '') + piece;
      continue;
    }
    if (word !== undefined) words.push(word);
    word = undefined;
    if (redirect) words.push(redirect);
    if (operator || !match) {
      commands.push(words);
      words = [];
    }
  }
  return { commands, substitutions };
}

function unwrap(words: readonly string[], depth: number): string[] {
  let wrapper: string | undefined;
  for (let at = 0; at < words.length && depth <= MAX_DEPTH; at++) {
    const word = words[at] ?? '';
    const program = word.slice(word.lastIndexOf('/') + 1);
    if (ASSIGNMENT.test(word)) continue;
    if (wrapper === 'command' && /^-[vV]$/.test(word)) return [];
    if (wrapper && (word.startsWith('-') || DURATION.test(word))) {
      if (WRAPPERS.get(wrapper)?.test(word)) at++;
    } else if (WRAPPERS.has(program)) {
      wrapper = program;
    } else {
      const rest = words.slice(at + 1);
      return [[program, ...rest].join(' '), ...startedBy(program, rest, depth + 1)];
    }
  }
  return [];
}

function startedBy(program: string, words: readonly string[], depth: number): string[] {
  const after = (option: RegExp): readonly string[] => {
    const at = words.findIndex((word) => option.test(word));
    return at < 0 ? [] : words.slice(at + 1);
  };
  if (program === 'eval') return simpleCommands(words.join(' '), depth);
  if (program === 'find') return unwrap(after(/^-exec(?:dir)?$/), depth);
  return SHELLS.test(program) ? simpleCommands(after(/^-[a-z]*c$/)[0] ?? '', depth) : [];
}
