// The days and hours above and behind the Gantt chart's bars.

/** @import { Calendar } from '../calendar.js' */
/** @import { Setting } from '../plan/setting.js' */
import { HOUR } from '../calendar.js';
import { h } from '../dom.js';

const TICK_HOURS = [0.25, 0.5, 1, 2, 3, 6, 12];
const [HOUR_LABEL_PX, DAY_LABEL_PX, GAP_PX] = [38, 74, 12];
/** The room that "Mon" and "Mon 12" need. */
const SHORT_DAY_PX = [38, 56];

/**
 * Only what is in view is drawn, since a long horizon has very many ticks.
 * @param {Setting} setting @param {{from: number, to: number, width: number}} view
 * @param {(start: number, end: number) => void} onDay
 */
export function timeAxis({ calendar, plan }, { from, to, width }, onDay) {
  const pxPerHour = (width * HOUR) / (to - from);
  const step = TICK_HOURS.find((hours) => hours * pxPerHour >= HOUR_LABEL_PX + GAP_PX);
  const stride = Math.ceil((DAY_LABEL_PX + GAP_PX) / (24 * pxPerHour));
  const days = daysBy(calendar, stride).filter(({ start, end }) => end > from && start < to);
  const hours = days.flatMap(({ start, end }) =>
    step
      ? Array.from({ length: Math.ceil((end - start) / HOUR / step) }, (_, index) => start + index * step * HOUR)
      : [],
  );
  /** @type {(start: number, end: number) => number} */
  const shownPx = (start, end) => ((Math.min(end, to) - Math.max(start, from)) / HOUR) * pxPerHour;
  const labelled = hours.filter((hour) => hour > from - HOUR / pxPerHour && shownPx(hour, to) >= HOUR_LABEL_PX);
  const replanned = Math.min(calendar.moment(plan.not_before ?? NaN), calendar.end);
  const now = calendar.now();
  /** @type {(label: string, room: number) => string} */
  const fitted = (label, room) =>
    label.split(' ', [...SHORT_DAY_PX, DAY_LABEL_PX].filter((needed) => room >= needed).length).join(' ');
  return {
    labels: [
      days.map(({ start, end, label }) =>
        h(
          'div',
          { class: 'day', vars: place(calendar, start, end), onclick: () => onDay(start, end) },
          h('span', '', fitted(label, shownPx(start, end))),
        ),
      ),
      labelled.map((hour) => h('div', { class: 'hour', vars: place(calendar, hour) }, calendar.time(hour))),
      now && h('div', { class: 'now', vars: place(calendar, now) }, h('span', '', `Now ${calendar.time(now)}`)),
    ],
    grid: [
      days.map(({ start, end, isOdd }) =>
        h('div', { class: isOdd ? 'day odd' : 'day', vars: place(calendar, start, end) }),
      ),
      hours.map((hour) => h('div', { class: 'hour', vars: place(calendar, hour) })),
      replanned > calendar.start && h('div', { class: 'past', vars: place(calendar, calendar.start, replanned) }),
      now && h('div', { class: 'now', vars: place(calendar, now) }),
    ],
  };
}

/** A stretch of time as shares of the horizon. @param {Calendar} calendar @param {number} from @param {number} to */
export function place({ start, length }, from, to = from) {
  return { from: (from - start) / length, length: (to - from) / length };
}

/** The days, `stride` at a time. @param {Calendar} calendar @param {number} stride */
function daysBy({ days, end }, stride) {
  const firsts = days.filter((_, index) => index % stride === 0);
  return firsts.map((day, index) => ({ ...day, end: firsts[index + 1]?.start ?? end, isOdd: index % 2 === 1 }));
}
