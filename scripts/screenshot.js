// node scripts/screenshot.js [screenshot|rollout]...
// Draws those pictures in docs/, or all, from real runs of `hive --demo`. Build first; HIVE_BIN names another build.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import headless from '@xterm/headless';
import pty from 'node-pty';

const CELL = { width: 8.4, height: 18 };
const MARGIN = 16;
const END_FRAME = '\x1b[?2026l';
const WAIT_MS = 60_000;
const THEME = {
  background: '#14171f',
  foreground: '#d8dee9',
  palette: { 1: '#f47067', 2: '#7ec77a', 3: '#e5c07b', 4: '#6cb6ff', 5: '#d2a8ff', 6: '#56c7d6', 172: '#e5a021' },
};

// Fonts leave gaps between these, so they are drawn as lines: from and to, as shares of the cell.
const STROKES = {
  '─━': [0, 0.5, 1, 0.5],
  '│┃': [0.5, 0, 0.5, 1],
  '╭┏': [0.5, 1, 1, 0.5],
  '╮┓': [0.5, 1, 0, 0.5],
  '╰┗': [0.5, 0, 1, 0.5],
  '╯┛': [0.5, 0, 0, 0.5],
};

const round = (number) => Number(number.toFixed(1));

/** The theme's colour, or else xterm's: a cube of six levels, and from 232 a ramp of greys. */
function colourOf(index, theme) {
  const level = (step) => (step % 6 === 0 ? 0 : 55 + 40 * (step % 6));
  const cube = [36, 6, 1].map((size) => level(Math.floor((index - 16) / size)));
  return theme.palette[index] ?? `rgb(${index >= 232 ? Array(3).fill(8 + 10 * (index - 232)) : cube})`;
}

/** Neighbouring cells that can be drawn as one. */
function runsOf(line, columns, theme) {
  const runs = [];
  for (let x = 0; x < columns; x++) {
    const cell = line.getCell(x);
    const text = cell.getChars() || ' ';
    const colour = cell.isFgPalette() ? colourOf(cell.getFgColor(), theme) : theme.foreground;
    const background = cell.isBgPalette() ? colourOf(cell.getBgColor(), theme) : theme.background;
    const style = { colour, background, bold: !!cell.isBold(), dim: !!cell.isDim(), inverse: !!cell.isInverse() };
    const last = runs.at(-1);
    const joins = last && (/^[!-~]+$/.test(last.text + text) || /^(─+|━+| +)$/.test(last.text + text));
    if (joins && JSON.stringify(last.style) === JSON.stringify(style)) {
      last.text += text;
      last.cells++;
    } else if (cell.getWidth() > 0) {
      runs.push({ x, text, cells: cell.getWidth(), style });
    }
  }
  return runs;
}

function drawRun({ x, text, cells, style }, y) {
  const [left, top, width] = [round(x * CELL.width), y * CELL.height, round(cells * CELL.width)];
  const faint = style.dim ? ' opacity=".55"' : '';
  const stroke = Object.entries(STROKES).find(([characters]) => characters.includes(text[0]));
  if (stroke) {
    const [characters, [x1, y1, x2, y2]] = stroke;
    const at = (across, down) => `${round(left + across * width)} ${top + down * CELL.height}`;
    const heavy = characters[1] === text[0];
    const path = `M${at(x1, y1)}${heavy ? 'L' : 'Q'}${at(0.5, 0.5)} ${at(x2, y2)}`;
    return `<path d="${path}" fill="none" stroke="${style.colour}" stroke-width="${heavy ? 2 : 1}"${faint}/>`;
  }
  const box = `<rect x="${left}" y="${top}" width="${round(width + 0.6)}" height="${CELL.height}" fill="${style.colour}"/>`;
  const fill = style.inverse ? style.background : style.colour;
  const attributes = `x="${left}" y="${top + 14}" fill="${fill}"${style.bold ? ' font-weight="bold"' : ''}${faint}`;
  const stretch = text.length > 1 ? ` textLength="${width}"` : '';
  const words = `<text ${attributes}${stretch}>${text.replace(/[<>&]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</text>`;
  return (style.inverse ? box : '') + (text.trim() === '' ? '' : words);
}

function drawScreen(terminal, theme) {
  const { active } = terminal.buffer;
  return Array.from({ length: terminal.rows }, (_, y) =>
    runsOf(active.getLine(active.baseY + y), terminal.cols, theme)
      .map((run) => drawRun(run, y))
      .join(''),
  ).join('\n');
}

/** The screens, one below the other. */
function svgOf(screens, { cols, rows }, theme) {
  const [width, height] = [round(cols * CELL.width + 2 * MARGIN), rows * CELL.height + 2 * MARGIN];
  const windows = screens.map(
    (screen, index) => `<g transform="translate(0 ${index * (height + MARGIN)})">
<rect width="${width}" height="${height}" rx="10" fill="${theme.background}"/>
<g transform="translate(${MARGIN} ${MARGIN})">\n${screen}\n</g></g>`,
  );
  const size = `viewBox="0 0 ${width} ${screens.length * (height + MARGIN) - MARGIN}" width="${width}"`;
  const font = `font-family="'DejaVu Sans Mono',Menlo,Consolas,monospace" font-size="14"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} ${font}>\n${windows.join('\n')}\n</svg>\n`;
}

// The runs that are pictured.

/** Starts the demo, and saves the screens that `play` has taken with its `take`. */
async function picture(file, hosts, size, play) {
  const home = mkdtempSync(join(tmpdir(), 'hive-screenshot-'));
  const terminal = new headless.Terminal({ ...size, allowProposedApi: true });
  const hive = pty.spawn(
    process.execPath,
    [resolve(process.env.HIVE_BIN ?? 'dist/hive.cjs'), '--demo', String(hosts)],
    {
      ...size,
      cwd: home,
      env: { PATH: process.env.PATH, HOME: home, LANG: 'C.UTF-8', TERM: 'xterm-256color' },
    },
  );
  // Only whole frames go to the terminal, so that no picture shows half of one.
  let unfinished = '';
  hive.onData((data) => {
    const frames = (unfinished + data).split(END_FRAME);
    unfinished = frames.pop();
    terminal.write(frames.join(''));
  });
  const text = () =>
    Array.from({ length: size.rows }, (_, y) => terminal.buffer.active.getLine(y).translateToString()).join('\n');
  const type = async (keys, pattern) => {
    hive.write(keys);
    for (const deadline = Date.now() + WAIT_MS; !pattern.test(text()); await delay(50)) {
      if (Date.now() > deadline) throw new Error(`${pattern} did not appear on:\n${text()}`);
    }
  };
  const screens = [];
  try {
    await type('', /^(?!.*logging in).*F1 help/s);
    await play(type, () => screens.push(drawScreen(terminal, THEME)));
    writeFileSync(file, svgOf(screens, size, THEME));
  } finally {
    hive.kill('SIGTERM');
    await new Promise((done) => hive.onExit(done));
    rmSync(home, { recursive: true, force: true });
  }
}

const PICTURES = {
  screenshot: () =>
    picture('docs/screenshot.svg', 40, { cols: 120, rows: 22 }, async (type, take) => {
      await type('cat VERSION\r', /differs.*│ \+ /s);
      await type('sh status\r', /1 stands out.*exact answers/s);
      // Shift-Up puts the cursor on the outlier.
      await type('\x1b[1;2A', /F6 target/);
      take();
      // Shift-Left sorts by the last field.
      await type(':watch 1 sh status\r', /watching.*ms [▁-█]{7}/s);
      await type('\x1b[1;2D', /▼disk/);
      take();
    }),
  rollout: () =>
    picture('docs/rollout.svg', 24, { cols: 120, rows: 28 }, async (type, take) => {
      const block = [':roll 1,4 --max-fail 1', 'sh upgrade', 'sh restart', ':reboot', ':until sh health', ':end'];
      await type(`${block.join('\r')}\r`, /type y/);
      await type('y\r', /^(?=.*≠ demo4)(?=.*come back)(?=.*(?:unpacking|fetching)).* left/s);
      take();
      await type('', /@failed +demo2/);
      take();
    }),
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PICTURES);
const unknown = names.find((name) => !Object.hasOwn(PICTURES, name));
if (unknown !== undefined)
  throw new Error(`there is no picture "${unknown}": use ${Object.keys(PICTURES).join(' or ')}`);
for (const name of names) await PICTURES[name]();
