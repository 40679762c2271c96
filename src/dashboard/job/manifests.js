// A sheet for each trip, to sail with.

/** @import { Fields, Job, Result, Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { HOUR } from '../calendar.js';
import { figures, fill, h, paged, select, table } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { byDeparture, miles } from '../plan/setting.js';
import { count, number, stamp } from '../words.js';
import { unmetNotice } from './nearest.js';
import { itinerary } from './sailings.js';

const FIRST_SHOWN = 6;

/** @param {Job} job @param {Setting} setting @param {AbortSignal} signal */
export function manifestTab(job, setting, signal) {
  const { calendar, fleet } = setting;
  /** @type {{result: Result, trips: Trip[]} | undefined} */
  let latest;
  const [list, paper, tally] = [h('div'), h('div', 'paper-only'), h('span', 'muted')];
  const chosen = () =>
    byDeparture(latest?.trips ?? []).filter(
      (trip) => [trip.vessel, ''].includes(vessel.value) && [`${calendar.dayOf(trip.depart)}`, ''].includes(day.value),
    );
  /** @param {Trip[]} trips @param {(trip: Trip) => void} [onPrint] */
  const sheets = (trips, onPrint) => trips.map((trip) => latest && sheet(job, setting, latest.result, trip, onPrint));
  /** The one trip whose own button was pressed. @type {Trip | undefined} */
  let single;
  const printOne = (/** @type {Trip} */ trip) => {
    single = trip;
    print();
    single = undefined;
  };
  const draw = () => {
    tally.textContent = count(chosen().length, 'trip');
    fill(
      list,
      paged(chosen(), FIRST_SHOWN, (shown) => sheets(shown, printOne)),
    );
  };
  const day = select(
    'Day of departure',
    [['', 'All days'], ...calendar.days.map(({ label }, index) => [`${index + 1}`, label])],
    draw,
  );
  const vessel = select('Vessel', [['', 'All vessels'], ...[...fleet].map(([id, { label }]) => [id, label])], draw);
  const tools = h('div', 'actions', day, vessel, h('button', { onclick: () => print() }, 'Print these'), tally);
  const node = h('div', 'manifests', h('div', 'stack screen-only', tools, list), paper);
  // Only some are on the screen, and all are printed.
  addEventListener('beforeprint', () => node.matches('.away') || fill(paper, sheets(single ? [single] : chosen())), {
    signal,
  });
  return {
    node,
    open: draw,
    /** @param {Result} result @param {Trip[]} trips */
    show(result, trips) {
      latest = { result, trips };
      if (list.hasChildNodes()) draw();
    },
  };
}

/** @param {Job} job @param {Setting} setting @param {Result} result @param {Trip} trip @param {(trip: Trip) => void} [onPrint] */
function sheet(job, setting, result, trip, onPrint) {
  const { calendar, plan } = setting;
  const [name, home] = [
    `${setting.vessel(trip.vessel)}, ${calendar.when(trip.depart)}`,
    trip.stops[trip.stops.length - 1],
  ];
  const about = [plan.name, plan.reference, `times in ${calendar.zone}`].filter(Boolean).join(' · ');
  return h(
    'article',
    { class: 'card manifest', 'aria-label': `Manifest of ${name}` },
    h(
      'header',
      '',
      h('div', '', h('h2', '', `Manifest: ${name}`), h('small', '', about)),
      onPrint && h('button', { onclick: () => onPrint(trip), 'aria-label': `Print the manifest of ${name}` }, 'Print'),
    ),
    result.nearest &&
      (onPrint
        ? h('p', 'notice bad', 'This trip is of a schedule that does not meet the plan.')
        : unmetNotice(setting, result)),
    figures([
      ['In port from', trip.turnaround_h > 0 && calendar.when(Date.parse(trip.depart) - trip.turnaround_h * HOUR)],
      [`Leaves ${setting.site(trip.from)}`, calendar.when(trip.depart)],
      [`Arrives at ${setting.site(home.site)}`, calendar.when(home.arrive)],
      ['Distance', `${number(miles([trip]), 0)} nm`],
      ['Speed', trip.speed_kn && `${number(trip.speed_kn)} kn`],
    ]),
    h('h3', '', 'Passage'),
    table(itinerary(setting, trip), [
      ['Site', ({ site }) => site],
      ['Position', ({ id }) => positionWords(setting.sites.get(id) ?? {})],
      ['Miles', ({ nm }) => nm, 'figure'],
      ['Arrive', ({ arrive }) => arrive, 'figure'],
      ['Leave', ({ leave }) => leave, 'figure'],
      ['Work', ({ work }) => work, 'prose'],
    ]),
    h('h3', '', 'People and cargo'),
    kindOf(plan.kind).manifest(setting, trip),
    h(
      'div',
      'paper-only',
      h(
        'div',
        'signatures',
        ['Planner', 'Master', 'Date and time'].map((who) => h('span', '', who)),
      ),
    ),
    h('small', 'paper-only', `Job ${job.id}, made ${stamp(job.created_at)}. Printed ${stamp(Date.now())}.`),
  );
}

/** "55°40.02′N 007°37.68′E", as a chart plotter takes it. @param {Fields} site */
function positionWords({ lat, lon, x_nm, y_nm }) {
  /** @type {(value: number, width: number, sides: string) => string} */
  const write = (value, width, sides) => {
    const hundredths = Math.round(Math.abs(value) * 6000);
    const [degrees, minutes] = [`${Math.floor(hundredths / 6000)}`, ((hundredths % 6000) / 100).toFixed(2)];
    return `${degrees.padStart(width, '0')}°${minutes.padStart(5, '0')}′${sides[value < 0 ? 1 : 0]}`;
  };
  if (typeof lat === 'number') return `${write(lat, 2, 'NS')} ${write(lon, 3, 'EW')}`;
  return typeof x_nm === 'number' ? `${number(x_nm)}, ${number(y_nm)} nm` : '';
}
