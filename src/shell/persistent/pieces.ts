import { memoizeLast } from '../../text/memoize.js';
import { quote } from '../../text/quote.js';

/** A terminal cuts a typed line at about 1,024 bytes on macOS. This leaves room for what surrounds a piece. */
const PIECE_BYTES = 780;
/** Appending to one variable copies it each time, so pieces gather in blocks first. */
const PIECES_A_BLOCK = 40;
/** The control characters that a terminal may act on. It passes on tab and newline. */
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f]/;
/** Cuts text into runs so short that even one of four-byte characters, quotes or escapes fits in a piece. */
const RUNS = /\n|[\x00-\x08\x0b-\x1f\x7f]{1,64}|[^\x00-\x08\x0a-\x1f\x7f]{1,64}/gu;

const piecesOf = memoizeLast(cutIntoPieces);

/**
 * Lines of shell that, run in order, set `_hive_c` to `text` and then run `last`. Each is short and free of control
 * characters. If one goes missing, `_hive_c` reports that instead: a part of a command must never run.
 */
export function assignInPieces(text: string, last: string): string[] {
  const pieces = piecesOf(text);
  const alone = `_hive_c=${pieces[0]};${last}`;
  if (pieces.length === 1 && Buffer.byteLength(alone) <= PIECE_BYTES) return [alone];
  const lines = pieces.map((piece, index) => {
    const gather = (index + 1) % PIECES_A_BLOCK === 0 ? ';_hive_c=$_hive_c$_hive_b _hive_b=' : '';
    return `${index === 0 ? '_hive_c= _hive_b= _hive_k=0;' : ''}_hive_b=$_hive_b${piece} _hive_k=$((_hive_k+1))${gather}`;
  });
  const damaged = quote('echo "hive: the command did not arrive whole, and was not run"; (exit 126)');
  // Under zsh's forcefloat, a sum ends in a dot.
  const check = `case \${_hive_k-} in ${pieces.length}|${pieces.length}.) _hive_c=$_hive_c$_hive_b;; *) _hive_c=${damaged};; esac`;
  return [...lines, `${check};_hive_b= _hive_k=;${last}`];
}

function cutIntoPieces(text: string): string[] {
  const pieces: string[] = [];
  let piece = '';
  let bytes = 0;
  for (const [run] of text.matchAll(RUNS)) {
    const word = wordFor(run);
    const size = Buffer.byteLength(word);
    if (bytes + size > PIECE_BYTES) {
      pieces.push(piece);
      piece = '';
      bytes = 0;
    }
    // Two quoted words in a row would read as one quote under zsh's rcquotes option.
    piece = piece.endsWith("'") && word.startsWith("'") ? piece.slice(0, -1) + word.slice(1) : piece + word;
    bytes += size;
  }
  return [...pieces, piece];
}

function wordFor(run: string): string {
  if (run === '\n') return '${_hive_n}';
  if (!CONTROL.test(run)) return quote(run);
  return `$("$_hive_w" printf '${[...run].map((character) => `\\${character.charCodeAt(0).toString(8)}`).join('')}')`;
}
