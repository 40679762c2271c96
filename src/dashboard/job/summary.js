// The top of a job's page: the outcome in plain words, the breakdown, and the solver's progress.

/** @import { Job, Progress, Result } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { hasEnded } from '../api.js';
import { colour, legend } from '../charts/frame.js';
import { progressChart } from '../charts/progress.js';
import { card, figures, fill, h, paged } from '../dom.js';
import { miles } from '../plan/setting.js';
import { count, duration, gapPercent, number, numberLike, sentence, title, verdict } from '../words.js';
import { boundWords } from './changes.js';

/** @param {Setting} setting */
export function summary(setting) {
  const [headline, story, terms, chart] = [
    h('h2', { 'aria-live': 'polite' }),
    h('div', 'stack'),
    h('div', 'stack'),
    progressChart(),
  ];
  const outcome = h('section', { 'aria-label': 'Outcome' }, headline, story);
  const costs = card('Breakdown', null, terms);
  const progress = card(
    'Progress',
    legend([
      ['Schedule', 'var(--accent)'],
      ['Bound', 'var(--bound)'],
    ]),
    chart.node,
  );
  /** @type {(job: Job, history: Progress[]) => void} */
  const showTime = (job, history) => chart.show([...history, { ...job.progress, elapsed_s: solverTime(job) }]);
  return {
    node: h('div', 'summary', outcome, costs, progress),
    showTime,
    /** @param {Job} job @param {Result | null} result @param {Progress[]} history */
    show(job, result, history) {
      const { tone, words } = verdict(job, job.progress);
      outcome.className = `card outcome ${tone}`;
      if (headline.textContent !== words) headline.textContent = words;
      fill(story, result?.schedule ? scheduleStory(setting, job, result) : emptyStory(setting, job, result));
      costs.hidden = !result?.schedule;
      fill(terms, breakdown(result?.breakdown ?? {}));
      const isEmpty = job.progress.objective === null && (hasEnded(job) || job.progress.bound === null);
      progress.hidden = isEmpty || result?.stats.method === 'manual';
      showTime(job, history);
    },
  };
}

/**
 * A job's own `elapsed_s` moves only when it improves. Its limit guards against a browser whose clock is wrong.
 * @param {Job} job
 */
export function solverTime({ status, started_at, progress, solve }) {
  const running = status === 'running' && started_at ? Math.floor((Date.now() - Date.parse(started_at)) / 1000) : 0;
  return Math.max(progress.elapsed_s, Math.min(running, solve.time_limit_s));
}

/** @type {(...about: Parameters<typeof verdict>) => HTMLElement} */
export const verdictPill = (run, progress) => {
  const { tone, words } = verdict(run, progress);
  return h('span', `pill ${tone}`, words);
};

/** @param {Setting} setting @param {Job} job @param {Result} result */
function scheduleStory(setting, job, result) {
  const trips = result.schedule?.trips ?? [];
  const measure = [setting.plan.currency, result.sense === 'max' ? 'net revenue' : 'total cost']
    .filter(Boolean)
    .join(' ');
  return [
    h('p', 'objective', h('strong', '', number(result.objective)), ' ', h('span', 'muted', measure)),
    h(
      'p',
      'muted',
      [ending(job, result), proof(setting, job, result), scope(setting, job), reach(result), result.bound_scope]
        .filter(Boolean)
        .join(' '),
    ),
    figures([
      ['Trips', number(trips.length)],
      ['Vessels', `${new Set(trips.map((trip) => trip.vessel)).size} of ${setting.fleet.size}`],
      ['Sailed', `${number(miles(trips), 0)} nm`],
      ['At sea', result.figures && `${number(result.figures.hours_at_sea ?? 0, 0)} h`],
    ]),
  ];
}

/** @param {Job} job @param {Result | null} result */
function ending({ status, outcome, progress, solve, error }, result) {
  if (result?.stats.method === 'manual') return 'A planner’s own schedule.';
  const time = duration(progress.elapsed_s);
  if (error) return sentence(error.detail);
  if (status === 'running') return `Still solving, for up to ${duration(solve.time_limit_s)}.`;
  if (status === 'cancelled') return `Stopped after ${time}.`;
  return outcome === 'optimal' ? `Solved in ${time}.` : `Searched for ${time}.`;
}

/** @param {Setting} setting @param {Job} job @param {Result} result */
function proof(setting, { outcome, progress: { bound, gap } }, { sense }) {
  if (bound === null || gap === null) return 'It keeps every rule, but is not proven best.';
  const better = sense === 'max' ? 'earns more' : 'costs less';
  if (outcome !== 'optimal') return `No schedule ${boundWords(setting, bound)}.`;
  return gap < 1e-9 ? `No schedule ${better}.` : `No schedule ${better} by more than ${gapPercent(gap)}.`;
}

/** @param {Setting} setting @param {Job} job */
function scope({ plan: { fixed, sailed } }, { progress }) {
  if (progress.bound === null || !(fixed?.length > 0 || sailed?.length > 0)) return '';
  return 'That is among the schedules that keep what has sailed or is pinned.';
}

/** Whether more time could close the gap. @param {Result} result */
function reach({ status, stats: { method, proof, proof_limit } }) {
  if (status === 'optimal' || status === 'infeasible' || method === 'manual' || !proof) return '';
  if (method === 'heuristic')
    return 'No proof is to be expected from search alone. The automatic method also works on one.';
  if (proof === 'exact') return 'Given time, the proof would close the gap.';
  return `No proof is to be expected for this plan, even with more time${proof_limit ? `: ${proof_limit}` : ''}.`;
}

/** @param {Setting} setting @param {Job} job @param {Result | null} result */
function emptyStory(setting, job, result) {
  if (job.status === 'queued') return h('p', 'muted', 'It starts as soon as a solver is free.');
  const unmet = result?.nearest && count(result.nearest.unmet.length, 'demand');
  const nearest = unmet && h('p', 'muted', `The nearest schedule, below, leaves ${unmet} unmet.`);
  if (job.outcome !== 'infeasible') {
    const advice = hasEnded(job) && !job.error && ' The plan may still be possible: try a longer time limit.';
    return [
      h('p', 'muted', ending(job, result), advice, result?.stats.proof !== 'exact' && result && ` ${reach(result)}`),
      nearest,
    ];
  }
  const reasons = paged(result?.reasons ?? [], 8, (shown) =>
    h(
      'ul',
      'findings',
      shown.map(({ detail }) => h('li', 'notice bad', setting.named(detail))),
    ),
  );
  const edit = h('a', { class: 'button', href: `#/new/${job.plan_id}` }, 'Change the plan');
  return [
    h('p', 'muted', 'It is proven that no schedule keeps every rule.'),
    reasons,
    nearest,
    h('div', 'actions', edit),
  ];
}

/** @param {Record<string, number>} amounts */
function breakdown(amounts) {
  const largest = Math.max(...Object.values(amounts).map(Math.abs), 1e-9);
  const terms = Object.entries(amounts).map(([term, amount], index) => ({ term, amount, index }));
  const write = numberLike([largest]);
  const nil = terms.filter(({ amount }) => amount === 0).map(({ term }) => term);
  return [
    h(
      'dl',
      'breakdown',
      terms
        .filter(({ amount }) => amount !== 0)
        .map(({ term, amount, index }) =>
          h(
            'div',
            { vars: { colour: colour(index), share: Math.abs(amount) / largest } },
            h('dt', '', title(term)),
            h('dd', '', write(amount)),
          ),
        ),
    ),
    nil.length > 0 && h('small', '', `Zero: ${nil.join(', ').replaceAll('_', ' ')}`),
  ];
}
