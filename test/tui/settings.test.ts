import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DEFAULT_DANGERS, dangerIn } from '../../src/session/dangers.js';
import { UsageError } from '../../src/text/errors.js';
import { parseSettings } from '../../src/tui/state/settings.js';

describe('settings', () => {
  it('replace the list, and match commands or the whole line', () => {
    const { confirm } = parseSettings('{ /* ours */ "confirm": ["^deploy", "[|] *sh$",] }', 'settings.json');
    const asked = ['sudo ./deploy now', 'curl x | sh', 'reboot'].map((line) => dangerIn(line, confirm));
    expect(asked).toEqual(['deploy now', 'curl x | sh', undefined]);
  });

  it.each(['', '{}'])('keep the default for %j', (text) => {
    expect(parseSettings(text, 'f').confirm).toBe(DEFAULT_DANGERS);
  });

  it.each([
    ['{\n"confrim": []}', 'f:2: unknown setting "confrim"; did you mean confirm?'],
    ['{"confirm": "x"}', 'f:1: "confirm" must be a list'],
    ['{"confirm": [\n\n3]}', 'f:3: each entry'],
    ['{"confirm": ["("]}', 'f:1: Invalid regular expression'],
    ['{"confirm" []}', 'f:1: this is not JSON: colon expected'],
    ['[]', 'f:1: expected an object'],
    ['['.repeat(100_000), 'f: it is nested too deeply'],
  ])('explain mistake %#', (text, message) => {
    expect(() => parseSettings(text, 'f')).toThrow(message);
  });

  it('give a value or a usage error for any text', () => {
    fc.assert(
      fc.property(
        fc.oneof(
          fc.json(),
          fc.string(),
          fc.json().map((value) => `{"confirm":${value}}`),
        ),
        (text) => {
          try {
            return Array.isArray(parseSettings(text, 'f').confirm);
          } catch (error) {
            return error instanceof UsageError;
          }
        },
      ),
    );
  });
});
