// The list of jobs, which keeps itself up to date.

/** @import { Job } from '../types.js' */
import { get, hasEnded, repeat } from '../api.js';
import { fill, h, heading, problemNotice, select, table } from '../dom.js';
import { solverTime, verdictPill } from '../job/summary.js';
import { KINDS, kindOf } from '../kinds/index.js';
import { duration, number, stamp, title } from '../words.js';

const [BUSY_POLL_MS, IDLE_POLL_MS] = [1000, 4000];
const STATUS_WORDS = {
  queued: 'Queued',
  running: 'Running',
  succeeded: 'Finished',
  cancelled: 'Stopped',
  failed: 'Failed',
};

/** @param {string} _ @param {AbortSignal} signal */
export async function jobsPage(_, signal) {
  const [list, alerts] = [h('div', 'stack'), h('div')];
  /** The cursors that lead to the page on show. @type {string[]} */
  let trail = [];
  let drawn = '';
  const turnTo = (/** @type {string[]} */ cursors) => {
    trail = cursors;
    refresh().catch((error) => fill(alerts, problemNotice(error)));
  };
  const restart = () => turnTo([]);
  const kind = select('Kind', [['', 'All kinds'], ...[...KINDS.keys()].map((name) => [name, title(name)])], restart);
  const status = select('Status', [['', 'Any status'], ...Object.entries(STATUS_WORDS)], restart);
  const reference = h('input', {
    type: 'search',
    placeholder: 'Reference',
    'aria-label': 'Reference',
    onchange: restart,
  });
  const query = () => {
    const filters = { kind: kind.value, status: status.value, reference: reference.value, cursor: trail.at(-1) ?? '' };
    return new URLSearchParams(Object.entries(filters).filter(([, value]) => value)).toString();
  };

  async function refresh() {
    const asked = query();
    /** @type {{items: Job[], next: string | null}} */
    const { items, next } = await get(`v1/jobs?${asked}`, signal);
    const state = JSON.stringify([asked, items, items.map(solverTime)]);
    if (asked === query() && state !== drawn) {
      drawn = state;
      fill(
        list,
        items.length > 0 ? h('div', 'card flush', jobTable(items)) : nothingYet(asked !== ''),
        h(
          'div',
          'actions',
          trail.length > 0 && h('button', { 'data-key': 'newer', onclick: () => turnTo(trail.slice(0, -1)) }, 'Newer'),
          next && h('button', { 'data-key': 'older', onclick: () => turnTo([...trail, next]) }, 'Older'),
        ),
      );
    }
    return items.every(hasEnded) ? IDLE_POLL_MS : BUSY_POLL_MS;
  }

  await refresh();
  repeat(signal, async () => (document.hidden ? BUSY_POLL_MS : refresh())).catch((error) =>
    fill(alerts, problemNotice(error)),
  );
  const create = h('a', { class: 'button primary', href: '#/new' }, 'New plan');
  return {
    title: 'Jobs',
    node: h('div', 'stack', heading('Jobs', 'Newest first', reference, kind, status, create), alerts, list),
  };
}

/** The runs of a sweep share one row. @param {Job[]} jobs */
function jobTable(jobs) {
  const groups = [...Map.groupBy(jobs, (job) => job.sweep_id ?? job.id).values()];
  return table(groups, [
    ['Plan', ([job]) => planLink(job), 'lead'],
    ['Status', (runs) => statusOf(runs.find((run) => run.status === 'running') ?? runs[0])],
    ['Outcome', ([job]) => outcomeOf(job)],
    [
      'Objective',
      ([{ sweep_id, progress }]) => !sweep_id && progress.objective !== null && number(progress.objective),
      'figure',
    ],
    ['Solver time', ([job]) => !job.sweep_id && job.started_at && duration(solverTime(job)), 'figure optional'],
    ['Submitted', ([job]) => stamp(job.created_at), 'figure optional'],
  ]);
}

/** @param {Job} job */
function planLink({ id, sweep_id, parent_id, name, kind, reference }) {
  const href = sweep_id ? `#/sweeps/${sweep_id}` : `#/jobs/${id}`;
  const about = [kindOf(kind).name, reference, parent_id && 'a later version'].filter(Boolean).join(' · ');
  return [h('a', { href, 'data-key': href }, name || 'Untitled plan'), h('small', '', about)];
}

/** @param {Job} job */
function statusOf({ status }) {
  return h('span', `tag ${status}`, STATUS_WORDS[status]);
}

/** @param {Job} job */
function outcomeOf(job) {
  if (job.sweep_id) return h('span', 'pill idle', 'What-if');
  return job.status !== 'queued' && verdictPill(job, job.progress);
}

/** @param {boolean} isFiltered */
function nothingYet(isFiltered) {
  if (isFiltered) return h('div', 'card empty', h('p', 'muted', 'No job matches.'));
  return h(
    'div',
    'card empty',
    h('img', { src: 'dashboard/icon.svg', alt: '', width: 64, height: 64 }),
    h('h2', '', 'Nothing in the offing'),
    h('p', 'muted', 'Write a plan, bring one or open an example, and its schedule appears here.'),
    h('a', { class: 'button primary', href: '#/new' }, 'Start a plan'),
  );
}
