// The controls with which a planner follows the day, and the list of what waits for the next replan.

/** @import { Form } from '../types.js' */
/** @import { Child } from '../dom.js' */
/** @import { Revision } from './revision.js' */
import { openNewJob } from '../api.js';
import { HOUR } from '../calendar.js';
import { ask } from '../dialog.js';
import { attempt, field, fill, h } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { withValue } from '../plan/schema.js';
import { title } from '../words.js';
import { addForecast, addUrgent, eventWords, reportEvent } from './reports.js';

/** @param {Revision} revision @param {Form} form */
export function dayBar(revision, form) {
  const { job, setting } = revision;
  const { urgent } = kindOf(job.kind);
  const { calendar } = setting;
  const alerts = h('div');
  const tomorrow = calendar.days[calendar.dayOf(Math.max(calendar.now() ?? 0, revision.opening)) - 1].end + 12 * HOUR;
  const date = calendar.local(tomorrow).slice(0, 10);
  const roll = async (/** @type {{to: string, days?: number}} */ request) => {
    const isNoted = pending.querySelector('li');
    if (isNoted && !confirm('What is noted for the next replan is not in this schedule. Roll on without it?')) return;
    await openNewJob(`v1/jobs/${job.id}/roll`, { ...request, solve: job.solve });
  };
  const rollElsewhere = () => {
    const to = h('input', { type: 'date', required: true, value: date });
    const days = h('input', { type: 'number', min: 1, required: true, value: calendar.days.length });
    const about = h(
      'p',
      'muted',
      'The schedule is taken as sailed until that day begins. Finished work goes, and the rest carries over.',
    );
    ask(
      'Roll on',
      [about, h('div', 'fields narrow', field('First day', to), field('Days to plan', days))],
      [['Roll on', () => roll({ to: to.value, days: days.valueAsNumber })]],
    );
  };
  const send = attempt(alerts, () => revision.send({ at: revision.momentField('').read() }));
  const pending = pendingList(revision, h('button', { class: 'primary', onclick: send }, 'Replan with these'));
  const buttons = h(
    'div',
    'actions',
    urgent && setting.fleet.size > 0 && h('button', { onclick: () => reportEvent(revision, {}) }, 'Report an event'),
    urgent && h('button', { onclick: () => addUrgent(revision, form) }, `Add an urgent ${urgent.noun}`),
    h('button', { onclick: attempt(alerts, () => addForecast(revision)) }, 'Bring in a forecast'),
    urgent &&
      h(
        'div',
        'joined last',
        h('button', { onclick: attempt(alerts, () => roll({ to: date })) }, `Roll on to ${calendar.date(tomorrow)}`),
        h('button', { 'aria-label': 'Roll on to another day', title: 'Another day', onclick: rollElsewhere }, '…'),
      ),
  );
  return {
    node: h('div', { class: 'stack', role: 'group', 'aria-label': 'Follow the day' }, buttons, pending, alerts),
    /** @type {import('../charts/gantt.js').OnReport | undefined} */
    report: urgent && ((subject) => reportEvent(revision, subject)),
  };
}

/** @param {Revision} revision @param {Child} [action] */
export function pendingList(revision, action) {
  const { draft, setting } = revision;
  const node = h('div');
  /** @type {(words: string, state: () => import('../plan/draft.js').DraftState) => HTMLElement} */
  const item = (words, state) =>
    h(
      'li',
      '',
      words,
      h('button', { class: 'plain', 'aria-label': `Take back: ${words}`, onclick: () => draft.change(state()) }, '×'),
    );
  const draw = () => {
    const { state } = draft;
    const items = [
      ...state.events.map((/** @type {object} */ event, /** @type {number} */ index) =>
        item(eventWords(revision, event), () => ({ ...state, events: state.events.toSpliced(index, 1) })),
      ),
      ...(state.forecast
        ? [item(`Forecast ${state.forecast.file.name}`, () => ({ ...state, forecast: undefined }))]
        : []),
      ...revision
        .differences()
        .map((name) =>
          item(`${title(name)} changed`, () => ({ ...state, plan: withValue(state.plan, [name], setting.plan[name]) })),
        ),
    ];
    fill(
      node,
      items.length > 0 &&
        h(
          'div',
          'notice fair offer',
          h('ul', { class: 'pending', 'aria-label': 'Noted for the next replan' }, items),
          action,
        ),
    );
  };
  draft.listen(draw);
  draw();
  return node;
}
