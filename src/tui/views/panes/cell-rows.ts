import type { IBuffer, IBufferCell, IBufferLine } from '@xterm/headless';
import { plainText } from '../../../text/clean.js';
import { widthOf, withoutEmojiMarks } from '../../draw/cells.js';
import { RESET } from '../../draw/style.js';

/** The rows `first` to `last` as lines: those that the terminal wrapped are joined again. */
export function linesOf(buffer: IBuffer, first: number, last: number, width: number): string[] {
  const scratch = buffer.getNullCell();
  const lines: string[] = [];
  for (let y = first; y <= last; y++) {
    const line = buffer.getLine(y);
    const start = line?.isWrapped ? (lines.pop() ?? '') : '';
    const runsOn = y < last && buffer.getLine(y + 1)?.isWrapped === true;
    // Most rows are far shorter than the screen, and no character takes more than two cells.
    const used = runsOn ? width : Math.min(width, 2 * (line?.translateToString(true).length ?? 0));
    lines.push(start + rowOf(line, used, scratch, runsOn));
  }
  return lines;
}

/** One row of an emulated terminal as text and colours. Nothing else that a host sent can get through here. */
export function rowOf(line: IBufferLine | undefined, width: number, scratch: IBufferCell, runsOn = false): string {
  let row = '';
  let blanks = '';
  let current = '';
  for (let x = 0; x < width; x++) {
    const cell = line?.getCell(x, scratch);
    if (!cell || x + cell.getWidth() > width) break;
    // A wide character that did not fit leaves the last cell empty.
    if (cell.getWidth() === 0 || (runsOn && x === width - 1 && cell.getChars() === '')) continue;
    const style = styleOf(cell);
    const text = textOf(cell);
    if (text === ' ' && style === '' && current === '') {
      blanks += ' ';
      continue;
    }
    row += blanks + (style === current ? '' : `\x1b[0${style}m`) + text;
    blanks = '';
    current = style;
  }
  return (current === '' ? row : row + RESET) + (runsOn ? blanks : '');
}

function textOf(cell: IBufferCell): string {
  const characters = cell.getChars();
  if (characters === '' || cell.isInvisible()) return ' '.repeat(cell.getWidth());
  if (characters.length === 1 && characters < '\x7f') return characters;
  const text = withoutEmojiMarks(plainText(characters));
  const spare = cell.getWidth() - widthOf(text);
  return spare < 0 ? '\ufffd' : text + ' '.repeat(spare);
}

function styleOf(cell: IBufferCell): string {
  if (cell.isAttributeDefault()) return '';
  return (
    (cell.isBold() ? ';1' : '') +
    (cell.isDim() ? ';2' : '') +
    (cell.isItalic() ? ';3' : '') +
    (cell.isUnderline() ? ';4' : '') +
    (cell.isInverse() ? ';7' : '') +
    (cell.isStrikethrough() ? ';9' : '') +
    (cell.isFgDefault() ? '' : colourOf(30, cell.getFgColor(), cell.isFgRGB())) +
    (cell.isBgDefault() ? '' : colourOf(40, cell.getBgColor(), cell.isBgRGB()))
  );
}

function colourOf(base: 30 | 40, colour: number, rgb: boolean): string {
  if (rgb) return `;${base + 8};2;${colour >> 16};${(colour >> 8) & 255};${colour & 255}`;
  if (colour < 8) return `;${base + colour}`;
  return colour < 16 ? `;${base + 60 + colour - 8}` : `;${base + 8};5;${colour}`;
}
