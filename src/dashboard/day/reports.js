// The dialogs in which a planner says what has happened.

/** @import { Fields, Form } from '../types.js' */
/** @import { Child } from '../dom.js' */
/** @import { Note, Revision } from './revision.js' */
import { Problem } from '../api.js';
import { ask } from '../dialog.js';
import { field, h, select } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { Draft } from '../plan/draft.js';
import { ForecastForm } from '../plan/forecast.js';
import { cellField } from '../plan/inputs.js';
import { forecastFields, withValue } from '../plan/schema.js';

const EVENTS = [
  ['delay', 'A delay'],
  ['breakdown', 'A breakdown'],
  ['overrun', 'Work that overruns'],
];

/**
 * @param {Revision} revision @param {string} title @param {Child} content
 * @param {() => Promise<Omit<Note, 'at'>> | Omit<Note, 'at'>} read @param {{at?: number, className?: string}} options
 */
function askForNote(revision, title, content, read, { at, className } = {}) {
  const moment = revision.momentField('As of', at);
  const note = async () => ({ ...(await read()), at: moment.read() });
  /** @type {[string, () => unknown][]} */
  const choices = [
    ['Replan', async () => revision.send(await note())],
    ['Add more first', async () => revision.add(await note())],
  ];
  ask(title, [content, moment.node], choices, className);
}

/** @param {Revision} revision @param {{vessel?: string, task?: string, at?: number}} subject */
export function reportEvent(revision, subject) {
  const { setting } = revision;
  const tasks = [...setting.rows('tasks').keys()];
  const vessel = select(
    'Vessel',
    [...setting.fleet].map(([id, { label }]) => [id, label]),
  );
  const task = select(
    'Task',
    tasks.map((id) => [id, setting.task(id)]),
  );
  const hours = h('input', { type: 'number', min: 0, step: 'any', value: 1, required: true });
  const until = h('input', { type: 'datetime-local' });
  const uses = { delay: [vessel, hours], breakdown: [vessel, until], overrun: [task, hours] };
  const fields = [
    field('Vessel', vessel),
    field('Task', task),
    field('Hours lost', hours),
    field('Back in service, if known', until),
  ];
  const offer = () => {
    for (const [index, control] of [vessel, task, hours, until].entries()) {
      fields[index].hidden = control.disabled = !Object(uses)[type.value].includes(control);
    }
  };
  const type = select(
    'What has happened',
    EVENTS.filter(([name]) => name !== 'overrun' || tasks.length > 0),
    offer,
  );
  if (subject.vessel) vessel.value = subject.vessel;
  if (subject.task) [type.value, task.value] = ['overrun', subject.task];
  offer();
  const read = () => {
    const controls = Object.entries({ vessel, task, hours, until }).filter(
      ([, { disabled, value }]) => !disabled && value,
    );
    const values = controls.map(([name, { value }]) => [name, name === 'hours' ? Number(value) : value]);
    return { event: { type: type.value, ...Object.fromEntries(values) } };
  };
  askForNote(revision, 'Report an event', [field('What has happened', type), fields], read, { at: subject.at });
}

/** "Tern is delayed by 2 h". @param {Revision} revision @param {Fields} event */
export function eventWords({ setting }, { type, vessel, task, hours, until }) {
  if (type === 'overrun') return `${setting.task(task)} overruns by ${hours} h`;
  if (type === 'delay') return `${setting.vessel(vessel)} is delayed by ${hours} h`;
  const { calendar } = setting;
  return `${setting.vessel(vessel)} has broken down${until ? `, until ${calendar.when(calendar.moment(until))}` : ''}`;
}

/** @param {Revision} revision @param {Form} form */
export function addUrgent(revision, form) {
  const { setting, draft } = revision;
  const { urgent } = kindOf(setting.plan.kind);
  if (!urgent) return;
  const { table, noun, fields, start, add = (_, rows, row) => [...rows, row] } = urgent;
  const day = setting.calendar.dayOf(setting.calendar.now() ?? revision.opening);
  const own = new Draft({ plan: withValue(draft.plan, [table], [start(draft.plan, day)]) });
  const { properties = {}, required = [] } = form.properties[table].items ?? {};
  const cells = fields.map((key) =>
    cellField(own, [table, 0, key], properties[key], { required: required.includes(key) }),
  );
  const read = async () => {
    const { plan, faults } = await own.settled();
    if (faults.length > 0) throw new Problem(422, 'some values cannot be read', faults);
    return {
      edit: (/** @type {Fields} */ whole) => withValue(whole, [table], add(setting, whole[table], plan[table][0])),
    };
  };
  askForNote(revision, `Add an urgent ${noun}`, h('div', 'fields', cells), read, { className: 'wide' });
}

/** @param {Revision} revision */
export async function addForecast(revision) {
  const { draft } = revision;
  const forecast = new ForecastForm(draft.plan, await forecastFields(), async () => (await draft.settled()).plan);
  askForNote(revision, 'Bring in a forecast', forecast.node, () => ({ forecast: forecast.read() }), {
    className: 'wide',
  });
}
