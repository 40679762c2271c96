// Two jobs side by side.

/** @import { Comparison, Difference, Job } from '../types.js' */
/** @import { Column } from '../dom.js' */
import { get } from '../api.js';
import { GanttChart } from '../charts/gantt.js';
import { RouteMap } from '../charts/map.js';
import { card, field, h, heading, problemNotice, select, table } from '../dom.js';
import { changeList, differenceWords, sharedProof, toneOf } from '../job/changes.js';
import { verdictPill } from '../job/summary.js';
import { isOwnSchedule } from '../job/versions.js';
import { kindOf } from '../kinds/index.js';
import { Setting } from '../plan/setting.js';
import { count, figure, number, numberLike, signed, stamp, title } from '../words.js';

const MOST_CHOICES = 500;

/** @param {string} id @param {AbortSignal} signal @param {string} [otherId] */
export async function comparePage(id, signal, otherId) {
  /** @type {Job} */
  const job = await get(`v1/jobs/${id}`, signal);
  /** @type {Job[]} */
  const recent = (await get(`v1/jobs?kind=${job.kind}&limit=${MOST_CHOICES}`, signal)).items;
  const others = recent.filter((each) => each.id !== id && each.progress.objective !== null);
  const likeliest =
    others.find((each) => each.id === job.parent_id) ?? others.find((each) => each.parent_id === id) ?? others[0];
  /** @type {Job | undefined} */
  const other = otherId ? await get(`v1/jobs/${otherId}`, signal) : likeliest;
  const about = `${kindOf(job.kind).name} · A against B`;
  if (!other) {
    const advice = h(
      'div',
      'card empty',
      h(
        'p',
        'muted',
        'No other job of this kind has a schedule yet. Edit this one’s trips, or replan it, to have two.',
      ),
      h('a', { class: 'button', href: `#/jobs/${id}` }, 'Back to the job'),
    );
    return { title: 'Compare', node: h('div', 'stack', heading('Compare', about), advice) };
  }
  const choices = [...new Map([...others, job, other].map((each) => [each.id, each])).values()].sort((a, b) =>
    b.id.localeCompare(a.id),
  );
  const choose = () => (location.hash = `#/compare/${pickers[0].value}/${pickers[1].value}`);
  const pickers = ['A', 'B'].map((name) =>
    select(
      `Job ${name}`,
      choices.map((each) => [each.id, jobWords(each)]),
      choose,
    ),
  );
  [pickers[0].value, pickers[1].value] = [job.id, other.id];
  const sides = await Promise.all(
    [job, other].map(async (each) => ({
      job: each,
      setting: new Setting((await get(`v1/plans/${each.plan_id}`, signal)).plan),
    })),
  );
  const tops = sides.map(({ job, setting }, index) =>
    h(
      'section',
      { class: 'card side', 'aria-label': `Side ${'AB'[index]}` },
      field(`Job ${'AB'[index]}`, pickers[index]),
      job.progress.objective !== null &&
        h(
          'p',
          'objective',
          h('strong', '', number(job.progress.objective)),
          ' ',
          h('span', 'muted', setting.plan.currency),
        ),
      h(
        'div',
        'actions',
        isOwnSchedule(job) ? h('span', 'pill fair', 'A planner’s own') : verdictPill(job, job.progress),
        h('span', 'muted', setting.calendar.span()),
        h('a', { href: `#/jobs/${job.id}` }, `Open job ${'AB'[index]}`),
      ),
    ),
  );
  const swap = h('a', { class: 'button', href: `#/compare/${other.id}/${job.id}` }, 'Swap sides');
  const body = await differences(sides, signal).catch((error) => (signal.aborted ? null : problemNotice(error)));
  return { title: 'Compare', node: h('div', 'stack', heading('Compare', about, swap), h('div', 'pair', tops), body) };
}

/** @param {Job} job */
function jobWords(job) {
  const { name, created_at, progress } = job;
  return [
    name || 'Untitled plan',
    isOwnSchedule(job) && 'own',
    stamp(created_at),
    progress.objective !== null && number(progress.objective),
  ]
    .filter(Boolean)
    .join(' · ');
}

/** @param {{job: Job, setting: Setting}[]} sides @param {AbortSignal} signal */
async function differences(sides, signal) {
  const [{ job, setting }, other] = sides;
  /** @type {Comparison} */
  const { objective, breakdown, figures, changes } = await get(
    `v1/jobs/${job.id}/compare?with=${other.job.id}`,
    signal,
  );
  const pictures = await Promise.all(
    sides.map(async ({ job, setting }, index) => {
      const [{ schedule }, chart] = await Promise.all(
        ['result', 'gantt'].map((part) => get(`v1/jobs/${job.id}/${part}`, signal)),
      );
      const [gantt, map] = [
        new GanttChart(setting, signal, { title: `Timeline of ${'AB'[index]}` }),
        new RouteMap(setting, `Routes of ${'AB'[index]}`),
      ];
      const vessels = {
        ...chart,
        rows: chart.rows.filter((/** @type {{type: string}} */ row) => row.type === 'vessel'),
        bars: chart.bars.filter((/** @type {{type: string}} */ bar) => bar.type !== 'work'),
      };
      gantt.show(vessels, schedule.trips, new Set(index === 0 ? changes.map(({ trip }) => trip) : []));
      map.show(schedule.trips);
      return { gantt, map };
    }),
  );
  GanttChart.link(pictures.map(({ gantt }) => gantt));
  const money = numberLike([objective.this, objective.other]);
  const terms = sideBySide(
    { ...breakdown, total: objective },
    'Term',
    (_, amount) => money(amount),
    (difference) => toneOf(setting, difference),
  );
  const proof = sharedProof(setting, [job, other.job]);
  const isAlike = setting.calendar.span() === other.setting.calendar.span();
  return [
    h(
      'p',
      `notice ${toneOf(setting, objective.difference)} verdict`,
      h('strong', '', `A ${differenceWords(setting, objective)} B. `),
      proof,
      !isAlike && 'They are plans for different days.',
    ),
    h(
      'div',
      'pair',
      card(kindOf(job.kind).maximises ? 'Net revenue' : 'Cost', null, h('div', 'totalled', terms)),
      card(
        'Figures',
        null,
        sideBySide(figures, 'Figure', figure, () => ''),
      ),
    ),
    card('From B to A', h('span', 'muted', count(changes.length, 'change')), changeList(setting, changes)),
    pictures.map(({ gantt }) => gantt.node),
    h(
      'div',
      'pair',
      pictures.map(({ map }) => map.node),
    ),
  ];
}

/**
 * @param {Record<string, Difference>} rows @param {string} heading
 * @param {(name: string, value: number) => string} write @param {(difference: number) => string} tone
 */
function sideBySide(rows, heading, write, tone) {
  /** @type {Column<[string, Difference]>[]} */
  const columns = [
    [heading, ([name]) => title(name)],
    ['A', ([name, own]) => write(name, own.this), 'figure'],
    ['B', ([name, own]) => write(name, own.other), 'figure'],
    [
      'A less B',
      ([name, { difference }]) => {
        const words = signed(difference, (amount) => write(name, amount));
        return /[1-9]/.test(words) ? h('span', `toned ${tone(difference)}`, words) : h('span', 'muted', '·');
      },
      'figure',
    ],
  ];
  return table(Object.entries(rows), columns);
}
