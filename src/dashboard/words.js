// Numbers, names and outcomes in a planner's words.

/** @import { Outcome, Status } from './types.js' */

/** The default of `solve.gap`. A looser proof is given as its percentage. */
const PROOF_GAP = 0.0001;
const FORMATS = [0, 1, 2, 3].map((maximumFractionDigits) => new Intl.NumberFormat('en-GB', { maximumFractionDigits }));
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 4 });
const STAMP = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', hour: '2-digit', minute: '2-digit' });
const UNITS = new Map(
  Object.entries({ m: 'm', ms: 'm/s', h: 'h', kn: 'kn', nm: 'nm', m2: 'm²', m3: 'm³', t: 't', min: 'min', s: 's' }),
);

/**
 * What is known of a run, in a few words, and the tone to show it in.
 * @param {{status: Status, outcome: Outcome | null}} run
 * @param {{objective: number | null, gap: number | null}} progress
 */
export function verdict({ status, outcome }, { objective, gap }) {
  if (status === 'queued') return { tone: 'idle', words: 'Queued' };
  if (status === 'failed') return { tone: 'bad', words: 'Failed' };
  if (outcome === 'infeasible') return { tone: 'bad', words: 'Impossible' };
  if (objective === null) {
    return status === 'running' ? { tone: 'busy', words: 'Searching' } : { tone: 'warn', words: 'No schedule found' };
  }
  if (outcome === 'optimal' && (gap ?? 0) <= PROOF_GAP) return { tone: 'good', words: 'Proven best' };
  const tone = status === 'running' ? 'busy' : 'fair';
  if (gap === null || gap >= 1) return { tone, words: 'A valid schedule' };
  return { tone, words: `Within ${gapPercent(gap)} of the best possible` };
}

/** Rounded up, since it is a promise. @param {number} gap */
export function gapPercent(gap) {
  const digits = gap < 0.001 ? 2 : 1;
  return `${number(Math.max(1, Math.ceil(gap * 10 ** (digits + 2) - 1e-9)) / 10 ** digits, digits)}%`;
}

/** @param {number} value @param {number} digits The most decimals. Large numbers get none by default. */
export function number(value, digits = Math.abs(value) >= 1000 ? 0 : 2) {
  return FORMATS[digits].format(value).replace(/^-0$/, '0').replace('-', '−');
}

/** Writes amounts with the decimals that suit the largest, so that they line up. @param {number[]} amounts */
export function numberLike(amounts) {
  const digits = amounts.some((amount) => Math.abs(amount) >= 1000) ? 0 : 2;
  return (/** @type {number} */ amount) => number(amount, digits);
}

/** "+120". @param {number} amount @param {(amount: number) => string} write */
export function signed(amount, write = number) {
  return /[1-9]/.test(write(amount)) && amount > 0 ? `+${write(amount)}` : write(amount);
}

/** One of a result's `figures`. @param {string} name @param {number} value */
export function figure(name, value) {
  return /_(use|used|share|chance)$/.test(name) && name !== 'vessels_used' ? percent(value) : number(value);
}

/** "12 Apr, 07:30", on the browser's clock. @param {string | number} instant */
export function stamp(instant) {
  return STAMP.format(new Date(instant));
}

/** @param {number} value */
export function compact(value) {
  return COMPACT.format(value).replace('-', '−');
}

/** @param {number} share */
export function percent(share) {
  return `${number(100 * share, share < 0.1 ? 1 : 0)}%`;
}

/** "3 trips". @param {number} amount @param {string} noun */
export function count(amount, noun = '') {
  return `${number(amount)} ${noun}${noun && amount !== 1 ? 's' : ''}`.trim();
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 90) return `${number(seconds, seconds < 0.01 ? 3 : seconds < 1 ? 2 : 1)} s`;
  const minutes = Math.round(seconds / 60);
  const [hours, rest] = [Math.floor(minutes / 60), minutes % 60];
  return [hours && `${hours} h`, rest && `${rest} min`].filter(Boolean).join(' ');
}

/** "speed_kn" as "Speed (kn)". @param {string} name */
export function title(name) {
  const parts = name.split('_');
  const unit = parts.length > 1 && parts.at(-2) !== 'per' && UNITS.get(parts.at(-1) ?? '');
  return capital(unit ? `${parts.slice(0, -1).join(' ')} (${unit})` : parts.join(' '))
    .replace('m2', 'm²')
    .replace('Co2', 'CO₂');
}

/**
 * One of the service's messages as a sentence. A first word such as speed_kn or task-4 keeps its case.
 * @param {string} text
 */
export function sentence(text) {
  const opened = /^[a-z]+,? /.test(text) ? capital(text) : text;
  return /[.?!]$/.test(text) ? opened : `${opened}.`;
}

/** @param {string} text */
function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** "3 electrical, 2 mechanical". @param {Record<string, number>} amounts */
export function amountList(amounts = {}) {
  const some = Object.entries(amounts).filter(([, amount]) => amount > 0.005);
  return some.map(([name, amount]) => `${number(amount)}\u00a0${name.replaceAll('_', ' ')}`).join(', ');
}
