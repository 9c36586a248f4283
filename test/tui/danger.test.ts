import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { UsageError } from '../../src/text/errors.js';
import { DEFAULT_DANGERS, dangerIn } from '../../src/tui/input/danger.js';
import { parseSettings } from '../../src/tui/state/settings.js';

describe('the default list', () => {
  it.each([
    'reboot',
    'sudo reboot',
    'sudo -u root -H /sbin/reboot -f',
    'uptime; reboot',
    'apt upgrade -y&&reboot',
    'ls # first\nreboot',
    'X=1 nohup timeout 5s shutdown -h now &',
    'if true; then poweroff; fi',
    'systemctl --force reboot',
    '\\rm -rf /srv',
    'rm -fr x',
    'rm -f -R x',
    'rm x --force --recursive',
    'find . -name x | xargs -n 1 rm -rf',
    'find /srv -exec rm -rf {} +',
    'mkfs.ext4 /dev/sdb',
    'dd if=/dev/zero of=/dev/sda',
    'cat image >/dev/sda',
    "sudo sh -c 'sync; reboot'",
    'su - root -c "reboot"',
    'echo "$(reboot)"',
    'echo `reboot`',
    're"boot"',
    'chown -R me /',
  ])('asks before %j', (line) => {
    expect(dangerIn(line, DEFAULT_DANGERS)).toBeDefined();
  });

  it.each([
    'grep reboot log',
    'last reboot',
    'sudo last reboot | head',
    'echo "a; reboot"',
    "echo 'rm -rf /'",
    'ls # ; reboot',
    'cat /var/run/reboot-required',
    'command -v reboot',
    'man mkfs',
    'rm -f old-report',
    'rm --force x',
    'shutdown -c',
    'systemctl status reboot.target',
    'dd if=/dev/sda of=/dev/null',
    'ls 2>/dev/null',
    'chown -R me /srv/app',
  ])('lets %j pass', (line) => {
    expect(dangerIn(line, DEFAULT_DANGERS)).toBeUndefined();
  });

  it('reads any line, however long', () => {
    const line = fc
      .array(fc.constantFrom(...'a \'"\\$()`;#\n<>&', 'sudo ', 'eval ', 'sh -c '))
      .map((parts) => parts.join(''));
    fc.assert(fc.property(line, (text) => dangerIn(`reboot\n${text}`, DEFAULT_DANGERS) === 'reboot'));
    expect(dangerIn(`echo "${'a\\"'.repeat(300_000)}" ${'x '.repeat(100_000)}; reboot`, DEFAULT_DANGERS)).toBe(
      'reboot',
    );
  });
});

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
