// Text uses only the terminal's own palette and one mid-tone, so that light themes work too. The status bar has a
// background, and so sets every colour itself.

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

/** The colours are swapped and then inverted, so that without colour the bar is still a bar. */
function onBar(colour: number): Style {
  return style(`7;38;5;237;48;5;${colour}`, '27;39;49');
}

export const BAR = {
  plain: onBar(255),
  quiet: onBar(248),
  accent: onBar(214),
  ok: onBar(114),
  failed: onBar(210),
  running: onBar(80),
  down: onBar(210),
} as const;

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
