// Pieces that the kinds' views share.

/** @import { Child } from '../dom.js' */
/** @import { Fields } from '../types.js' */
import { h, paged, table } from '../dom.js';
import { withValue, without } from '../plan/schema.js';
import { number, percent, title } from '../words.js';

const MOST_NAME_LINES = 60;

/** A share of something, as a small bar and a percentage. @param {number} share */
export function gauge(share) {
  return h('span', { class: 'gauge', vars: { share: Math.min(share, 1) } }, percent(share));
}

/**
 * The rows of a result's `left_out`, each with its reason.
 * @param {import('../plan/setting.js').Setting} setting @param {Fields[]} rows @param {string} heading @param {(row: Fields) => Child} what
 */
export function leftOutTable(setting, rows, heading, what) {
  return paged(rows, 5, (shown) =>
    table(shown, [
      [heading, what],
      ['Why', ({ reason, detail }) => [title(reason), h('small', '', setting.named(detail))], 'prose'],
    ]),
  );
}

/**
 * A simulated mean with its confidence interval.
 * @param {{mean: number, low: number, high: number}} figure
 * @param {(value: number) => string} write
 */
export function estimate({ mean, low, high }, write = (value) => number(value, mean >= 100 ? 0 : 2)) {
  return [write(mean), h('small', '', `${write(low)} to ${write(high)}`)];
}

/** Applies a mend that takes fields out of the unmet row. @param {string[]} names */
export function dropping(...names) {
  return (/** @type {Fields} */ plan, /** @type {[string, number]} */ [name, index]) =>
    withValue(plan, [name, index], without(plan[name][index], names));
}

/** An id that no row has. @param {Fields[]} rows */
export function urgentId(rows) {
  const ids = new Set(rows.map(({ id }) => id));
  let serial = 1;
  while (ids.has(`urgent-${serial}`)) serial += 1;
  return `urgent-${serial}`;
}

/** @template Row @param {Row[]} rows @param {(row: Row) => number | undefined} amount */
export function total(rows, amount) {
  return rows.reduce((sum, row) => sum + (amount(row) ?? 0), 0);
}

/** A plan knows how many sail, but not who. @param {number} people */
export function nameLines(people) {
  const lines = Array.from({ length: Math.min(people, MOST_NAME_LINES) }, () => h('li'));
  return people > 0 && h('div', 'paper-only', h('h3', '', 'Names of those leaving port'), h('ol', 'names', lines));
}
