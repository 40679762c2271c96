// Pieces that the kinds' views share.

/** @import { Child } from '../dom.js' */
/** @import { Fields } from '../types.js' */
import { h, paged, table } from '../dom.js';
import { number, percent, sentence, title } from '../words.js';

/** A share of something, as a small bar and a percentage. @param {number} share */
export function gauge(share) {
  return h('span', { class: 'gauge', vars: { share: Math.min(share, 1) } }, percent(share));
}

/**
 * The rows of a result's `left_out`, each with its reason.
 * @param {Fields[]} rows @param {string} heading @param {(row: Fields) => Child} what
 */
export function leftOutTable(rows, heading, what) {
  return paged(rows, 5, (shown) =>
    table(shown, [
      [heading, what],
      ['Why', ({ reason, detail }) => [title(reason), h('small', '', sentence(detail))], 'prose'],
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
