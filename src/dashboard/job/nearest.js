// The mark on everything that shows a nearest schedule, and the mends for what it leaves unmet.

/** @import { Job, Mistake, Result, Trip } from '../types.js' */
/** @import { Child } from '../dom.js' */
/** @import { Mend } from '../kinds/index.js' */
/** @import { Setting } from '../plan/setting.js' */
import { openVersion } from '../api.js';
import { ask } from '../dialog.js';
import { field, h, paged } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { stepsOf } from '../plan/schema.js';
import { count } from '../words.js';

/** The trips of a result's schedule, or else of its nearest one. @param {Result | null} result @returns {Trip[] | undefined} */
export function shownTrips(result) {
  return (result?.schedule ?? result?.nearest?.schedule)?.trips;
}

/**
 * Says that the schedule does not meet the plan, and what is unmet. Nothing for one that does.
 * @param {Setting} setting @param {Result} result @param {Child} [offers]
 */
export function unmetNotice(setting, { nearest }, offers) {
  if (!nearest) return null;
  const item = (/** @type {Mistake} */ { detail }) => h('li', '', setting.named(detail));
  return h(
    'section',
    { class: 'notice bad unmet', 'aria-label': 'Unmet' },
    h('strong', '', 'This schedule does not meet the plan.'),
    ` It is the nearest, with ${count(nearest.unmet.length, 'demand')} unmet:`,
    paged(nearest.unmet, 8, (shown) => h('ul', '', shown.map(item))),
    offers,
  );
}

/** A button for each mend that would help. @param {Job} job @param {Setting} setting @param {Mistake[]} unmet */
export function mendButtons(job, setting, unmet) {
  const demands = unmet.map(({ code, pointer, detail }) => {
    const [table, index] = stepsOf(pointer);
    return {
      code,
      detail,
      path: /** @type {[string, number]} */ ([table, Number(index)]),
      row: setting.plan[table]?.[index],
    };
  });
  const buttons = kindOf(job.kind).mends.map((mend) => {
    const helped = demands.filter(({ row, code }) => row && mend.fits(row, code));
    return (
      helped.length > 0 &&
      h('button', { 'data-key': mend.label, onclick: () => offer(job, setting, mend, helped) }, mend.label)
    );
  });
  return h('div', 'actions', buttons);
}

/** @param {Job} job @param {Setting} setting @param {Mend} mend @param {{detail: string, path: [string, number]}[]} demands */
function offer(job, setting, { label, about, amount, apply }, demands) {
  const figure = h('input', { type: 'number', min: 0, step: 'any', required: true, autofocus: true });
  const ticks = demands.map(() => h('input', { type: 'checkbox', checked: true }));
  const choices = demands.map(({ detail }, index) => h('label', 'check', ticks[index], setting.named(detail)));
  const solve = () => {
    const chosen = demands.filter((_, index) => ticks[index].checked);
    if (chosen.length === 0) throw new Error('tick at least one');
    const plan = chosen.reduce((plan, { path }) => apply(plan, path, figure.valueAsNumber), setting.plan);
    return openVersion(job, { ...plan, solve: job.solve });
  };
  const list = demands.length > 1 ? h('div', 'choices', choices) : h('p', '', setting.named(demands[0].detail));
  ask(label, [list, h('p', 'muted', about), amount && field(amount, figure)], [['Solve again', solve]]);
}
