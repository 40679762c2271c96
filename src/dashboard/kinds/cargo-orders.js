/** @import { Fields, Result, Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { legend, withTip } from '../charts/frame.js';
import { card, figures, h, paged, table } from '../dom.js';
import { withValue } from '../plan/schema.js';
import { byDeparture } from '../plan/setting.js';
import { number, percent, title } from '../words.js';
import { dropping, estimate, gauge, leftOutTable, urgentId } from './parts.js';

/** @type {import('./index.js').Kind} */
export const cargoOrders = {
  name: 'Cargo orders',
  question: 'How do orders with time windows and uncertain weights go out and come back at least cost?',
  view: (setting, result, trips) => [leftOutCard(setting, result.left_out ?? []), loadCard(setting, result, trips)],
  tripWords: ({ speed_kn, stops: [{ load_t, load }] }) =>
    `${[`${number(load_t, 1)} t`, ...loadWords(load)].join(', ')} aboard${speed_kn ? `, at ${number(speed_kn)} kn` : ''}`,
  stopWords({ order }, setting) {
    const row = setting.row('orders', order);
    return `${row.direction} ${order}: ${[`${number(weightOf(setting, row), 1)} t`, ...loadWords(row.load)].join(', ')}`;
  },
  briefWords({ order }, setting) {
    const row = setting.row('orders', order);
    return `${row.direction} ${order}, ${number(weightOf(setting, row), 0)}\u00a0t`;
  },
  manifest,
  usualColumns: [
    'count',
    'cost_per_h',
    'cost_per_nm',
    'capacity',
    'weight_t',
    'load',
    'earliest',
    'latest',
    'service_h',
    'penalty',
    'opens',
    'closes',
  ],
  editing: {
    stopFields: ['order'],
    unplaced(setting, stops) {
      const placed = new Set(stops.map(({ order }) => order));
      return [...setting.rows('orders')].map(([order, { platform }]) =>
        placed.has(order) ? [] : [{ site: `${platform}`, order }],
      );
    },
  },
  mends: [
    {
      label: 'Make it optional',
      about: 'The order may then be left out, at a cost.',
      fits: () => true,
      amount: 'Cost of leaving it out',
      apply: (plan, path, penalty) => withValue(plan, [...path, 'penalty'], penalty),
    },
    {
      label: 'Allow lateness',
      about: 'The order loses its latest time, and may be served until the plan ends.',
      fits: (order) => 'latest' in order,
      apply: dropping('latest'),
    },
  ],
  urgent: {
    table: 'orders',
    noun: 'order',
    fields: ['id', 'platform', 'direction', 'weight_t', 'load', 'service_h', 'latest', 'penalty'],
    start: ({ orders }) => ({ id: urgentId(orders), direction: 'deliver' }),
    add({ plan }, rows, row) {
      const weights = plan.scenarios?.length > 0 && { scenario_t: plan.scenarios.map(() => row.weight_t ?? 0) };
      return [...rows, { ...row, ...weights }];
    },
  },
  simulation: {
    title: 'Uncertain weights',
    about: 'Load this schedule with fresh draws of the orders’ weights. Ranges are 95% confidence intervals.',
    view: demandView,
  },
};

/** The expected weight. @param {Setting} setting @param {Fields} order @returns {number} */
function weightOf({ plan: { scenarios } }, { weight_t = 0, scenario_t }) {
  if (!scenarios?.length || !scenario_t) return weight_t;
  return scenario_t.reduce(
    (/** @type {number} */ sum, /** @type {number} */ weight, /** @type {number} */ index) =>
      sum + weight * scenarios[index],
    0,
  );
}

/** "110 m² deck". @param {Record<string, number>} load */
function loadWords(load = {}) {
  const some = Object.entries(load).filter(([, amount]) => amount > 0.005);
  return some.map(([name, amount]) => {
    const [, what = name, unit] = /^(.*) \((.*)\)$/.exec(title(name)) ?? [];
    return [number(amount), unit, what.toLowerCase().replaceAll('_', ' ')].filter(Boolean).join('\u00a0');
  });
}

/** Weight, and each of the vessel's other capacities that the trip uses. @param {Setting} setting @param {Trip} trip */
function holds(setting, { vessel, stops }) {
  const { capacity_t, capacity = {} } = setting.fleet.get(vessel)?.row ?? {};
  const weight = {
    name: 'Weight (t)',
    room: capacity_t,
    legs: stops.map(({ load_t, max_load_t }) => [load_t, max_load_t]),
  };
  const named = Object.entries(capacity).map(([name, room]) => ({
    name: title(name),
    room,
    legs: stops.map(({ load }) => [load?.[name] ?? 0, load?.[name] ?? 0]),
  }));
  const all = [weight, ...named].map((hold) => ({ ...hold, peak: Math.max(...hold.legs.map(([, most]) => most)) }));
  return all.filter(({ peak }, index) => index === 0 || peak > 0);
}

/** @param {Setting} setting @param {Trip} trip */
function manifest(setting, trip) {
  const used = holds(setting, trip);
  const rows = trip.stops.flatMap((stop, index) =>
    stop.order ? { stop, next: index + 1, order: setting.row('orders', stop.order) } : [],
  );
  /** @type {import('../dom.js').Column<(typeof rows)[number]>[]} */
  const aboard = used.map(({ name, legs }) => [
    `${name} aboard after`,
    ({ next }) => number(legs[next][0], 1),
    'figure',
  ]);
  return [
    figures(used.map(({ name, room, legs }) => [`${name} on leaving`, `${number(legs[0][0], 1)} of ${number(room)}`])),
    table(rows, [
      ['Order', ({ stop, order }) => [stop.order, h('small', '', loadWords(order.load).join(', '))], 'prose'],
      ['Platform', ({ stop }) => setting.site(stop.site)],
      ['Work', ({ order }) => order.direction],
      ['Weight (t)', ({ order }) => number(weightOf(setting, order), 1), 'figure'],
      ...aboard,
    ]),
  ];
}

/** @param {Setting} setting @param {Fields[]} leftOut */
function leftOutCard(setting, leftOut) {
  const served = h(
    'span',
    'muted',
    `${setting.plan.orders.length - leftOut.length} of ${setting.plan.orders.length} served`,
  );
  const list = leftOutTable(setting, leftOut, 'Order', ({ order, platform, penalty }) => [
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
          'Aboard on each leg, and the most against capacity',
          (trip) =>
            h(
              'div',
              'holds',
              holds(setting, trip).map((hold) => loadProfile(setting, trip, hold)),
            ),
          'prose',
        ],
      ]),
    ),
  );
}

/** @param {Setting} setting @param {Trip} trip @param {ReturnType<typeof holds>[number]} hold */
function loadProfile(setting, { stops }, { name, room, legs, peak }) {
  const bars = legs.map(([expected, most], index) =>
    withTip(h('span', { vars: { expected: expected / (room || 1), most: most / (room || 1) } }), () => {
      const { site, order, direction } = stops[index];
      return [
        `To ${setting.site(site)}${order ? `, to ${direction} ${order}` : ''}`,
        `${name}: ${number(expected, 1)}${most > expected ? ` expected, ${number(most, 1)} at most` : ''}`,
      ];
    }),
  );
  const label = `${name} by leg: ${legs.map(([expected]) => number(expected, 0)).join(', ')}`;
  return [
    h('small', '', name),
    h('div', { class: 'loads', role: 'img', 'aria-label': label }, bars),
    h('small', 'figure', `${number(peak, 0)} of ${number(room)}`),
  ];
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
