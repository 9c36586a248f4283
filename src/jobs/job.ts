// A job's name and state, as they are stored on a host and as people read them.
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';

export type JobState =
  | { readonly kind: 'running' }
  | { readonly kind: 'ended'; readonly exit: number }
  /** `:kill` stopped it. It has no exit code if that took SIGKILL. */
  | { readonly kind: 'killed'; readonly exit: number | undefined }
  /** It is gone, and left no exit code. `damaged` means that the record of its process is missing. */
  | { readonly kind: 'lost'; readonly cause: 'reboot' | 'kill' | 'damaged' };

/** Each byte may take three in a file name, which can have 255. */
const LONGEST_NAME_BYTES = 64;
const LOSSES = {
  reboot: 'lost to a reboot',
  kill: 'lost: it was killed, and left no exit code',
  damaged: 'lost: its files were removed, or it never started',
};

export function parseJobName(text: string): string {
  if (text === '' || Buffer.byteLength(text) > LONGEST_NAME_BYTES || /[\p{Cc}\s]/u.test(text))
    throw new UsageError(
      `a job's name is one word of up to ${LONGEST_NAME_BYTES} bytes, unlike "${excerpt(text, 40)}"`,
    );
  // In `:job "my job" LINE`, the rest of the name would otherwise run as the start of the line.
  if (/^(['"])(?!.*\1)/.test(text))
    throw new UsageError(`a job's name is one word, but the quote in ${excerpt(text, 40)} goes on past it`);
  return text;
}

/** The result needs no quoting in a shell. Capitals are escaped too, since macOS does not tell them from small letters. */
export function fileNameOf(name: string): string {
  const escaped = (byte: string): string => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return Buffer.from(name)
    .toString('latin1')
    .replace(/[^a-z\d_-]/g, escaped);
}

export function nameIn(fileName: string): string {
  const bytes = fileName.replace(/%([\da-f]{2})/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1').toString();
}

/** Reads `hive_state` and `hive_code`, as records.sh sets them. */
export function stateFrom(word = '', code = ''): JobState {
  const exit = /^\d+$/.test(code) ? Number(code) : undefined;
  if (word === 'running') return { kind: 'running' };
  if (word === 'killed') return { kind: 'killed', exit };
  if (word === 'ended' && exit !== undefined) return { kind: 'ended', exit };
  return { kind: 'lost', cause: word === 'rebooted' ? 'reboot' : word === 'lost' ? 'kill' : 'damaged' };
}

export function describeState(state: JobState): string {
  if (state.kind === 'running') return 'running';
  if (state.kind === 'ended') return `ended with exit ${state.exit}`;
  return state.kind === 'killed' ? 'stopped by :kill' : LOSSES[state.cause];
}

export function noSuchJob(name: string): string {
  return `there is no job "${name}" here: it never started, or its files were removed; :jobs lists the jobs`;
}
