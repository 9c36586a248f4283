// Only the terminal's own palette and one mid-tone are used, and no background, so that light themes work too.

export type Style = (text: string) => string;

function style(open: string, close: string): Style {
  return (text) => (text === '' ? '' : `\x1b[${open}m${text}\x1b[${close}m`);
}

/** `honey`, as the `color` of Ink's `Text`. */
export const HONEY = 'ansi256(172)';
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

/** Takes the colours out, and leaves bold, inverse and the like. */
export function withoutColour(row: string): string {
  return row.replace(/\x1b\[([\d;]+)m/g, (_, parameters: string) => {
    const all = parameters.match(/[345]8;(?:5;\d+|2(?:;\d+){3})|\d+/g) ?? [];
    const kept = all.filter((parameter) => !/^(?:[349]\d|10\d|5[89])(?:;|$)/.test(parameter));
    return kept.length > 0 ? `\x1b[${kept.join(';')}m` : '';
  });
}
