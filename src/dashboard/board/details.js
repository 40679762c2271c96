// The dialogs of a stop and of a trip: their figures, and a way to move them that needs no dragging.

/** @import { Fields } from '../types.js' */
/** @import { History } from '../history.js' */
/** @import { Setting } from '../plan/setting.js' */
/** @import { Call, Run } from './trips.js' */
import { ask } from '../dialog.js';
import { field, h, select } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { valueAt, withValue } from '../plan/schema.js';
import { number } from '../words.js';
import { changeRun, isFact, moveCalls, moveRun } from './trips.js';

/** @param {string} label @param {string[][]} choices @param {unknown} value */
function choice(label, choices, value) {
  const control = select(label, choices);
  if (value !== undefined) control.value = `${value}`;
  return { node: field(label, control), read: () => control.value };
}

/** @param {Setting} setting @param {Run} [run] */
function placeFields({ fleet, calendar }, run) {
  const vessel = choice(
    'Vessel',
    [...fleet].map(([id, { label }]) => [id, label]),
    run?.vessel,
  );
  const day = choice(
    'Day',
    calendar.days.map(({ label }, index) => [`${index + 1}`, label]),
    run?.day,
  );
  return {
    nodes: [vessel.node, day.node],
    read: () => ({ vessel: vessel.read(), day: Number(day.read()) }),
    isMoved: () => vessel.read() !== run?.vessel || Number(day.read()) !== run.day,
  };
}

/** @param {Setting} setting @param {History<Run[]>} history @param {Call[]} calls @param {string} name @param {Run} [run] The trip that has them. */
export function callDialog(setting, history, calls, name, run) {
  const place = placeFields(setting, run);
  const amounts = (kindOf(setting.plan.kind).editing.amounts?.(setting, calls[0]) ?? []).map(([label, path]) => {
    const value = valueAt(calls[0], path) ?? 0;
    return {
      label,
      path,
      input: h('input', { type: 'number', min: 0, step: path.length > 1 ? 'any' : 1, required: true, value }),
    };
  });
  const apply = () => {
    const call = amounts.reduce((call, { path, input }) => withValue(call, path, input.valueAsNumber), calls[0]);
    let runs = history.state;
    if (run && amounts.length > 0) {
      runs = changeRun(setting, runs, run.key, {
        calls: run.calls.map((each) => (each.key === call.key ? call : each)),
      });
    }
    if (place.isMoved()) {
      const { vessel, day } = place.read();
      const host = runs.findLast(
        (each) => each.vessel === vessel && each.day === day && !isFact(each, each.calls.length),
      );
      runs = moveCalls(setting, runs, calls.with(0, call), { vessel, day, run: host?.key });
    }
    if (runs !== history.state) history.change(runs);
  };
  /** @type {[string, () => void][]} */
  const choices = [[run ? 'Apply' : 'Add', apply]];
  if (run) choices.push(['Take out', () => history.change(moveCalls(setting, history.state, calls))]);
  ask(
    name,
    h(
      'div',
      'fields narrow',
      amounts.map(({ label, input }) => field(label, input)),
      place.nodes,
    ),
    choices,
  );
}

/** @param {Setting} setting @param {History<Run[]>} history @param {Run} run @param {string} name */
export function runDialog(setting, history, run, name) {
  const { calendar, fleet, plan } = setting;
  const place = placeFields(setting, run);
  const heldAt = run.hold ? calendar.time(run.hold) : '';
  const hold = h('input', { type: 'time', value: heldAt });
  /** @type {number[]} */
  const speeds = fleet.get(run.vessel)?.row.speeds_kn ?? [];
  const speed =
    speeds.length > 1 &&
    choice(
      'Speed',
      speeds.map((knots) => [`${knots}`, `${number(knots)} kn`]),
      run.speed_kn,
    );
  const to =
    plan.bases.length > 1 &&
    choice(
      'Ends at',
      [...setting.rows('bases').keys()].map((id) => [id, setting.site(id)]),
      run.to,
    );
  const apply = () => {
    const { vessel, day } = place.read();
    /** @type {Fields} */
    const changes = {
      ...(speed && Number(speed.read()) && { speed_kn: Number(speed.read()) }),
      ...(to && { to: to.read() }),
    };
    let runs = changeRun(setting, history.state, run.key, changes);
    if (place.isMoved()) runs = moveRun(setting, runs, run.key, { vessel, day });
    if (hold.value !== heldAt || (hold.value && place.isMoved())) {
      const date = calendar.local(calendar.days[day - 1].start).slice(0, 10);
      runs = changeRun(setting, runs, run.key, {
        hold: hold.value ? calendar.moment(`${date}T${hold.value}`) : undefined,
      });
    }
    history.change(runs);
  };
  const fields = [
    place.nodes,
    plan.kind !== 'weekly_supply' && field('Leaves no earlier than', hold),
    speed && speed.node,
    to && to.node,
  ];
  ask(`Change ${name}`, h('div', 'fields narrow', fields), [
    ['Apply', apply],
    ['Take out', () => history.change(changeRun(setting, history.state, run.key, null))],
  ]);
}
