// A plan's days and times, on the plan's own clock wherever the browser is. Instants are epoch milliseconds.

/** @import { Fields } from './types.js' */

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const DATE = new Intl.DateTimeFormat('en-GB', { timeZone: 'UTC', weekday: 'short', day: 'numeric', month: 'short' });

export class Calendar {
  #offsets;
  /** Asking the browser is slow, and clocks change only on a quarter of an hour. @type {Map<number, number>} */
  #known = new Map();

  /** @param {Fields} plan */
  constructor(plan) {
    /** @type {string} */
    this.zone = plan.time_zone ?? 'UTC';
    try {
      this.#offsets = offsetFormat(this.zone);
    } catch {
      // The service may know a zone that this browser does not. Pages name the zone that they use.
      this.#offsets = offsetFormat((this.zone = 'UTC'));
    }
    const start = new Date(plan.start);
    const first = start.getTime() - (plan.days ? 0 : ((start.getUTCDay() + 6) % 7) * DAY);
    this.days = Array.from({ length: plan.days ?? 7 }, (_, index) => {
      const midnight = first + index * DAY;
      const [start, end] = [this.#instant(midnight), this.#instant(midnight + DAY)];
      return { start, end, label: DATE.format(midnight).replace(',', '') };
    });
    this.start = this.days[0].start;
    this.end = this.days[this.days.length - 1].end;
    this.length = this.end - this.start;
  }

  /** The instant of hours from hour 0, or of a timestamp with or without an offset. @param {number | string} moment */
  moment(moment) {
    if (typeof moment === 'number') return this.start + moment * HOUR;
    if (/[T ].*[Z+-]/i.test(moment)) return Date.parse(moment);
    return this.#instant(Date.parse(moment.length > 10 ? `${moment}Z` : moment));
  }

  /** The day, from 1, that holds an instant, or else the nearest one. @param {number | string} instant */
  dayOf(instant) {
    const time = new Date(instant).getTime();
    return (
      Math.max(
        this.days.findLastIndex(({ start }) => start <= time),
        0,
      ) + 1
    );
  }

  /** The present instant, while it lies within the plan. */
  now() {
    const now = Date.now();
    return this.start <= now && now < this.end ? now : undefined;
  }

  /** "2027-03-04T07:30". @param {number | string} instant */
  local(instant) {
    return new Date(this.#wall(instant) + 30_000).toISOString().slice(0, 16);
  }

  /** "07:30". @param {number | string} instant */
  time(instant) {
    return this.local(instant).slice(11);
  }

  /** "Thu 4 Mar". @param {number | string} instant */
  date(instant) {
    return DATE.format(this.#wall(instant) + 30_000).replace(',', '');
  }

  /**
   * The time, with as much of its date as `since` leaves in doubt.
   * @param {number | string} instant
   * @param {string} [since]
   */
  when(instant, since) {
    const [date, time] = [this.date(instant), this.time(instant)];
    if (!since || new Date(instant).getTime() - Date.parse(since) > 5 * DAY) return `${date} ${time}`;
    return this.date(since) === date ? time : `${date.split(' ')[0]} ${time}`;
  }

  /** "Mon 10 May – Thu 13 May 2027". */
  span() {
    const [first, last] = [this.days[0], this.days[this.days.length - 1]];
    const [firstYear, lastYear] = [first, last].map(({ start }) => this.local(start).slice(0, 4));
    const from = firstYear === lastYear ? first.label : `${first.label} ${firstYear}`;
    return `${first === last ? '' : `${from} – `}${last.label} ${lastYear}`;
  }

  /** What the clocks show, as though it were UTC. @param {number | string} instant */
  #wall(instant) {
    const time = new Date(instant).getTime();
    const quarter = Math.floor(time / (HOUR / 4));
    if (!this.#known.has(quarter)) {
      const [, sign, hours = 0, minutes = 0] = /GMT([+−-])(\d+):(\d+)/.exec(this.#offsets.format(time)) ?? [];
      this.#known.set(quarter, (sign === '+' ? 1 : -1) * (Number(hours) + Number(minutes) / 60) * HOUR);
    }
    return time + (this.#known.get(quarter) ?? 0);
  }

  /** @param {number} wall */
  #instant(wall) {
    const near = wall - (this.#wall(wall) - wall);
    return wall - (this.#wall(near) - near);
  }
}

/** @param {string} timeZone */
function offsetFormat(timeZone) {
  return new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
}
