import { setTimeout as pause } from 'node:timers/promises';

const CTRL_U = '\x15';
/** No other text on the screen holds even its first letter. */
const PHRASE = 'Zebras quickly jump over six boxes';
/** A quick typist. The gaps vary, so that the keys do not fall in step with the frames. */
const keyGapMs = () => 40 + Math.random() * 80;

/** Types a phrase so many times, and gives the time that each key took to appear. */
export async function keyEchoes(terminal, phrases) {
  const times = [];
  for (let left = phrases; left > 0; left--) {
    for (const [index, key] of [...PHRASE].entries()) {
      await pause(keyGapMs());
      const typedAt = performance.now();
      terminal.type(key);
      // A space would not show.
      if (key === ' ') continue;
      await terminal.until((screen) => screen.includes(PHRASE.slice(0, index + 1)));
      times.push(performance.now() - typedAt);
    }
    terminal.type(CTRL_U);
    await terminal.until((screen) => !screen.includes(PHRASE[0]));
  }
  return times;
}
