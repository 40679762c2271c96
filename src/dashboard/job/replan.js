// The replan tab: choose a moment, change the plan's tables, and keep what has sailed by then.

/** @import { Form } from '../types.js' */
/** @import { Revision } from '../day/revision.js' */
import { pendingList } from '../day/bar.js';
import { attempt, card, field, fill, h, select } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { PlanEditor } from '../plan/editor.js';
import { findingsOf } from '../plan/findings.js';
import { stepsOf } from '../plan/schema.js';
import { solveFields } from '../plan/solve-fields.js';
import { PAST } from '../plan/starts.js';

const KEEPS = [
  ['stops', 'Only what is done'],
  ['trips', 'Whole trips that have left'],
];

/** @param {Revision} revision @param {Form} form @param {AbortSignal} signal */
export function replanTab(revision, form, signal) {
  const node = h('div', 'stack');
  return { node, open: () => node.hasChildNodes() || fill(node, contents(revision, form, signal)) };
}

/** @param {Revision} revision @param {Form} form @param {AbortSignal} signal */
function contents(revision, form, signal) {
  const { job, draft } = revision;
  const { urgent } = kindOf(job.kind);
  const [alerts, solve, at, keep] = [
    h('div'),
    solveFields(job.solve),
    revision.momentField('From'),
    select('Keep', KEEPS),
  ];
  const changeCost = h('input', {
    type: 'number',
    min: 0,
    step: 'any',
    value: job.solve.change_cost ?? 0,
    title: 'What the replan must gain for each trip that it alters',
  });
  const editor = new PlanEditor(draft, form, {
    frozen: () => ['start', 'time_zone'],
    hidden: PAST,
    first: urgent?.table ?? 'platforms',
  });
  const onsubmit = attempt(alerts, async () => {
    const request = {
      keep: urgent ? keep.value : 'trips',
      solve: { ...solve.read(), change_cost: changeCost.valueAsNumber || 0 },
    };
    try {
      await revision.send({ at: at.read() }, request);
    } catch (error) {
      const inTables = findingsOf(error).filter(
        ({ pointer }) => stepsOf(pointer)[0] in form.properties && !PAST.includes(stepsOf(pointer)[0]),
      );
      editor.show(inTables);
      editor.seek(inTables[0]?.tone);
      throw error;
    }
  });
  const about = 'Change the tables below to what is true. What has happened before the moment stays as it is.';
  const controls = [
    at.node,
    urgent && field('Keep', keep),
    field('Cost of a change', changeCost),
    solve.nodes,
    h('button', 'primary', 'Replan'),
  ];
  return [
    card(
      'Plan again from a moment',
      draft.buttons(signal),
      h('p', 'muted', about),
      h('form', { class: 'controls', onsubmit }, controls),
      pendingList(revision),
      alerts,
    ),
    editor.node,
  ];
}
