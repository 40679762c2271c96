// The line of jobs from which a job was made, and those made from it.

/** @import { Fields, Job } from '../types.js' */
import { get, unless } from '../api.js';
import { Calendar } from '../calendar.js';
import { fill, h, reporting } from '../dom.js';
import { number, stamp } from '../words.js';

const [FIRST_EARLIER, MOST_LATER] = [3, 6];

/** @typedef {{job: Job, plan: Fields}} Version */

/** @param {Job} job @param {AbortSignal} signal @returns {Promise<Version>} */
async function withPlan(job, signal) {
  return { job, plan: (await get(`v1/plans/${job.plan_id}`, signal)).plan };
}

/** There is none for a first job, or where it has been deleted. @param {Job} job @param {AbortSignal} signal */
export async function parentOf({ parent_id }, signal) {
  const parent = parent_id && (await get(`v1/jobs/${parent_id}`, signal).catch(unless(404)));
  return parent ? withPlan(parent, signal) : null;
}

/** A schedule that a planner stored took the solver no time. @param {Job} job */
export function isOwnSchedule({ status, progress }) {
  return status === 'succeeded' && progress.elapsed_s === 0 && progress.bound === null && progress.objective !== null;
}

/** How a version came from the one before. @param {Version} version @param {Version | null} [before] */
function originOf({ job, plan }, before) {
  if (isOwnSchedule(job)) return 'Own schedule';
  if (!before) return job.parent_id ? 'Later version' : 'First plan';
  if (job.plan_id === before.job.plan_id) return 'Solved again';
  const calendar = new Calendar(plan);
  const differs = (/** @type {string} */ name) => JSON.stringify(plan[name]) !== JSON.stringify(before.plan[name]);
  if (differs('start')) return `Rolled to ${calendar.days[0].label}`;
  if ('not_before' in plan && differs('not_before'))
    return `Replanned ${calendar.when(calendar.moment(plan.not_before))}`;
  return differs('fixed') && plan.fixed?.length > 0 ? 'Trips pinned' : 'Plan changed';
}

/** @param {Job} job @param {Fields} plan @param {AbortSignal} signal */
export function versionLine(job, plan, signal) {
  const [list, alerts] = [h('ol'), h('div')];
  const node = h('nav', { class: 'versions', 'aria-label': 'Versions', hidden: true }, list, alerts);
  const own = { job, plan };
  /** From the earliest that has been read to this one. The first only tells how the second came about, unless it is the root. */
  const line = [own];
  /** @type {Version[]} */
  let later = [];
  let [isWhole, hasMore] = [false, false];

  /** @param {Version} version @param {Version | undefined} before */
  const link = (version, before) => {
    const { id, created_at, progress, outcome } = version.job;
    const worth = progress.objective === null ? outcome && 'no schedule' : number(progress.objective);
    const props = {
      href: `#/jobs/${id}`,
      'data-key': id,
      title: `Made ${stamp(created_at)}`,
      'aria-current': version === own && 'page',
    };
    return h('a', props, originOf(version, before), h('span', '', worth && ` · ${worth}`));
  };
  const draw = () => {
    const earlier = { 'data-key': 'earlier', class: 'plain', onclick: () => reporting(alerts, reach(3 * line.length)) };
    const items = line.map((version, index) =>
      index > 0 || isWhole ? link(version, line[index - 1]) : h('button', earlier, 'Earlier…'),
    );
    const next =
      later.length > 0 &&
      h(
        'li',
        '',
        later.map((version) => link(version, own)),
        hasMore && h('span', 'muted', 'and more'),
      );
    fill(
      list,
      items.map((item) => h('li', '', item)),
      next,
    );
    node.hidden = line.length + later.length === 1;
  };
  const reach = async (/** @type {number} */ steps) => {
    for (let step = 0; step <= steps && !isWhole; step++) {
      const parent = await parentOf(line[0].job, signal);
      if (parent) line.unshift(parent);
      isWhole = !parent?.job.parent_id;
    }
    draw();
  };
  const load = async () => {
    const { items, next } = await get(`v1/jobs?parent_id=${job.id}&limit=${MOST_LATER}`, signal);
    later = await Promise.all(items.reverse().map((/** @type {Job} */ child) => withPlan(child, signal)));
    hasMore = Boolean(next);
    await reach(FIRST_EARLIER);
  };
  const loading = reporting(alerts, load());
  return {
    node,
    /** @param {Job} latest */
    async show(latest) {
      own.job = latest;
      await loading;
      draw();
    },
  };
}
