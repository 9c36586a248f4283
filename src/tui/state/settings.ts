import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { configFolder } from '../../hosts/files.js';
import { DEFAULT_DANGERS } from '../../session/dangers.js';
import { excerpt } from '../../text/clean.js';
import { readTextFile } from '../../text/decode.js';
import { causeOf, UsageError } from '../../text/errors.js';
import { didYouMean } from '../../text/suggest.js';

export interface Settings {
  /** Lines that ask first when they go to several hosts. */
  readonly confirm: readonly RegExp[];
}

const DEFAULTS: Settings = { confirm: DEFAULT_DANGERS };

export function loadSettings(env: NodeJS.ProcessEnv): Settings {
  const path = join(configFolder(env), 'settings.json');
  return existsSync(path) ? parseSettings(readTextFile(path, 'settings'), path) : DEFAULTS;
}

export function parseSettings(text: string, path: string): Settings {
  const mistake = ({ offset }: { offset: number }, cause: string): UsageError =>
    new UsageError(`${path}:${text.slice(0, offset).split('\n').length}: ${cause}`);
  const patternOf = (node: Node): RegExp => {
    if (node.type !== 'string') throw mistake(node, 'each entry of "confirm" must be a regular expression in quotes');
    try {
      return new RegExp(node.value);
    } catch (error) {
      throw mistake(node, excerpt(causeOf(error)));
    }
  };

  const errors: ParseError[] = [];
  const root = treeOf(text, path, errors);
  const [error] = errors;
  if (error) {
    const cause = printParseErrorCode(error.error).replace(/(?<=.)[A-Z]/g, ' $&');
    throw mistake(error, `this is not JSON: ${cause.toLowerCase()}`);
  }
  if (root && root.type !== 'object') throw mistake(root, 'expected an object, such as { "confirm": ["^reboot"] }');

  let settings = DEFAULTS;
  for (const { children: [key, value] = [] } of root?.children ?? []) {
    if (!key || !value) continue;
    const name = excerpt(key.value);
    if (key.value !== 'confirm') throw mistake(key, `unknown setting "${name}"${didYouMean(name, ['confirm'])}`);
    if (value.type !== 'array') throw mistake(value, '"confirm" must be a list of regular expressions');
    settings = { confirm: (value.children ?? []).map(patternOf) };
  }
  return settings;
}

function treeOf(text: string, path: string, errors: ParseError[]): Node | undefined {
  try {
    return parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  } catch (error) {
    throw error instanceof RangeError ? new UsageError(`${path}: it is nested too deeply`) : error;
  }
}
