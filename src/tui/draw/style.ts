// Only the terminal's own palette and one mid-tone are used, and no background, so that light themes work too.

export type Style = (text: string) => string;

function style(open: string, close: string): Style {
  return (text) => (text === '' ? '' : `\x1b[${open}m${text}\x1b[${close}m`);
}

export const RESET = '\x1b[0m';

export const bold = style('1', '22');
export const dim = style('2', '22');
export const underline = style('4', '24');
export const inverse = style('7', '27');
export const red = style('31', '39');
export const green = style('32', '39');
export const magenta = style('35', '39');
export const cyan = style('36', '39');
/** The palette's yellow cannot be read on white. */
export const honey = style('38;5;172', '39');

/** A label that stands out with or without colour. */
export function badge(text: string, colour: Style): string {
  return colour(inverse(bold(` ${text} `)));
}

/** Ink writes each attribute as a sequence of its own, so colours can be taken out of its rows one by one. */
export function withoutColour(row: string): string {
  return row.replace(/\x1b\[(?:[349]\d|10\d|58)(?:;[\d;]*)?m/g, '');
}
