// What can be done with a job: stop it, download it, solve it again, delete it.

/** @import { Job, Result } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { download, hasEnded, openNewJob, post, request } from '../api.js';
import { attempt, h } from '../dom.js';
import { solveFields } from '../plan/solve-fields.js';
import { shownTrips } from './nearest.js';

const EXPORTS = [
  ['xlsx', 'Workbook (xlsx)'],
  ['csv', 'Stops (csv)'],
  ['ics', 'Calendar (ics)'],
  ['svg', 'Gantt picture (svg)'],
  ['geojson', 'Routes (geojson)'],
];

/** @param {Job} job @param {Setting} setting @param {HTMLElement} alerts */
export function jobActions(job, setting, alerts) {
  const stop = h(
    'button',
    { class: 'primary', onclick: attempt(alerts, () => post(`v1/jobs/${job.id}/cancel`)) },
    'Stop and keep',
  );
  const printer = h('button', { onclick: () => print() }, 'Print');
  const compare = h('a', { class: 'button', href: `#/compare/${job.id}` }, 'Compare');
  const { exports, mark, planFiles } = downloads(job, setting, alerts);
  return {
    node: h(
      'div',
      'actions',
      stop,
      compare,
      printer,
      menu('Download', exports, planFiles),
      menu('More', ...planActions(job, alerts)),
    ),
    /** @param {Job} latest @param {Result | null} result */
    show(latest, result) {
      stop.hidden = hasEnded(latest);
      printer.hidden = exports.hidden = !shownTrips(result);
      compare.hidden = !result?.schedule;
      mark(result);
    },
  };
}

/** @param {Job} job @param {Setting} setting @param {HTMLElement} alerts */
function downloads(job, setting, alerts) {
  const stem =
    (job.name ?? '')
      .replace(/[^\p{L}\p{N}]+/gu, '-')
      .slice(0, 60)
      .replace(/^-|-$/g, '') || job.kind;
  let isNearest = false;
  /** @type {(label: string, path: string, ending: string) => HTMLButtonElement} */
  const item = (label, path, ending) =>
    h(
      'button',
      {
        onclick: attempt(alerts, () =>
          download(path, (isNearest && path.includes('/export') ? 'nearest-to-' : '') + stem + ending),
        ),
      },
      label,
    );
  const isOnGlobe = [...setting.sites.values()].some((site) => typeof site.lat === 'number');
  const formats = EXPORTS.filter(([format]) => isOnGlobe || format !== 'geojson');
  const heading = h('small');
  return {
    /** @param {Result | null} result */
    mark(result) {
      isNearest = Boolean(result?.nearest);
      heading.textContent = isNearest ? 'Nearest schedule' : 'Schedule';
    },
    exports: h(
      'div',
      '',
      heading,
      formats.map(([format, label]) => item(label, `v1/jobs/${job.id}/export?format=${format}`, `.${format}`)),
      item('Result (json)', `v1/jobs/${job.id}/result`, '.json'),
    ),
    planFiles: h(
      'div',
      '',
      h('small', '', 'Plan'),
      item('Plan as a workbook', `v1/plans/${job.plan_id}?format=xlsx`, '-plan.xlsx'),
      item('Plan as CSV files', `v1/plans/${job.plan_id}?format=csv`, '-plan.zip'),
    ),
  };
}

/** @param {Job} job @param {HTMLElement} alerts */
function planActions(job, alerts) {
  const solve = solveFields(job.solve);
  const again = attempt(alerts, () => openNewJob(`v1/plans/${job.plan_id}/jobs`, solve.read()));
  const remove = attempt(alerts, async () => {
    if (!confirm('Delete this plan, with all its jobs and what-ifs?')) return;
    await request(`v1/plans/${job.plan_id}`, { method: 'DELETE' });
    location.hash = '#/';
  });
  return [
    h('form', { class: 'stack', onsubmit: again }, solve.nodes, h('button', 'primary', 'Solve again')),
    h(
      'div',
      '',
      h('a', { href: `#/new/${job.plan_id}` }, 'Edit a copy'),
      h('a', { href: `#/new/${job.plan_id}/fleet` }, 'Reuse its sites and fleet'),
      h('button', { onclick: remove }, 'Delete the plan'),
    ),
  ];
}

/** @param {string} label @param {HTMLElement[]} groups */
function menu(label, ...groups) {
  const opener = h('summary', 'button', label);
  const node = h('details', 'menu', opener, h('div', 'card', groups));
  node.addEventListener('keydown', (event) => {
    if (event.key !== 'Escape') return;
    node.open = false;
    opener.focus();
  });
  return node;
}

addEventListener('click', ({ target }) => {
  const clicked = target instanceof Element && !target.matches('.menu div > button') && target.closest('.menu');
  for (const open of document.querySelectorAll('.menu[open]')) if (open !== clicked) open.removeAttribute('open');
});
