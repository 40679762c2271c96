// How one schedule differs from another, in words.

/** @import { Difference, Fields, Job } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { h, paged, table } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { percent, title } from '../words.js';

const CHANGE_TONES = new Map([
  ['added', 'good'],
  ['removed', 'bad'],
]);

/** @param {Setting} setting @param {Fields[]} changes */
export function changeList(setting, changes) {
  if (changes.length === 0) return h('p', 'muted', 'Every trip is the same.');
  return paged(changes, 6, (shown) =>
    table(shown, [
      ['Change', ({ change }) => h('span', `pill ${CHANGE_TONES.get(change) ?? 'warn'}`, title(change))],
      ['Vessel', ({ vessel }) => setting.vesselTag(vessel)],
      ['What', ({ detail }) => setting.dated(detail), 'prose'],
    ]),
  );
}

/** "costs 1,200 NOK (4%) more than". @param {Setting} setting @param {Difference} objective */
export function differenceWords(setting, { other, difference }) {
  const verb = kindOf(setting.plan.kind).maximises ? 'earns' : 'costs';
  if (isNil(difference, other)) return `${verb} the same as`;
  const share = Math.abs(difference / other);
  const amount = `${setting.money(Math.abs(difference))}${share >= 0.001 && share < 10 ? ` (${percent(share)})` : ''}`;
  return `${verb} ${amount} ${difference > 0 ? 'more' : 'less'} than`;
}

/** The tone of a difference in the objective, or in one of its terms. @param {Setting} setting @param {number} difference */
export function toneOf(setting, difference) {
  if (isNil(difference, 0)) return 'idle';
  return difference > 0 === Boolean(kindOf(setting.plan.kind).maximises) ? 'good' : 'bad';
}

/** @param {number} difference @param {number} size */
function isNil(difference, size) {
  return Math.abs(difference) < Math.max(0.005, 1e-9 * Math.abs(size));
}

/** "costs less than 1,200 NOK", rounded so that it claims no more than the bound. @param {Setting} setting @param {number} bound */
export function boundWords(setting, bound) {
  const { maximises } = kindOf(setting.plan.kind);
  const unit = Math.abs(bound) >= 1000 ? 1 : 0.01;
  const limit = unit * (maximises ? Math.ceil : Math.floor)(bound / unit);
  return `${maximises ? 'earns more' : 'costs less'} than ${setting.money(limit)}`;
}

/** What one of two jobs has proven, for the other that has no bound. @param {Setting} setting @param {Job[]} jobs */
export function sharedProof(setting, jobs) {
  const [own, { plan_id, progress, solve }] = jobs[0].progress.bound === null ? jobs : jobs.toReversed();
  // With a cost on changes or on shortfalls, a bound does not speak of every schedule's objective.
  const isScoped = solve.change_cost || setting.plan.robustness?.shortfall_cost_per_m2;
  if (own.plan_id !== plan_id || own.progress.bound !== null || progress.bound === null || isScoped) return '';
  return `It is proven that no schedule ${boundWords(setting, progress.bound)}.`;
}
