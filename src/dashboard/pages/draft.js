// A plan being written: its tables, what is wrong with it, and the way to solve it.

/** @import { Fields } from '../types.js' */
/** @import { Panel } from '../plan/editor.js' */
/** @import { Finding } from '../plan/findings.js' */
import { post } from '../api.js';
import { Calendar } from '../calendar.js';
import { wavePreview } from '../charts/waves.js';
import { attempt, fill, h, heading, reporting } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { writeValue } from '../plan/cells.js';
import { Draft } from '../plan/draft.js';
import { PlanEditor } from '../plan/editor.js';
import { findingsOf, joined, tally, validate } from '../plan/findings.js';
import { ForecastForm } from '../plan/forecast.js';
import { forecastFields, planForm, without } from '../plan/schema.js';
import { solveFields } from '../plan/solve-fields.js';
import { PAST, draftState } from '../plan/starts.js';
import { count } from '../words.js';

const TYPING_PAUSE_MS = 350;

/** @param {string} id @param {AbortSignal} signal */
export async function draftPage(id, signal) {
  const kept = await draftState(id);
  if (!kept) throw new Error('this draft has been solved or discarded, or was written in another browser');
  const draft = new Draft(kept, `plan:${id}`);
  const [form, options] = await Promise.all([planForm(draft.plan.kind), forecastFields()]);
  const [name, status, alerts, past] = [h('span'), h('div', { role: 'status' }), h('div'), h('div')];
  const editor = new PlanEditor(draft, form, {
    extras: { weather: () => weatherPanel(draft, options) },
    frozen: () => (hasPast(draft.plan) ? ['start', 'time_zone'] : []),
  });
  let [timer, said] = [0, ''];

  /** @param {Finding[]} findings */
  function show(findings) {
    editor.show(findings);
    const sorts = tally([...findings, ...(draft.state.notes ?? []).filter(({ tone }) => tone === 'bad')]);
    if (said === (said = JSON.stringify(sorts))) return;
    const pills = sorts.map(({ tone, words }) =>
      h('button', { type: 'button', class: `pill ${tone}`, onclick: () => editor.seek(tone) }, words),
    );
    const isReady = sorts.every(({ tone }) => tone === 'warn');
    fill(
      status,
      h('strong', '', isReady ? 'Ready to solve' : 'Not ready yet'),
      pills.length > 0 ? pills : h('span', 'pill good', 'No mistakes'),
    );
  }
  async function check() {
    const { plan, faults } = await draft.settled();
    clearTimeout(timer);
    const asked = draft.state;
    const findings = joined([...faults, ...emptyTables(plan, form.required)], await validate(plan));
    if (asked === draft.state) show(findings);
    else soon();
  }
  function soon() {
    clearTimeout(timer);
    timer = setTimeout(() => signal.aborted || reporting(alerts, check()), draft.cause ? TYPING_PAUSE_MS : 0);
  }
  function showHead() {
    name.textContent = writeValue(draft.plan.name) || 'Untitled plan';
    fill(past, pastNotice(draft));
  }
  draft.listen(soon);
  draft.listen(showHead);
  showHead();
  await check();

  const solve = solveFields(draft.plan.solve ?? {});
  const onsubmit = attempt(alerts, async () => {
    const { plan, faults } = await draft.settled();
    if (draft.state.notes?.some(({ tone }) => tone === 'bad'))
      throw new Error('not everything could be read. Undo the import, or go on without it');
    try {
      if (faults.length > 0) return editor.seek('bad');
      const job = await post('v1/plans', { ...plan, solve: { ...plan.solve, ...solve.read() } });
      await draft.finish();
      location.replace(`#/jobs/${job.id}`);
    } catch (error) {
      const findings = findingsOf(error);
      show(joined(emptyTables(plan, form.required), findings));
      editor.seek(findings[0].tone);
    }
  });
  const discard = attempt(alerts, async () => {
    if (!confirm('Discard this draft?')) return;
    await draft.finish();
    location.replace('#/new');
  });
  const about = `${kindOf(draft.plan.kind).name} · a draft, kept in this browser until it is solved`;
  const bar = h(
    'form',
    { class: 'card launch', onsubmit },
    status,
    draft.buttons(signal),
    solve.nodes,
    h('button', 'primary', 'Solve'),
  );
  bar.addEventListener('change', () => {
    if (bar.checkValidity())
      draft.amend({ ...draft.state, plan: { ...draft.plan, solve: { ...draft.plan.solve, ...solve.read() } } });
  });
  const node = h(
    'div',
    'stack',
    heading(name, about, h('button', { onclick: discard }, 'Discard')),
    bar,
    alerts,
    past,
    editor.node,
  );
  return { title: 'Draft', node };
}

/** A plan may have no work, but one that is being written is seldom meant to. @param {Fields} plan @param {string[]} required */
function emptyTables(plan, required) {
  /** @type {(name: string) => Finding} */
  const finding = (name) => ({
    code: 'missing_field',
    pointer: `/${name}`,
    detail: `${name} is required`,
    tone: 'idle',
  });
  return required.filter((name) => plan[name]?.length === 0).map(finding);
}

/** @param {Fields} plan */
function hasPast({ fixed, sailed }) {
  return fixed?.length > 0 || sailed?.length > 0;
}

/** Trips that have sailed or are pinned count their hours from `start`, and would move with it. @param {Draft} draft */
function pastNotice(draft) {
  const { fixed = [], sailed = [] } = draft.plan;
  if (!hasPast(draft.plan)) return null;
  const trips = new Set([...fixed, ...sailed].map((trip, index) => `${trip?.vessel} ${trip?.depart ?? index}`));
  const onclick = () => draft.replace(without(draft.plan, PAST));
  const words = [
    h('strong', '', `This plan holds ${count(trips.size, 'trip')} as sailed or pinned, so its start cannot move. `),
    'To plan a later day without the work that is done, use “Roll on” on its job. Releasing the trips plans all the work again.',
  ];
  return h('div', 'notice fair offer', h('p', '', words), h('button', { onclick }, 'Release the trips'));
}

/** @param {Draft} draft @param {Record<string, import('../types.js').Schema>} options @returns {Panel} */
function weatherPanel(draft, options) {
  const [alerts, inPlan, entry] = [h('div'), h('div', 'stack'), h('div', 'stack')];
  const offer = () => {
    const forecast = new ForecastForm(draft.plan, options, async () => (await draft.settled()).plan);
    const onclick = attempt(alerts, async () => {
      draft.replace((await forecast.lay()).plan);
      offer();
      fill(alerts, h('p', { class: 'notice good', role: 'status' }, 'The forecast is in the plan.'));
    });
    fill(
      entry,
      forecast.node,
      alerts,
      h('div', 'actions', h('button', { class: 'primary', onclick }, 'Use this forecast')),
    );
  };
  offer();
  const show = () => {
    const { plan } = draft;
    const isDated =
      typeof plan.start === 'string' &&
      Date.parse(plan.start) &&
      Number.isInteger(plan.days) &&
      plan.days > 0 &&
      plan.days < 1000;
    fill(inPlan, isDated && wavePreview(new Calendar(plan), plan));
  };
  return {
    node: [inPlan, entry],
    about: 'A forecast closes the hours in which the sea is too high. A newer one replaces it.',
    show,
  };
}
