// Finds drift that a field does not show alone. A slow counter or a coarse reading moves on few hosts, or alike on many, as
// a setting does. It is known by the drifting numbers around it, and by how little it moves.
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
/** This many decimals in one line are readings. */
const GAUGES = 3;
/** So many hosts show whether the hosts agreed on a number. */
const SAMPLE = 50;

/** Gives the fields without the changes that the drift around them explains. */
export function* withoutReadings(fields: readonly JudgedField[]): Steps<JudgedField[]> {
  const drifting = fields.filter(({ moves, changes }) => changes.length * 2 < moves.length);
  const withDrift = new Set(drifting.map(({ template }) => template));
  const numbers = drifting.filter(({ field }) => field.kind === 'number').map(({ template }) => template);
  const isReport = numbers.length >= REPORT.numbers;
  const [withNumbers, places] = [new Set(numbers), new Set(numbers.map(({ rows }) => rows[0].at))];
  const isAmidNumbers = (template: Template): boolean => {
    if (!isReport) return withNumbers.has(template);
    const { at } = template.rows[0];
    for (let line = at - REPORT.lines; line <= at + REPORT.lines; line++) if (places.has(line)) return true;
    return false;
  };
  const driftIn = (judged: JudgedField): readonly Move[] => {
    const { template, field, moves } = judged;
    const isAmid = isAmidNumbers(template);
    const isOnMost = moves.length * 2 > template.rows.length;
    if (!isAmid && !withDrift.has(template)) return [];
    if (field.kind === 'id') return isAmid && isOnMost ? moves : [];
    if (field.kind !== 'number') return isAmid ? moves.filter(isPassingState) : [];
    const isSetting = readsAsSetting(judged);
    const isDrift = (step: Step): boolean =>
      isGauge(step) || (isAmid && (isSetting ? isReport && isOnMost && hasCrept(step) : isSlight(step, isOnMost)));
    return stepsOf(judged).flatMap((step) => (isDrift(step) ? step.move : []));
  };
  const judgeAgain = (judged: JudgedField): JudgedField => {
    // What leaps out of a field's own drift stays a change.
    if (judged.changes.length < judged.moves.length) return judged;
    const drift = new Set(driftIn(judged));
    return { ...judged, changes: judged.changes.filter((move) => !drift.has(move)) };
  };
  return yield* mapInSteps(fields, judgeAgain, 1);
}

/** A decimal is no version or setting if it idles at zero, or stands among several as a load does. It may move a little. */
function isGauge(step: Step): boolean {
  const { before, after, rise, move } = step;
  if (after.step >= 1 || !(Math.abs(rise) < 1 || isSlight(step, true))) return false;
  const { line } = move.pair[0];
  const decimals = line.tokens.filter(({ kind }, at) => kind === 'number' && /\d[.,]\d/.test(textOf(line, at)));
  return before.value === 0 || after.value === 0 || decimals.length >= GAUGES;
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
