/** @import { Fields, Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { card, h, paged, table } from '../dom.js';
import { byDeparture, byId } from '../plan/setting.js';
import { amountList } from '../words.js';
import { leftOutTable } from './parts.js';

/** @type {import('./index.js').Kind} */
export const maintenance = {
  name: 'Maintenance',
  question: 'Which turbine tasks are worth doing on which day, and how do the teams get there and back?',
  maximises: true,
  view: (setting, result, trips) => [leftOutCard(setting, result.left_out ?? []), teamCard(setting, trips)],
  tripWords: ({ technicians }) => `${amountList(technicians) || 'nobody'} aboard`,
  stopWords: ({ action, task }) => `${action === 'drop_off' ? 'drop off' : 'pick up'} ${task}`,
};

/** @param {Setting} setting @param {Fields[]} leftOut */
function leftOutCard(setting, leftOut) {
  const tasks = byId(setting.plan.tasks);
  const list = leftOutTable(leftOut, 'Task', ({ task, platform }) => [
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
