/** @import { Fields, Result, Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { legend, withTip } from '../charts/frame.js';
import { card, figures, h, paged, table } from '../dom.js';
import { byDeparture } from '../plan/setting.js';
import { amountList, number, percent, title } from '../words.js';
import { estimate, gauge, leftOutTable } from './parts.js';

/** @type {import('./index.js').Kind} */
export const cargoOrders = {
  name: 'Cargo orders',
  question: 'How do orders with time windows and uncertain weights go out and come back at least cost?',
  view: (setting, result, trips) => [leftOutCard(setting, result.left_out ?? []), loadCard(setting, result, trips)],
  tripWords: ({ speed_kn, stops: [{ load_t, load }] }) =>
    `${[`${number(load_t, 1)} t`, amountList(load)].filter(Boolean).join(', ')} aboard${speed_kn ? `, at ${number(speed_kn)} kn` : ''}`,
  stopWords: ({ direction, order }) => `${direction} ${order}`,
  simulation: {
    title: 'Uncertain weights',
    about: 'Load this schedule with fresh draws of the orders’ weights. Ranges are 95% confidence intervals.',
    view: demandView,
  },
};

/** @param {Setting} setting @param {Fields[]} leftOut */
function leftOutCard(setting, leftOut) {
  const served = h(
    'span',
    'muted',
    `${setting.plan.orders.length - leftOut.length} of ${setting.plan.orders.length} served`,
  );
  const list = leftOutTable(leftOut, 'Order', ({ order, platform, penalty }) => [
    order,
    h('small', '', `${setting.site(platform)}, penalty ${setting.money(penalty)}`),
  ]);
  return leftOut.length > 0 && card('Orders left out', served, list);
}

/** @param {Setting} setting @param {Result} result @param {Trip[]} trips */
function loadCard(setting, result, trips) {
  const keys = legend([
    ['Expected', 'var(--accent)'],
    ['Heaviest scenario', 'var(--sail)'],
  ]);
  const capacity = (/** @type {Trip} */ trip) => setting.fleet.get(trip.vessel)?.row.capacity_t || 1;
  const peak = (/** @type {Trip} */ trip) => Math.max(...trip.stops.map((stop) => stop.max_load_t));
  return card(
    'Loads',
    keys,
    figures([
      ['Fuel', result.fuel_t > 0 && `${number(result.fuel_t, 1)} t`],
      ['CO₂', result.co2_t > 0 && `${number(result.co2_t, 1)} t`],
      ['Scenarios', result.scenarios?.length],
      ['Chance of an overload', result.overload_chance !== undefined && percent(result.overload_chance)],
    ]),
    paged(byDeparture(trips), 8, (shown) =>
      table(shown, [
        [
          'Trip',
          ({ vessel, depart, speed_kn }) => [
            setting.vesselTag(vessel),
            h('small', '', setting.calendar.when(depart), speed_kn && `, ${number(speed_kn)} kn`),
          ],
        ],
        [
          'Load on each leg, against capacity',
          (trip) => [loadProfile(setting, trip, capacity(trip)), namedPeaks(setting, trip)],
          'prose',
        ],
        [
          'Peak',
          (trip) => [percent(peak(trip) / capacity(trip)), h('small', '', `of ${number(capacity(trip))} t`)],
          'figure',
        ],
      ]),
    ),
  );
}

/** @param {Setting} setting @param {Trip} trip @param {number} capacity */
function loadProfile(setting, trip, capacity) {
  const legs = trip.stops.map(({ site, load_t, max_load_t, load, order, direction }) =>
    withTip(h('span', { vars: { expected: load_t / capacity, most: max_load_t / capacity } }), () => [
      `To ${setting.site(site)}${order ? `, to ${direction} ${order}` : ''}`,
      `${number(load_t, 1)} t expected, ${number(max_load_t, 1)} t at most`,
      amountList(load),
    ]),
  );
  const label = `Tonnes by leg: ${trip.stops.map(({ load_t }) => number(load_t, 0)).join(', ')}`;
  return h('div', { class: 'loads', role: 'img', 'aria-label': label }, legs);
}

/** The most aboard of each amount that goes by name, against the vessel's room for it. @param {Setting} setting @param {Trip} trip */
function namedPeaks(setting, { vessel, stops }) {
  const rooms = Object.entries(setting.fleet.get(vessel)?.row.capacity ?? {});
  const peaks = rooms.map(([name, room]) => ({
    name,
    room,
    peak: Math.max(...stops.map(({ load }) => load?.[name] ?? 0)),
  }));
  const used = peaks
    .filter(({ peak }) => peak > 0)
    .map(({ name, room, peak }) => `${title(name)}: ${number(peak)} of ${number(room)}`);
  return used.length > 0 && h('small', '', used.join(' · '));
}

/** @param {Setting} setting @param {Fields} answer */
function demandView(setting, answer) {
  return [
    figures([
      ['Chance of an overload', estimate(answer.overload_chance, percent)],
      ['Over capacity (t)', estimate(answer.excess_t)],
      ['Fuel (t)', estimate(answer.fuel_t)],
      ['CO₂ (t)', estimate(answer.co2_t)],
    ]),
    table(/** @type {Fields[]} */ (answer.trips), [
      ['Vessel', ({ vessel }) => setting.vesselTag(vessel)],
      ['Orders', ({ orders }) => orders.join(', '), 'prose'],
      ['Chance of an overload', ({ overload_chance }) => gauge(overload_chance.mean), 'figure'],
    ]),
  ];
}
