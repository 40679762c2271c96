/** @import { Fields, Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { card, figures, h, paged, table } from '../dom.js';
import { withValue } from '../plan/schema.js';
import { byDeparture } from '../plan/setting.js';
import { amountList, number } from '../words.js';
import { dropping, leftOutTable, nameLines, total, urgentId } from './parts.js';

const WINDOW = ['first_day', 'last_day', 'first_date', 'last_date'];

/** @type {import('./index.js').Kind} */
export const maintenance = {
  name: 'Maintenance',
  question: 'Which turbine tasks are worth doing on which day, and how do the teams get there and back?',
  maximises: true,
  view: (setting, result, trips) => [leftOutCard(setting, result.left_out ?? []), teamCard(setting, trips)],
  tripWords: ({ technicians }) => `${amountList(technicians) || 'nobody'} aboard`,
  stopWords({ action, task }, setting) {
    const { team } = setting.row('tasks', task);
    return `${action === 'drop_off' ? 'drop off' : 'pick up'} ${amountList(team) || 'nobody'}: ${setting.task(task)}`;
  },
  briefWords: ({ action, task }, setting) => `${action === 'drop_off' ? 'drop' : 'fetch'} ${setting.task(task)}`,
  manifest,
  usualColumns: ['count', 'opens', 'closes', 'required', 'last_day'],
  editing: {
    day: 'trip',
    stopFields: ['task', 'action'],
    unplaced(setting, stops) {
      const placed = Map.groupBy(stops, ({ task }) => task);
      return [...setting.rows('tasks')].map(([task, { platform }]) =>
        ['drop_off', 'pick_up']
          .filter((action) => !placed.get(task)?.some((stop) => stop.action === action))
          .map((action) => ({ site: `${platform}`, task, action })),
      );
    },
  },
  mends: [
    {
      label: 'Make it optional',
      about: 'The task is then done only if it fits and pays.',
      fits: (task) => task.required,
      apply: (plan, path) => withValue(plan, [...path, 'required'], false),
    },
    {
      label: 'Allow any day',
      about: 'The task loses its first and last day.',
      fits: (task) => WINDOW.some((name) => name in task),
      apply: dropping(...WINDOW),
    },
  ],
  urgent: {
    table: 'tasks',
    noun: 'task',
    fields: ['id', 'name', 'platform', 'work_h', 'team', 'revenue', 'required', 'last_day'],
    start: (plan) => ({ id: urgentId(plan.tasks), required: true }),
  },
};

/** @param {Setting} setting @param {Trip} trip */
function manifest(setting, { vessel, technicians = {}, stops }) {
  const tasks = [
    ...Map.groupBy(
      stops.filter(({ task }) => task),
      ({ task }) => task,
    ),
  ];
  const rows = tasks.map(([id, own]) => ({ id, own, task: setting.row('tasks', id) }));
  const time = (/** @type {Fields[]} */ own, /** @type {string} */ wanted) => {
    const stop = own.find(({ action }) => action === wanted);
    return stop ? setting.calendar.time(stop.start) : 'other vessel';
  };
  const [people, { seats, payload_t }] = [
    total(Object.values(technicians), Number),
    setting.fleet.get(vessel)?.row ?? {},
  ];
  const parts = total(rows, ({ own, task }) => (own[0].action === 'drop_off' ? task.parts_t : 0));
  return [
    figures([
      ['Technicians', `${people} in ${seats} seats`],
      ['Skills', amountList(technicians)],
      ['Parts', parts > 0 && `${number(parts)} t${payload_t ? ` of ${number(payload_t)} t` : ''}`],
    ]),
    table(rows, [
      ['Task', ({ id }) => setting.task(id), 'prose'],
      ['Turbine', ({ own }) => setting.site(own[0].site)],
      ['Team', ({ task }) => amountList(task.team)],
      ['Work (h)', ({ task }) => number(task.work_h), 'figure'],
      ['Parts (t)', ({ task }) => number(task.parts_t ?? 0), 'figure'],
      ['Drop off', ({ own }) => time(own, 'drop_off'), 'figure'],
      ['Pick up', ({ own }) => time(own, 'pick_up'), 'figure'],
    ]),
    nameLines(people),
  ];
}

/** @param {Setting} setting @param {Fields[]} leftOut */
function leftOutCard(setting, leftOut) {
  const tasks = setting.rows('tasks');
  const list = leftOutTable(setting, leftOut, 'Task', ({ task, platform }) => [
    task,
    h('small', '', [tasks.get(task)?.name, setting.site(platform)].filter(Boolean).join(', ')),
  ]);
  return card(
    'Tasks left out',
    h('span', 'muted', `${tasks.size - leftOut.length} of ${tasks.size} done`),
    leftOut.length > 0 ? list : h('p', 'muted', 'Every task is done.'),
  );
}

/** @param {Setting} setting @param {Trip[]} trips */
function teamCard(setting, trips) {
  return (
    trips.length > 0 &&
    card(
      'Technicians aboard',
      null,
      paged(byDeparture(trips), 6, (shown) =>
        table(shown, [
          ['Day', ({ depart }) => setting.calendar.date(depart)],
          ['Vessel', ({ vessel }) => setting.vesselTag(vessel)],
          ['Technicians', ({ technicians }) => amountList(technicians), 'prose'],
          ['Tasks', ({ stops }) => stops.filter(({ action }) => action === 'drop_off').length, 'figure'],
        ]),
      ),
    )
  );
}
