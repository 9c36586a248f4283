// The commands of the soak. Each writes `begin` and `end` to its host's ledger, and prints a stamp that is its own.

/** `exit` is null for a command that never ends by itself. */
export interface Command {
  text: string;
  exit: number | null;
  output(stamp: string): string;
}

export type Maker = (seq: number) => Command;

export const STAMP = /<\d+:\w+>/g;
export const stampOf = (seq: number, host: string) => `<${seq}:${host}>`;

/** A program that goes on writing to the ledger until it is stopped. It ignores the signals named after the seq. */
export const TICKER = `seq=$1
shift
[ $# = 0 ] || trap '' "$@"
echo "begin $seq $PPID" >>"$LEDGER"
echo "<$seq:$HIVE_HOST>"
while echo "tick $seq" >>"$LEDGER"; do sleep 0.2; done
`;

/** If this answer ever runs as a command, the ledger shows it. */
export const STRAY_ANSWER = 'echo "answer 0" >>"$LEDGER"';

const note = (event: string) => `echo "${event}" >>"$LEDGER"`;

function framed(body: (stamp: string) => string, output: Command['output'], exit: number | null = 0): Maker {
  return (seq) => ({
    text: [
      note(`begin ${seq} $$ $PPID`),
      body(stampOf(seq, '${HIVE_HOST}')),
      note(`end ${seq}`),
      ...(exit ? [`(exit ${exit})`] : []),
    ].join('; '),
    exit,
    output,
  });
}

export const quick = (exit = 0) =>
  framed(
    (stamp) => `echo "${stamp}"`,
    (stamp) => `${stamp}\n`,
    exit,
  );

export const slow = (ms: number, exit = 0) =>
  framed(
    (stamp) => `echo "${stamp}"; sleep ${ms / 1000}; printf %s "late ${stamp}" >&2`,
    (stamp) => `${stamp}\nlate ${stamp}`,
    exit,
  );

export const talkative = (lines: number) =>
  framed(
    (stamp) => `awk -v s="${stamp}" 'BEGIN { for (i = 0; i < ${lines}; i++) print s, i }'`,
    (stamp) => Array.from({ length: lines }, (_, index) => `${stamp} ${index}\n`).join(''),
  );

export const long = (length: number) =>
  framed(
    (stamp) => `word=${'w'.repeat(length)}; echo "${stamp} \${#word}"`,
    (stamp) => `${stamp} ${length}\n`,
  );

export const severalLines = framed(
  (stamp) => `for n in 1 2\ndo\ncat <<END\n${stamp}\té $n\nEND\ndone`,
  (stamp) => `${stamp}\té 1\n${stamp}\té 2\n`,
);

export const reading = (answer: string) =>
  framed(
    (stamp) => `read -r reply; echo "${stamp} $reply"`,
    (stamp) => `${stamp} ${answer}\n`,
  );

export const endless =
  (...ignored: string[]): Maker =>
  (seq) => ({ text: ['sh "$TICKER"', seq, ...ignored].join(' '), exit: null, output: (stamp) => `${stamp}\n` });

/** The shell itself loops, so there is no one program to stop. */
export const endlessLoop: Maker = (seq) =>
  framed(
    (stamp) => `echo "${stamp}"; while ${note(`tick ${seq}`)}; do sleep 0.2; done`,
    (stamp) => `${stamp}\n`,
    null,
  )(seq);

export const fatal = (line: string) =>
  framed(
    (stamp) => `echo "${stamp}"; ${line}`,
    (stamp) => `${stamp}\n`,
    null,
  );
