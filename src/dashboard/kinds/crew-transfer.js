/** @import { Fields, Result, Trip } from '../types.js' */
/** @import { Column } from '../dom.js' */
/** @import { Setting } from '../plan/setting.js' */
import { card, figures, h, paged, table } from '../dom.js';
import { withValue } from '../plan/schema.js';
import { number } from '../words.js';
import { nameLines, total } from './parts.js';

const DEFAULT_BEDS = 20;

/** @type {import('./index.js').Kind} */
export const crewTransfer = {
  name: 'Crew transfer',
  question: 'Which boats take people out and fetch them home each day, and who waits a night?',
  view: (setting, result) => [
    ashoreCard(setting, result.ashore ?? []),
    waitingCard(setting, result.waiting ?? []),
    dayCard(setting, result),
  ],
  tripWords: ({ stops }) => `${stops[0].aboard} aboard`,
  stopWords({ deliver, pick_up, outbound, homebound }) {
    const work = [deliver && `deliver ${deliver}`, pick_up && `pick up ${pick_up}`].filter(Boolean).join(', ');
    const [out, home] = [outbound - deliver, homebound + pick_up];
    const aboard = [out > 0 && `${out} going out`, home > 0 && `${home} coming home`].filter(Boolean).join(', ');
    return (work || 'call only') + (aboard && ` (then ${aboard})`);
  },
  briefWords: ({ deliver, pick_up }) =>
    [deliver && `${deliver} out`, pick_up && `${pick_up} home`].filter(Boolean).join(', ') || 'call only',
  manifest,
  usualColumns: ['count', 'opens', 'closes', 'turnaround_h', 'beds', 'deliver', 'pick_up'],
  editing: {
    day: 'trip',
    stopFields: ['deliver', 'pick_up'],
    amounts: () => [
      ['People to deliver', ['deliver']],
      ['People to pick up', ['pick_up']],
    ],
    call: { deliver: 0, pick_up: 0 },
  },
  mends: [
    {
      label: 'Allow lateness',
      about:
        'People may then go out on a later day, or stay ashore, at a cost. That holds for all of the plan’s transfers.',
      fits: (_, code) => code === 'delivery_unmet',
      amount: 'Cost of each person and day late',
      apply: (plan, _, cost) => withValue(plan, ['rules', 'late_cost_per_day'], cost),
    },
    {
      label: 'Add beds',
      about: 'More people can then wait a night at the platform.',
      fits: (_, code) => code === 'too_few_beds',
      amount: 'Beds in all',
      apply(plan, [name, index], beds) {
        const id = plan[name][index].platform ?? plan[name][index].id;
        return withValue(
          plan,
          ['platforms', plan.platforms.findIndex((/** @type {Fields} */ row) => `${row.id}` === `${id}`), 'beds'],
          beds,
        );
      },
    },
  ],
  urgent: {
    table: 'transfers',
    noun: 'transfer',
    fields: ['platform', 'day', 'deliver', 'pick_up'],
    start: (_, day) => ({ day }),
    // A platform has one row a day.
    add({ calendar }, rows, row) {
      const dayOf = (/** @type {Fields} */ { day }) =>
        typeof day === 'number' ? day : calendar.dayOf(calendar.moment(`${day}`));
      const index = rows.findIndex((other) => `${other.platform}` === row.platform && dayOf(other) === dayOf(row));
      if (index < 0) return [...rows, row];
      const [deliver, pick_up] = ['deliver', 'pick_up'].map((name) => total([rows[index], row], (each) => each[name]));
      return rows.with(index, { ...rows[index], deliver, pick_up });
    },
  },
};

/** @param {Setting} setting @param {Trip} trip */
function manifest(setting, { vessel, stops }) {
  const calls = stops.slice(0, -1).map((stop, index) => ({ stop, aboard: stops[index + 1].aboard }));
  return [
    figures([
      ['Leaving port', stops[0].aboard],
      ['Coming home', stops[stops.length - 1].aboard],
      [
        'Most aboard',
        `${Math.max(...stops.map(({ aboard }) => aboard))} in ${setting.fleet.get(vessel)?.row.seats} seats`,
      ],
    ]),
    table(calls, [
      ['Platform', ({ stop }) => setting.site(stop.site), 'prose'],
      ['Going off', ({ stop }) => stop.deliver ?? 0, 'figure'],
      ['Coming aboard', ({ stop }) => stop.pick_up ?? 0, 'figure'],
      ['Aboard on leaving', ({ aboard }) => aboard, 'figure'],
    ]),
    nameLines(stops[0].aboard),
  ];
}

/** @param {Setting} setting @param {Fields[]} ashore */
function ashoreCard(setting, ashore) {
  const late = ashore.filter(({ people }) => people > 0);
  const list = paged(late, 8, (shown) =>
    table(shown, [
      ['Day', ({ day }) => setting.calendar.days[day - 1].label],
      ['Due at', ({ platform }) => setting.site(platform)],
      ['People', ({ people }) => people, 'figure'],
    ]),
  );
  return late.length > 0 && card('People still ashore', h('span', 'muted', 'at the end of each day'), list);
}

/** @param {Setting} setting @param {Fields[]} waiting */
function waitingCard(setting, waiting) {
  const platforms = [
    ...Map.groupBy(
      waiting.filter(({ people }) => people > 0),
      ({ platform }) => platform,
    ),
  ];
  if (platforms.length === 0)
    return card('People waiting', null, h('p', 'muted', 'Everyone is fetched on the day that they ask.'));
  const beds = (/** @type {string} */ id) => setting.sites.get(id)?.beds ?? DEFAULT_BEDS;
  /** @type {Column<[string, Fields[]]>[]} */
  const nights = setting.calendar.days.map(({ label }, index) => [
    label.replace(/ \w+$/, ''),
    ([id, own]) => {
      const people = own.find(({ day }) => day === index + 1)?.people;
      return people
        ? h('span', { class: 'heat', vars: { share: people / beds(id) } }, people)
        : h('span', 'muted', '·');
    },
    'centre',
  ]);
  return card(
    'People waiting',
    h('span', 'muted', 'at the end of each day'),
    paged(platforms, 12, (shown) =>
      table(shown, [['Platform', ([id]) => setting.site(id)], ...nights, ['Beds', ([id]) => beds(id), 'figure']]),
    ),
  );
}

/** @param {Setting} setting @param {Result} result */
function dayCard({ calendar }, result) {
  return card(
    'Day by day',
    null,
    paged(/** @type {Fields[]} */ (result.costs_by_day ?? []), 14, (shown) =>
      table(shown, [
        ['Day', ({ day }) => calendar.days[day - 1].label],
        ['Vessels', ({ vessels }) => vessels, 'figure'],
        ['Trips', ({ trips }) => trips, 'figure'],
        ['Out', ({ delivered }) => delivered, 'figure'],
        ['Home', ({ picked_up }) => picked_up, 'figure'],
        ['Waiting', ({ left_waiting }) => left_waiting, 'figure'],
        ['Cost', ({ total }) => number(total, 0), 'figure'],
      ]),
    ),
  );
}
