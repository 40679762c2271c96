// The sailing list, by day of departure. It is what a job's page prints.

/** @import { Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { HOUR } from '../calendar.js';
import { card, h, scroller } from '../dom.js';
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
      scroller(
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
  const vessel = h(
    'th',
    { scope: 'rowgroup', rowspan: trip.stops.length + 1 },
    setting.vesselTag(trip.vessel),
    h('small', '', `${number(miles([trip]), 0)} nm`),
  );
  const [departure, ...calls] = itinerary(setting, trip).map(({ site, arrive, leave, nm, work }) =>
    [site, arrive, leave, nm, work].map((text) => h('td', '', text)),
  );
  return h(
    'tbody',
    '',
    h('tr', '', vessel, departure),
    calls.map((cells) => h('tr', '', cells)),
  );
}

/** A trip's departure and each of its stops, in words. @param {Setting} setting @param {Trip} trip */
export function itinerary(setting, trip) {
  const kind = kindOf(setting.plan.kind);
  const when = (/** @type {string | number} */ moment) => setting.calendar.when(moment, trip.depart);
  const calls = trip.stops.map((stop, index) => {
    const next = trip.stops[index + 1];
    // A vessel may lie at a site after its work, so it leaves when the next leg begins.
    const leave = next ? when(Date.parse(next.arrive) - next.sail_h * HOUR) : '';
    const waits = when(stop.start) !== when(stop.arrive) ? `, from ${when(stop.start)}` : '';
    const work = next ? (stop.idle ? 'no work' : kind.stopWords(stop, setting) + waits) : '';
    return {
      id: stop.site,
      site: setting.site(stop.site),
      arrive: when(stop.arrive),
      leave,
      nm: number(stop.nm, 1),
      work,
    };
  });
  const departure = { id: trip.from, site: setting.site(trip.from), arrive: '', leave: when(trip.depart), nm: '' };
  return [{ ...departure, work: kind.tripWords(trip) }, ...calls];
}
