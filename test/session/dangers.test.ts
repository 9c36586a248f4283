import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DEFAULT_DANGERS, dangerIn } from '../../src/session/dangers.js';
import { simpleCommands } from '../../src/shell/syntax/simple-commands.js';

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
    '2>/dev/null rm -rf /srv',
    '</dev/null >log X=1 sudo reboot',
    'rm >log -rf x',
    'init 6 2>/dev/null',
    '{ cat image; } 1>/dev/sda',
    'cat image | sudo tee /dev/sda',
    'chroot /mnt reboot',
    'chroot --userspec a:b /mnt rm -rf x',
    'nsenter -t 1 -m reboot',
    'flock -w 5 /run/lock reboot',
    "flock /run/lock -c 'sync; reboot'",
    'timeout -s KILL 5 reboot',
    'taskset -c 0 ionice -c3 nice -n 5 rm -r x',
    'sudo --user root reboot',
    'sudo -iu root reboot',
    "env -S 'rm -rf x'",
    'runuser -u app -- rm -rf x',
    'systemd-run --on-active=5 reboot',
    'ip netns exec a iptables -F',
    'docker exec -u root app rm -rf /data',
    'kubectl -n a exec pod -- rm -rf /data',
    'ssh -p 22 db1 sudo reboot',
    "tmux new -d 'sleep 1; reboot'",
    "trap 'reboot' EXIT",
    'time -f %e reboot',
    'time { reboot; }',
    'coproc rm -rf x',
    '! reboot',
    "cat <<E\nit's\nE\nreboot",
    'cat <<E\nit\'s " $(reboot)\nE',
    "sudo bash <<'E'\nreboot\nE",
    'sh <<< reboot',
    'echo reboot | at now',
    "printf 'sync\\nreboot\\n' | sudo sh",
    "sh -c 'echo reboot | sh'",
    "bash -o pipefail -ec -- 'reboot'",
    'su --command=reboot',
    "sh -c $'sync\\nreboot'",
    'sh -c \'"$@"\' sh reboot',
    'sh -c "sh -c \'eval eval eval eval eval reboot\'"',
    'echo "${x:-$(echo "$(reboot)")}"',
    'diff <(reboot) x',
    'echo `echo \\`reboot\\``',
    'echo $((1 + $(reboot)))',
    'case a in a) reboot;; esac',
    'f() { reboot; }',
    '(reboot)',
    'find . -exec ls {} \\; -ok sudo rm -r {} \\;',
    'xargs -I{} sh -c "rm -rf {}"',
    '$SUDO reboot',
    'RM=rm; $RM -rf x',
    '$(which reboot)',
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
    'cat <<E\nreboot\nE',
    "cat <<'E'\n$(reboot)\nE",
    'case $1 in reboot) echo no;; halt) ;; esac',
    'for x in reboot halt; do echo $x; done',
    'sudo -n grep reboot log',
    'xargs -0 grep reboot',
    'ssh db1 last reboot',
    'docker logs app reboot',
    'bash check.sh | grep reboot',
    'if $ok; then echo reboot needed; fi',
    'echo reboot needed | mail root',
    'shutdown -c 2>/dev/null',
    '[[ -f a && reboot = $b ]]',
  ])('lets %j pass', (line) => {
    expect(dangerIn(line, DEFAULT_DANGERS)).toBeUndefined();
  });

  it('reads any line, however long', () => {
    const line = fc
      .array(fc.constantFrom(...'a \'"\\$()`;#\n<>&', 'sudo ', 'eval ', 'sh -c '))
      .map((parts) => parts.join(''));
    fc.assert(fc.property(line, (text) => dangerIn(`reboot\n${text}`, DEFAULT_DANGERS) === 'reboot'));
    fc.assert(fc.property(line, (text) => dangerIn(text, DEFAULT_DANGERS) === undefined));
    // Not through the guard, whose time limit a busy machine could reach.
    const { commands } = simpleCommands(`echo "${'a\\"'.repeat(300_000)}" ${'x '.repeat(100_000)}; reboot`);
    expect(commands.at(-1)?.words).toEqual(['reboot']);
  });
});

it('asks when a pattern is too slow to judge the line', () => {
  const line = `echo ${'a'.repeat(60)}.`;
  expect(dangerIn(line, [/^(\w+ ?)+$/])).toBe(line);
});
