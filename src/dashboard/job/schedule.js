// The schedule tab: what is unmet or what a replan changed, the Gantt chart, the map and the kind's own view.

/** @import { Fields, Gantt, Result, Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { GanttChart } from '../charts/gantt.js';
import { RouteMap } from '../charts/map.js';
import { card, figures, fill, h, paged, table } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { count, number, percent, title } from '../words.js';
import { unmetNotice } from './nearest.js';

const CHANGE_TONES = new Map([
  ['added', 'good'],
  ['removed', 'bad'],
]);
/** The outcome shows these. */
const SHARED_FIGURES = ['trips', 'vessels_used', 'sailed_nm', 'hours_at_sea'];
/** The names of figures that are shares. */
const SHARE = /_(use|used|share|chance)$/;

/** @param {Setting} setting */
export function scheduleTab(setting) {
  const [gantt, map, changes, own] = [new GanttChart(setting), new RouteMap(setting), h('div'), h('div', 'stack')];
  return {
    node: h('div', 'stack', changes, gantt.node, h('div', 'halves', map.node, own)),
    /** @param {Result} result @param {Trip[]} trips @param {Gantt} chart */
    show(result, trips, chart) {
      fill(changes, unmetNotice(result), result.changes && changeCard(setting, result.changes));
      gantt.show(chart, trips, new Set(result.changes?.map((/** @type {Fields} */ change) => change.trip)));
      map.show(trips);
      fill(own, result.schedule && [kindOf(setting.plan.kind).view(setting, result, trips), figureCard(result)]);
    },
  };
}

/** The kind's own figures. @param {Result} result */
function figureCard(result) {
  const own = Object.entries(result.figures ?? {}).filter(([name]) => !SHARED_FIGURES.includes(name));
  const write = (/** @type {string} */ name) => (SHARE.test(name) ? percent : number);
  const list = figures(own.map(([name, value]) => [title(name), value !== null && write(name)(value)]));
  return own.length > 0 && card('Figures', null, list);
}

/** @param {Setting} setting @param {Fields[]} changes */
function changeCard(setting, changes) {
  const { calendar, plan } = setting;
  const moment = calendar.moment(plan.not_before ?? NaN);
  const since = Number.isFinite(moment) && `Replanned from ${calendar.when(moment)} · `;
  const list = paged(changes, 8, (shown) =>
    table(shown, [
      ['Change', ({ change }) => h('span', `pill ${CHANGE_TONES.get(change) ?? 'warn'}`, title(change))],
      ['Vessel', ({ vessel }) => setting.vesselTag(vessel)],
      ['What', ({ detail }) => detail, 'prose'],
    ]),
  );
  return card(
    'Changes',
    h('span', 'muted', since, count(changes.length, 'change')),
    changes.length > 0 ? list : h('p', 'muted', 'Every trip stays as it was.'),
  );
}
