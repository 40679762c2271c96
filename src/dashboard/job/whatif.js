// The what-if tab: choose a field and values to sweep, or simulate the schedule.

/** @import { Fields, Job, Schema } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { post } from '../api.js';
import { attempt, card, field, fill, h, options, select } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { isTyped, readCell, typedValue, writeValue } from '../plan/cells.js';
import { pointerTo, stepsOf } from '../plan/schema.js';
import { solveFields } from '../plan/solve-fields.js';
import { title } from '../words.js';

/** Sweeping these asks no planning question. */
const UNSWEPT = [
  'solve',
  'fixed',
  'start_from',
  'sailed',
  'forecast_rows',
  'forecast_waves',
  'forecast_limits',
  'distances',
  'lat',
  'lon',
  'x_nm',
  'y_nm',
  'day',
  'seed',
];
const MOST_ROW_CHOICES = 500;
const FIRST_FIELD = '/vessels/speed_kn';
const SWEEP_LIMIT_S = 10;

/** @param {Job} job @param {Setting} setting @param {Record<string, Schema>} fields */
export function whatIfTab(job, setting, fields) {
  const simulation = simulationCard(job, setting);
  return {
    node: h('div', 'stack', sweepCard(job, setting.plan, fields), simulation),
    /** @param {boolean} hasSchedule */
    show: (hasSchedule) => simulation?.toggleAttribute('hidden', !hasSchedule),
  };
}

/** @param {Job} job @param {Fields} plan @param {Record<string, Schema>} fields */
function sweepCard(job, plan, fields) {
  const [alerts, help, values] = [h('div'), h('p', 'muted'), h('input', { required: true, size: 28 })];
  const solve = solveFields(
    { ...job.solve, time_limit_s: Math.min(job.solve.time_limit_s, SWEEP_LIMIT_S) },
    'Limit per run (s)',
  );
  const groups = sweepable(plan, fields);
  const schemas = new Map(
    groups.flatMap(({ name, leaves }) => leaves.map(([key, schema]) => [pointerTo(name, key), schema])),
  );
  const choice = h(
    'select',
    { 'aria-label': 'Field', onchange: offerRows },
    groups.map(({ name, leaves }) =>
      h('optgroup', { label: title(name) }, options(leaves.map(([key]) => [pointerTo(name, key), title(key)]))),
    ),
  );
  const row = select('Of', [], suggest);
  const rowField = field('Of', row);

  function offerRows() {
    const [name] = stepsOf(choice.value);
    /** @type {Fields[]} */
    const rows = Array.isArray(plan[name]) ? plan[name].slice(0, MOST_ROW_CHOICES) : [];
    rowField.hidden = rows.length === 0;
    fill(
      row,
      options([
        ['*', `All ${name.replaceAll('_', ' ')}`],
        ...rows.map((each, index) => [`${index}`, rowName(each, index)]),
      ]),
    );
    suggest();
  }

  function suggest() {
    const [[name, key], schema] = [stepsOf(choice.value), schemas.get(choice.value)];
    const holder = rowField.hidden ? plan[name] : plan[name][Number(row.value) || 0];
    const now = holder?.[key] ?? schema?.default;
    values.value = around(now, schema).join(', ');
    help.textContent = `${schema?.description ?? ''} Separate the values with commas.`;
  }

  const onsubmit = attempt(alerts, async () => {
    const [name, key] = stepsOf(choice.value);
    const read = async (/** @type {string} */ text) => {
      const typed = typedValue(text, schemas.get(choice.value));
      const value = isTyped(typed) ? await readCell(plan, rowField.hidden ? [name, key] : [name, 0, key], text) : typed;
      if (isTyped(value)) throw new Error(value.fault?.detail);
      return value;
    };
    const sweep = await post(`v1/plans/${job.plan_id}/sweeps`, {
      field: rowField.hidden ? choice.value : pointerTo(name, row.value, key),
      values: await Promise.all(
        values.value
          .split(/[,;\s]+/)
          .filter(Boolean)
          .map(read),
      ),
      solve: solve.read(),
    });
    location.hash = `#/sweeps/${sweep.id}`;
  });
  if (schemas.has(FIRST_FIELD)) choice.value = FIRST_FIELD;
  offerRows();
  const controls = [
    field('Field', choice),
    rowField,
    field('Values', values),
    solve.nodes,
    h('button', 'primary', 'Compare'),
  ];
  return card('Vary one field', null, h('form', { class: 'controls', onsubmit }, controls), help, alerts);
}

/**
 * The numbers, flags and clock times of each block and table.
 * @param {Fields} plan
 * @param {Record<string, Schema>} fields
 */
function sweepable(plan, fields) {
  /** @type {(schema: Schema) => boolean} */
  const isSimple = ({ type = '', pattern, oneOf }) =>
    ['number', 'integer', 'boolean'].includes(type) || Boolean(pattern) || Boolean(oneOf?.some(isSimple));
  const groups = Object.entries(fields).map(([name, schema]) => {
    const inner = schema.properties ?? (plan[name]?.length > 0 && schema.items?.properties);
    return {
      name,
      leaves: Object.entries(inner || {}).filter(([key, leaf]) => !UNSWEPT.includes(key) && isSimple(leaf)),
    };
  });
  return groups.filter(({ name, leaves }) => !UNSWEPT.includes(name) && leaves.length > 0);
}

/** A few values on both sides of the present one. @param {unknown} now @param {Schema} [schema] */
function around(now, schema) {
  if (schema?.type === 'boolean') return [false, true];
  if (typeof now !== 'number') return typeof now === 'string' ? [now] : [];
  const step = Math.max(Number((now / 6).toPrecision(1)) || 1, schema?.type === 'integer' ? 1 : 0);
  return [-2, -1, 0, 1, 2].map((steps) => Number((now + steps * step).toPrecision(10))).filter((value) => value >= 0);
}

/** What a planner calls a row of a table. @param {Fields} row @param {number} index */
export function rowName(row, index) {
  const keys = [row.vessel, row.platform, row.product, row.skill, row.day && `day ${row.day}`].filter(Boolean);
  if (row.id === undefined) return keys.join(', ') || `row ${index + 1}`;
  return row.name ? `${row.name} (${row.id})` : writeValue(row.id);
}

/** @param {Job} job @param {Setting} setting */
function simulationCard(job, setting) {
  const { simulation } = kindOf(job.kind);
  if (!simulation) return null;
  const [alerts, answer] = [h('div'), h('div', { class: 'stack', role: 'status' })];
  const draws = h('input', { type: 'number', min: 2, max: 200_000, value: 10_000, required: true });
  const onsubmit = attempt(alerts, async () => {
    fill(answer, simulation.view(setting, await post(`v1/jobs/${job.id}/simulations`, { draws: draws.valueAsNumber })));
  });
  const form = h('form', { class: 'controls', onsubmit }, field('Draws', draws), h('button', '', 'Simulate'));
  return card(simulation.title, null, h('p', 'muted', simulation.about), form, alerts, answer);
}
