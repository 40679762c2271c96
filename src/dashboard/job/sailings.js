// The sailing list, by day of departure. It is what a job's page prints.

/** @import { Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { HOUR } from '../calendar.js';
import { card, h } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { byDeparture, miles } from '../plan/setting.js';
import { count, number } from '../words.js';

/** @param {Setting} setting @param {Trip[]} trips */
export function sailingList(setting, trips) {
  if (trips.length === 0) return card('Sailing list', null, h('p', 'muted', 'No vessel sails.'));
  const days = Map.groupBy(byDeparture(trips), (trip) => setting.calendar.local(trip.depart).slice(0, 10));
  const head = () =>
    h(
      'thead',
      '',
      h(
        'tr',
        '',
        ['Vessel', 'Site', 'Arrive', 'Leave', 'Miles', 'Work'].map((name) => h('th', { scope: 'col' }, name)),
      ),
    );
  return [...days.values()].map((own) =>
    card(
      setting.calendar.date(own[0].depart),
      h('span', 'muted', count(own.length, 'departure')),
      h(
        'div',
        'scroll',
        h(
          'table',
          '',
          head(),
          own.map((trip) => tripRows(setting, trip)),
        ),
      ),
    ),
  );
}

/** @param {Setting} setting @param {Trip} trip */
function tripRows(setting, trip) {
  const kind = kindOf(setting.plan.kind);
  const when = (/** @type {string | number} */ moment) => setting.calendar.when(moment, trip.depart);
  const cells = (/** @type {string[]} */ ...texts) => texts.map((text) => h('td', '', text));
  const vessel = h(
    'th',
    { scope: 'rowgroup', rowspan: trip.stops.length + 1 },
    setting.vesselTag(trip.vessel),
    h('small', '', `${number(miles([trip]), 0)} nm`),
  );
  const calls = trip.stops.map((stop, index) => {
    const next = trip.stops[index + 1];
    // A vessel may lie at a site after its work, so it leaves when the next leg begins.
    const leaves = next ? when(Date.parse(next.arrive) - next.sail_h * HOUR) : '';
    const waits = when(stop.start) !== when(stop.arrive) ? `, from ${when(stop.start)}` : '';
    const work = next ? (stop.idle ? 'no work' : kind.stopWords(stop) + waits) : '';
    return h('tr', '', cells(setting.site(stop.site), when(stop.arrive), leaves, number(stop.nm, 1), work));
  });
  const departure = cells(setting.site(trip.from), '', when(trip.depart), '', kind.tripWords(trip));
  return h('tbody', '', h('tr', '', vessel, departure), calls);
}
