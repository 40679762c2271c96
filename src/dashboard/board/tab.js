// The tab in which a planner edits the schedule, sees what that costs, and keeps it or has the rest solved.

/** @import { Evaluation, Job, Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
/** @import { Run } from './trips.js' */
import { get, openVersion, post } from '../api.js';
import { asForm, filePicker } from '../dialog.js';
import { attempt, fill, h, paged, reporting } from '../dom.js';
import { History } from '../history.js';
import { toneOf } from '../job/changes.js';
import { kindOf } from '../kinds/index.js';
import { byDeparture } from '../plan/setting.js';
import { shelved } from '../shelf.js';
import { count, number, signed } from '../words.js';
import { Board } from './board.js';
import { evaluate } from './costing.js';
import { runsOf } from './trips.js';

/** @param {Job} job @param {Setting} setting @param {AbortSignal} signal */
export function boardTab(job, setting, signal) {
  const node = h('div', 'stack');
  /** The job's own trips. @type {Trip[]} */
  let latest = [];
  /** @type {Promise<() => void> | undefined} */
  let opened;
  return {
    node,
    async open() {
      opened ??= build(job, setting, () => latest, node, signal);
      await opened;
    },
    /** @param {Trip[]} trips */
    show(trips) {
      latest = trips;
      opened?.then((follow) => follow());
    },
  };
}

/**
 * Gives a function that takes up the job's better schedule, for as long as nothing has been edited.
 * @param {Job} job @param {Setting} setting @param {() => Trip[]} jobTrips @param {HTMLElement} node @param {AbortSignal} signal
 */
async function build(job, setting, jobTrips, node, signal) {
  const key = `board:${job.id}`;
  let original = runsOf(setting, jobTrips());
  /** @type {History<Run[]>} */
  const history = new History((await shelved(key))[0]?.state ?? original, key);
  const [board, status, broken, alerts] = [
    new Board(setting, history),
    h('div', { role: 'status' }),
    h('div'),
    h('div'),
  ];
  /** @type {number | null} */
  let worth = null;
  /** @type {Promise<Evaluation>} */
  let verdict;

  async function judge() {
    const runs = history.state;
    board.draw();
    verdict = evaluate(job, setting, runs);
    const evaluation = await verdict;
    if (runs !== history.state) return;
    // Where trips have no day, each stands under the one on which it turns out to leave.
    const { trips } = evaluation.schedule;
    if (!kindOf(job.kind).editing.day && trips.length === runs.length) {
      history.state = runs.map((run, index) => ({ ...run, day: setting.calendar.dayOf(trips[index].depart) }));
      if (runs === original) original = history.state;
    }
    board.judge(history.state, evaluation);
    fill(status, verdictWords(setting, evaluation, worth));
    const item = (/** @type {{detail: string}} */ { detail }) => h('li', 'notice bad', setting.named(detail));
    const list = paged(evaluation.violations, 3, (shown) =>
      h('ul', { class: 'findings', 'aria-label': 'Broken rules' }, shown.map(item)),
    );
    fill(broken, !evaluation.valid && list);
    save.disabled = !evaluation.valid;
    const pins = runs.filter(({ isPinned, past }) => isPinned && !past).length;
    rest.textContent = pins > 0 ? `Keep ${count(pins, 'pinned trip')}, solve the rest` : 'Solve the rest';
    rest.disabled = pins === 0 && !setting.plan.fixed?.length;
  }
  const readWorth = async () => (worth = (await get(`v1/jobs/${job.id}`, signal)).progress.objective);

  const store = attempt(alerts, async () => {
    const { id } = await post(`v1/plans/${job.plan_id}/schedules?parent_id=${job.id}`, {
      trips: byDeparture((await verdict).schedule.trips),
    });
    await history.finish();
    location.hash = `#/jobs/${id}`;
  });
  const solveRest = attempt(alerts, async () => {
    const [runs, { trips }] = [history.state, (await verdict).schedule];
    if (trips.length < runs.length) throw new Error('mend the broken trips first');
    const fixed = trips.filter((_, index) => runs[index].isPinned);
    await openVersion(job, { ...setting.plan, fixed, start_from: jobTrips(), solve: job.solve });
    await history.finish();
  });
  const load = async (/** @type {File[]} */ files) => {
    /** @type {Evaluation} */
    const { schedule, violations } = await post(`v1/plans/${job.plan_id}/evaluate?retime=true`, asForm(files));
    if (schedule.trips.length === 0 && violations.length > 0) throw new Error(violations[0].detail);
    history.change(runsOf(setting, byDeparture(schedule.trips)));
  };
  const save = h('button', { class: 'primary', onclick: store }, 'Save as my own');
  const rest = h('button', {
    onclick: solveRest,
    title: 'Pin the trips that are to stay, and the solver plans round them',
  });
  const tools = [
    history.buttons(signal),
    h('button', { onclick: () => history.change(original) }, 'Start over'),
    filePicker('button', 'Import trips', (files) => reporting(alerts, load(files))),
    rest,
    save,
  ];
  history.listen(() => reporting(alerts, judge()));
  await readWorth();
  await judge();
  fill(node, h('div', 'card launch', status, h('div', 'actions', tools)), alerts, board.node, broken);
  return () => {
    const isUntouched = history.state === original;
    original = runsOf(setting, jobTrips());
    if (isUntouched) history.state = original;
    reporting(alerts, readWorth().then(judge));
  };
}

/** @param {Setting} setting @param {Evaluation} evaluation @param {number | null} worth That of the job's own schedule. */
function verdictWords(setting, { valid, violations, objective }, worth) {
  const difference = objective !== null && worth !== null && objective - worth;
  const first = valid ? '' : setting.named(violations[0].detail);
  const tone = difference !== false && toneOf(setting, difference);
  return [
    h(
      'span',
      'objective',
      h('strong', '', objective === null ? '–' : number(objective)),
      ' ',
      h('span', 'muted', setting.plan.currency),
    ),
    difference !== false &&
      h('span', `pill ${valid ? tone : 'idle'}`, tone === 'idle' ? 'As the job' : signed(difference)),
    h(
      'span',
      `pill ${valid ? 'good' : 'bad'}`,
      valid ? 'Keeps every rule' : `Breaks ${count(violations.length, 'rule')}`,
    ),
    h('small', { title: first }, first),
  ];
}
