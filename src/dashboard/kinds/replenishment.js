/** @import { Fields, Result, Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { legend, scale, withTip } from '../charts/frame.js';
import { card, figures, fill, h, paged, select, svg, table } from '../dom.js';
import { count, number } from '../words.js';
import { dropping, total } from './parts.js';

/** The platform on show, which outlasts each better schedule. @type {WeakMap<Setting, string>} */
const chosen = new WeakMap();

/** @type {import('./index.js').Kind} */
export const replenishment = {
  name: 'Replenishment',
  question: 'How do several bases keep the rigs stocked with many products, without running short?',
  view: stockCard,
  tripWords: ({ load_t, refuel }) => `${number(load_t, 1)} t aboard${refuel ? ', refuelled' : ''}`,
  stopWords(stop, setting) {
    const words = unloaded(stop)
      .map(([id, amount]) => `${number(amount, 1)} ${productName(setting, id)}`)
      .join('; ');
    return words ? `unload ${words}${stop.unload_t ? ` (${number(stop.unload_t, 1)} t)` : ''}` : 'call only';
  },
  briefWords(stop, setting) {
    const words = unloaded(stop).map(([id, amount]) => `${number(amount, 0)} ${productName(setting, id)}`);
    const weight = total(unloaded(stop), ([id, amount]) => amount * setting.row('products', id).weight_t);
    return words.length > 2 ? `${words.length} products, ${number(weight, 0)}\u00a0t` : words.join('; ') || 'call only';
  },
  manifest,
  usualColumns: ['count', 'day_rate', 'service_h', 'turnaround_h'],
  editing: {
    day: 'stop',
    stopFields: ['unload', 'day'],
    amounts: (setting, { site }) =>
      setting.plan.stocks
        .filter((/** @type {Fields} */ { platform }) => `${platform}` === site)
        .map((/** @type {Fields} */ { product }) => [productName(setting, `${product}`), ['unload', `${product}`]]),
    call: { unload: {} },
  },
  mends: [
    {
      label: 'Lift its limit',
      about: 'The stock then has no highest level.',
      fits: () => true,
      apply: dropping('max'),
    },
  ],
  urgent: {
    table: 'demands',
    noun: 'demand',
    fields: ['platform', 'product', 'day', 'quantity'],
    start: (_, day) => ({ day }),
  },
};

/** @param {Fields} stop @returns {[string, number][]} */
function unloaded({ unload = {} }) {
  return Object.entries(unload).filter(([, amount]) => amount > 0.005);
}

/** @param {Setting} setting @param {string} id @returns {string} */
function productName(setting, id) {
  return setting.row('products', id).name || id;
}

/** @param {Setting} setting @param {Trip} trip */
function manifest(setting, { vessel, stops, load_t, fuel_t, refuel }) {
  const rows = stops.flatMap((stop) => unloaded(stop).map(([product, amount]) => ({ stop, product, amount })));
  return [
    figures([
      ['Cargo', `${number(load_t, 1)} of ${number(setting.fleet.get(vessel)?.row.capacity_t)} t`],
      ['Fuel on leaving', fuel_t !== undefined && `${number(fuel_t, 1)} t${refuel ? ', after refuelling' : ''}`],
    ]),
    rows.length > 0 &&
      table(rows, [
        ['Product', ({ product }) => productName(setting, product), 'prose'],
        ['For', ({ stop }) => setting.site(stop.site)],
        ['Quantity', ({ amount }) => number(amount, 1), 'figure'],
        [
          'Weight (t)',
          ({ product, amount }) => number(amount * setting.row('products', product).weight_t, 1),
          'figure',
        ],
      ]),
  ];
}

/** @param {Setting} setting @param {Result} result */
function stockCard(setting, result) {
  /** @type {Fields[]} */
  const stocks = result.stocks ?? [];
  const grid = h('div');
  const platforms = [...new Set(stocks.map(({ platform }) => platform))].map((id) => [id, setting.site(id)]);
  const draw = () => {
    chosen.set(setting, platform.value);
    const shown = stocks.filter((stock) => !platform.value || stock.platform === platform.value);
    fill(
      grid,
      paged(
        shown.sort((a, b) => b.days_short - a.days_short),
        12,
        (some) =>
          h(
            'div',
            'stocks',
            some.map((stock) => stockFigure(setting, stock, productName(setting, stock.product))),
          ),
      ),
    );
  };
  const platform = select('Platform', [['', 'All platforms'], ...platforms], draw);
  platform.dataset.key = 'platform';
  platform.value = chosen.get(setting) ?? '';
  draw();
  const totals = figures([
    [
      'Stocks that run short',
      `${number(stocks.filter(({ days_short }) => days_short > 0).length)} of ${number(stocks.length)}`,
    ],
    ['Fuel burnt', result.fuel_burnt_t > 0 && `${number(result.fuel_burnt_t, 1)} t`],
  ]);
  return card(
    'Stock levels',
    platform,
    totals,
    grid,
    legend([
      ['In stock at the day’s end', 'var(--accent)'],
      ['Backlog', 'var(--bad)'],
    ]),
  );
}

/** @param {Setting} setting @param {Fields} stock @param {string} product */
function stockFigure(setting, stock, product) {
  /** @type {number[]} */
  const levels = stock.levels;
  const [low, high] = [Math.min(0, ...levels), Math.max(0, ...levels)];
  const y = scale(low, high > low ? high : 1, 39, 1);
  const days = levels.map((level, x) =>
    withTip(
      svg(
        'g',
        '',
        svg('rect', { class: 'target', x, width: 1, height: 40 }),
        svg('rect', {
          class: level < 0 ? 'short' : 'held',
          x: x + 0.1,
          width: 0.8,
          y: y(Math.max(level, 0)),
          height: Math.abs(y(level) - y(0)),
        }),
      ),
      () => [setting.calendar.days[x].label, level < 0 ? `${number(-level)} short` : `${number(level)} in stock`],
    ),
  );
  const label = `Levels by day: ${levels.map((level) => number(level, 0)).join(', ')}`;
  const state =
    stock.days_short > 0
      ? h('small', 'short', `${count(stock.days_short, 'day')} short`)
      : h('small', '', `peak ${number(high, 0)}`);
  return h(
    'figure',
    '',
    h('figcaption', '', h('span', '', product), h('div', '', h('small', '', setting.site(stock.platform)), state)),
    svg(
      'svg',
      { viewBox: `0 0 ${levels.length} 40`, preserveAspectRatio: 'none', role: 'img', 'aria-label': label },
      days,
      svg('path', { d: `M0 ${y(0)}H${levels.length}` }),
    ),
  );
}
