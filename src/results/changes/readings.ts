// Finds drift that a field does not show alone. A slow counter or a coarse reading moves on few hosts, or alike on many, as
// a setting does. It is known by the drifting numbers around it, and by how little it moves.
import { addTo } from '../grouping.js';
import { LETTER_STATE, textOf } from '../lines/parse.js';
import type { Template } from '../lines/rows.js';
import { logarithmOf, parseQuantity } from '../quantity.js';
import { mapInSteps, type Steps } from '../steps.js';
import { LEAST_LEAP, type MovedField, type Step, stepsOf } from './drift.js';
import type { Move } from './pairs.js';

/** A field, with those of its moves that are changes if it is judged alone. */
export interface JudgedField extends MovedField {
  readonly changes: readonly Move[];
}

/** A report of readings has this many drifting numbers. In one, they vouch for numbers up to `lines` away. */
const REPORT = { numbers: 8, lines: 3 };
/** A number that all hosts agreed on is a counter only if it grew by less than this share. */
const CREEP = 0.05;
/** Roles have at most so many values of a setting, which are this share apart. */
const ROLES = { most: 3, apart: 0.1 };
/** So many hosts show whether the hosts agreed on a number. */
const SAMPLE = 50;

/** Gives the fields without the changes that the drift around them explains. */
export function* withoutReadings(fields: readonly JudgedField[]): Steps<JudgedField[]> {
  const drifting = fields.filter(
    ({ field, moves, changes }) => field.kind === 'number' && changes.length * 2 < moves.length,
  );
  const isReport = drifting.length >= REPORT.numbers;
  const byLine = new Map<number, Template[]>();
  for (const { template } of drifting) addTo(byLine, template.rows[0].at, template);
  const isAmidDrift = (template: Template): boolean => {
    const { at } = template.rows[0];
    if (!isReport) return byLine.get(at)?.includes(template) ?? false;
    for (let line = at - REPORT.lines; line <= at + REPORT.lines; line++) if (byLine.has(line)) return true;
    return false;
  };
  const judgeAgain = (judged: JudgedField): JudgedField => {
    const { template, field, moves, changes } = judged;
    // What leaps out of a field's own drift stays a change.
    if (changes.length < moves.length || !isAmidDrift(template)) return judged;
    if (field.kind !== 'number') return { ...judged, changes: changes.filter((move) => !isPassingState(move)) };
    const isSetting = readsAsSetting(judged);
    const isOnMost = moves.length * 2 > template.rows.length;
    const isDrift = (step: Step): boolean =>
      isSetting ? isReport && isOnMost && hasCrept(step) : isSlight(step, isOnMost);
    const drift = new Set(stepsOf(judged).flatMap((step) => (isDrift(step) ? step.move : [])));
    return { ...judged, changes: changes.filter((move) => !drift.has(move)) };
  };
  return yield* mapInSteps(fields, judgeAgain, 1);
}

/** Whether the hosts had one number, or a clearly different one for each role, or have all come to one. */
function readsAsSetting({ template, moves }: MovedField): boolean {
  const [first] = moves;
  if (!first) return true;
  const { shape } = first.pair[0].line;
  const earlier = template.rows.slice(0, SAMPLE).filter(({ line }) => line.shape === shape);
  const texts = new Set(earlier.map(({ line }) => textOf(line, first.tokens[0])));
  const sorted = [...texts].flatMap((text) => parseQuantity(text) ?? []).sort((a, b) => a.value - b.value);
  const areApart = sorted.every(
    ({ value, step }, at) => value - (sorted[at - 1]?.value ?? -Infinity) > Math.max(step, ROLES.apart * value),
  );
  if (texts.size <= Math.min(ROLES.most, Math.max(1, earlier.length - 1)) && areApart) return true;
  const isOneNewValue = moves.every(({ after }) => after === first.after);
  return isOneNewValue && (moves.length === template.rows.length || (texts.size === 2 && texts.has(first.after)));
}

/** A bare whole number that moves on a few hosts may be that of a restarted process, unless it moves by one. */
function isSlight({ before, after, rise }: Step, isOnMost: boolean): boolean {
  if (after.unit === '%') return Math.abs(rise) < LEAST_LEAP.points;
  const grain = Math.min(before.step, after.step);
  if (!isOnMost && after.unit === '' && grain === 1) return Math.abs(rise) <= 1;
  return Math.abs(logarithmOf(after.value, grain) - logarithmOf(before.value, grain)) < LEAST_LEAP.ratio;
}

/** A setting is round before or after, or is the next of its kind, as 8081 is after 8080. */
function hasCrept({ before, after, rise }: Step): boolean {
  const isRound = before.value % 10 === 0 || after.value % 10 === 0;
  return rise > after.step && rise < CREEP * before.value && !isRound;
}

/** `R` for `S`, where another row had the new letter in that place. */
function isPassingState({ pair: [{ host }], tokens: [at], before, after }: Move): boolean {
  if (!LETTER_STATE.test(before) || !LETTER_STATE.test(after)) return false;
  return host.lines.some((line) => LETTER_STATE.test(textOf(line, at)) && textOf(line, at)[0] === after[0]);
}
