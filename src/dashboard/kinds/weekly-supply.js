/** @import { Fields, Trip } from '../types.js' */
/** @import { Column } from '../dom.js' */
/** @import { Setting } from '../plan/setting.js' */
import { withTip } from '../charts/frame.js';
import { card, figures, h, paged, table } from '../dom.js';
import { withValue } from '../plan/schema.js';
import { byDeparture } from '../plan/setting.js';
import { count, number, percent } from '../words.js';
import { dropping, estimate, gauge, total } from './parts.js';

const WEEKDAYS = ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'];

/** @type {import('./index.js').Kind} */
export const weeklySupply = {
  name: 'Weekly supply',
  question: 'Which supply vessels should be chartered, and what week should they sail?',
  view: (setting, result, trips) => [departureCard(setting, result.visits ?? [], trips), voyageCard(setting, trips)],
  tripWords: ({ load_m2, voyage_days }) => `${number(load_m2, 0)} m² on deck, ${count(voyage_days, 'day')}`,
  stopWords: ({ deck_m2 }) => `deliver ${number(deck_m2, 0)} m²`,
  briefWords: () => '',
  manifest,
  usualColumns: ['count', 'departs', 'turnaround_h'],
  editing: { day: 'trip', stopFields: [], call: {} },
  mends: [
    {
      label: 'Visit it less often',
      about: 'The platform gets one visit fewer each week, with the same cargo in all.',
      fits: ({ visits_per_week, departure_days = [] }) => visits_per_week > Math.max(1, departure_days.length),
      apply: (plan, [name, index]) =>
        withValue(plan, [name, index, 'visits_per_week'], plan[name][index].visits_per_week - 1),
    },
    {
      label: 'Allow any day and hour',
      about: 'The platform loses its opening hours and its required departure days.',
      fits: (platform) => Boolean(platform.opens || platform.closes || platform.departure_days?.length),
      apply: dropping('opens', 'closes', 'departure_days'),
    },
    {
      label: 'Send less cargo',
      about: 'The rest has to go some other way.',
      fits: () => true,
      amount: 'Deck cargo a week (m²)',
      apply: (plan, path, amount) => withValue(plan, [...path, 'deck_m2_per_week'], amount),
    },
  ],
  simulation: {
    title: 'Bad weather',
    about: 'Sail this week through random weather, and see what goes undelivered. Ranges are 95% confidence intervals.',
    view: weatherView,
  },
};

/** @param {Setting} setting @param {Trip} trip */
function manifest(setting, { vessel, stops, load_m2, spare_h }) {
  const calls = stops
    .slice(0, -1)
    .map((stop, index) => ({ stop, left: total(stops.slice(index + 1), ({ deck_m2 }) => deck_m2) }));
  return [
    figures([
      ['Deck cargo', `${number(load_m2, 0)} of ${number(setting.fleet.get(vessel)?.row.deck_m2)} m²`],
      ['Time to spare', `${number(spare_h, 1)} h`],
    ]),
    table(calls, [
      ['Platform', ({ stop }) => setting.site(stop.site), 'prose'],
      ['To deliver (m²)', ({ stop }) => number(stop.deck_m2, 0), 'figure'],
      ['Left on deck (m²)', ({ left }) => number(left, 0), 'figure'],
    ]),
  ];
}

/** @param {Setting} setting @param {Fields[]} visits @param {Trip[]} trips */
function departureCard(setting, visits, trips) {
  /** @type {Column<Fields>[]} */
  const days = WEEKDAYS.map((name, index) => [
    name,
    ({ platform }) => {
      const trip = trips.find(({ day, stops }) => day === index + 1 && stops.some(({ site }) => site === platform));
      if (!trip) return h('span', 'muted', '·');
      const [vessel, vars] = [setting.vessel(trip.vessel), { colour: setting.fleet.get(trip.vessel)?.colour }];
      return withTip(h('span', { class: 'dot', role: 'img', 'aria-label': vessel, vars }), () => [
        vessel,
        setting.routeWords(trip),
      ]);
    },
    'centre',
  ]);
  return card(
    'The week’s departures',
    h('span', 'muted', 'by the day of leaving port'),
    paged(visits, 30, (shown) =>
      table(shown, [
        ['Platform', ({ platform }) => setting.site(platform)],
        ...days,
        ['Longest gap', ({ longest_gap_h }) => longest_gap_h && `${number(longest_gap_h, 0)} h`, 'figure'],
      ]),
    ),
  );
}

/** @param {Setting} setting @param {Trip[]} trips */
function voyageCard(setting, trips) {
  return card(
    'Voyages',
    null,
    paged(byDeparture(trips), 12, (shown) =>
      table(shown, [
        ['Leaves', ({ day }) => WEEKDAYS[day - 1]],
        ['Vessel', ({ vessel }) => setting.vesselTag(vessel)],
        ['Days', ({ voyage_days }) => voyage_days, 'figure'],
        ['Calls', ({ stops }) => stops.length - 1, 'figure'],
        ['Spare', ({ spare_h }) => `${number(spare_h, 1)} h`, 'figure'],
        [
          'Deck used',
          ({ vessel, load_m2 }) => gauge(load_m2 / (setting.fleet.get(vessel)?.row.deck_m2 || 1)),
          'figure',
        ],
      ]),
    ),
  );
}

/** @param {Setting} setting @param {Fields} week */
function weatherView(setting, week) {
  return [
    figures([
      ['Weeks with a shortfall', percent(week.chance_of_shortfall)],
      ['Undelivered a week (m²)', estimate(week.undelivered_m2)],
      ['Extra cost', estimate(week.extra_cost)],
      ['Total cost', estimate(week.total_cost)],
    ]),
    table(
      /** @type {Fields[]} */ (week.voyages).toSorted((a, b) => a.day - b.day),
      [
        ['Leaves', ({ day }) => WEEKDAYS[day - 1]],
        ['Vessel', ({ vessel }) => setting.vesselTag(vessel)],
        ['Undelivered (m²)', ({ undelivered_m2 }) => number(undelivered_m2.mean, 1), 'figure'],
        ['Chance of a shortfall', ({ chance_of_shortfall }) => gauge(chance_of_shortfall), 'figure'],
      ],
    ),
  ];
}
