// The schedule tab: what is unmet or has changed, the day's controls, the Gantt chart, the map and the kind's own view.

/** @import { Comparison, Fields, Job, Result, Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
/** @import { Version } from './versions.js' */
import { get, unless } from '../api.js';
import { GanttChart } from '../charts/gantt.js';
import { RouteMap } from '../charts/map.js';
import { card, figures, fill, h, paged, table } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { count, figure, title } from '../words.js';
import { changeList, differenceWords, sharedProof } from './changes.js';
import { mendButtons, unmetNotice } from './nearest.js';

/** The outcome shows these. */
const SHARED_FIGURES = ['trips', 'vessels_used', 'sailed_nm', 'hours_at_sea'];

/**
 * @param {Job} job @param {Setting} setting @param {Version | null} parent
 * @param {ReturnType<typeof import('../day/bar.js').dayBar>} day @param {AbortSignal} signal
 */
export function scheduleTab(job, setting, parent, day, signal) {
  const [map, changes, timeline, own] = [new RouteMap(setting), h('div'), h('div'), h('div', 'stack')];
  const { kind, start, currency } = setting.plan;
  // After a roll, the two objectives are of different days.
  const isComparable = parent?.plan.start === start && parent?.plan.currency === currency && parent?.job.kind === kind;
  /** By whether the schedule is a valid one, on which things can be reported. @type {Map<boolean, GanttChart>} */
  const charts = new Map();
  return {
    node: h('div', 'stack', changes, day.node, timeline, h('div', 'halves', map.node, own)),
    /** @param {Result} result @param {Trip[]} trips */
    async show(result, trips) {
      const isValid = Boolean(result.schedule);
      const [chart, comparison] = await Promise.all([
        get(`v1/jobs/${job.id}/gantt`, signal),
        isValid && isComparable && get(`v1/jobs/${job.id}/compare?with=${parent?.job.id}`, signal).catch(unless(409)),
      ]);
      /** @type {Fields[] | undefined} */
      const changed = comparison?.changes ?? result.changes;
      const mends = result.nearest && mendButtons(job, setting, result.nearest.unmet);
      fill(
        changes,
        unmetNotice(setting, result, mends),
        isValid && changed && changeCard(job, setting, changed, parent, comparison),
      );
      day.node.hidden = !isValid;
      const gantt =
        charts.get(isValid) ?? new GanttChart(setting, signal, { onReport: isValid ? day.report : undefined });
      charts.set(isValid, gantt);
      if (!gantt.node.parentNode) fill(timeline, gantt.node);
      gantt.show(chart, trips, new Set(changed?.map((change) => change.trip)));
      map.show(trips);
      fill(own, outOfService(setting), isValid && [kindOf(kind).view(setting, result, trips), figureCard(result)]);
    },
  };
}

/** The kind's own figures. @param {Result} result */
function figureCard(result) {
  const own = Object.entries(result.figures ?? {}).filter(([name]) => !SHARED_FIGURES.includes(name));
  const list = figures(own.map(([name, value]) => [title(name), value !== null && figure(name, value)]));
  return own.length > 0 && card('Figures', null, list);
}

/** @param {Setting} setting */
function outOfService(setting) {
  const { calendar, fleet } = setting;
  /** @type {Fields[]} */
  const rows = setting.plan.unavailable ?? [];
  const list = paged(rows, 5, (shown) =>
    table(shown, [
      [
        'Vessel',
        ({ vessel }) =>
          fleet.has(`${vessel}`)
            ? setting.vesselTag(`${vessel}`)
            : `Every ${setting.row('vessels', `${vessel}`).name || vessel}`,
      ],
      ['From', ({ from }) => calendar.when(calendar.moment(from ?? 0))],
      ['Until', ({ until = null }) => (until === null ? 'Further notice' : calendar.when(calendar.moment(until)))],
    ]),
  );
  return rows.length > 0 && card('Vessels out of service', null, list);
}

/** @param {Job} job @param {Setting} setting @param {Fields[]} changes @param {Version | null} parent @param {Comparison | null} comparison */
function changeCard(job, setting, changes, parent, comparison) {
  const { calendar, plan } = setting;
  const moment = calendar.moment(plan.not_before ?? NaN);
  const since = Number.isFinite(moment) && `Replanned from ${calendar.when(moment)} · `;
  const compared = comparison && parent;
  return card(
    'Changes',
    [
      h('span', 'muted', since, count(changes.length, 'change')),
      compared && h('a', { class: 'button', href: `#/compare/${job.id}/${parent.job.id}` }, 'Side by side'),
    ],
    compared &&
      h(
        'p',
        '',
        h('strong', '', `It ${differenceWords(setting, comparison.objective)} the version before. `),
        sharedProof(setting, [job, parent.job]),
      ),
    changeList(setting, changes),
  );
}
