// The mark on everything that shows a nearest schedule.

/** @import { Mistake, Result, Trip } from '../types.js' */
import { h, paged } from '../dom.js';
import { count, sentence } from '../words.js';

/** The trips of a result's schedule, or else of its nearest one. @param {Result | null} result @returns {Trip[] | undefined} */
export function shownTrips(result) {
  return (result?.schedule ?? result?.nearest?.schedule)?.trips;
}

/** Says that the schedule does not meet the plan, and what is unmet. Nothing for one that does. @param {Result} result */
export function unmetNotice({ nearest }) {
  if (!nearest) return null;
  const item = (/** @type {Mistake} */ { detail }) => h('li', '', sentence(detail));
  return h(
    'section',
    { class: 'notice bad unmet', 'aria-label': 'Unmet' },
    h('strong', '', 'This schedule does not meet the plan.'),
    ` It is the nearest, with ${count(nearest.unmet.length, 'demand')} unmet:`,
    paged(nearest.unmet, 8, (shown) => h('ul', '', shown.map(item))),
  );
}
