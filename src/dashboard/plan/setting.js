// What every view needs of a stored plan: its calendar, and its sites and vessels by id.

/** @import { Fields, Trip } from '../types.js' */
import { Calendar } from '../calendar.js';
import { colour } from '../charts/frame.js';
import { h } from '../dom.js';
import { number, sentence } from '../words.js';

export class Setting {
  /** @type {Map<string, Map<string, Fields>>} */
  #tables = new Map();

  /** @param {Fields} plan */
  constructor(plan) {
    this.plan = plan;
    this.calendar = new Calendar(plan);
    this.sites = byId([...plan.bases, ...plan.platforms]);
    /** @type {Map<string, {label: string, colour: string, row: Fields}>} */
    this.fleet = new Map();
    for (const row of plan.vessels) {
      for (let copy = 1; copy <= (row.count ?? 1); copy++) {
        const suffix = row.count > 1 ? `-${copy}` : '';
        const label = `${row.name || row.id}${suffix}`;
        this.fleet.set(`${row.id}${suffix}`, { label, colour: colour(this.fleet.size), row });
      }
    }
  }

  /** A table's rows by their ids. @param {string} table */
  rows(table) {
    const rows = this.#tables.get(table) ?? byId(this.plan[table]);
    this.#tables.set(table, rows);
    return rows;
  }

  /** @param {string} table @param {string} id */
  row(table, id) {
    return this.rows(table).get(id) ?? {};
  }

  /** "WO-101 Converter fault". @param {string} id */
  task(id) {
    return [id, this.row('tasks', id).name].filter(Boolean).join(' ');
  }

  /** A message of the service, with names for the ids of vessels and sites, and dates as the pages write them. @param {string} message */
  named(message) {
    // An id such as "at", "12" or "A" may be some other word of the message.
    const isPlain = (/** @type {string} */ word) => /^([a-z]{1,2}|A|[\d_-]+)$/.test(word);
    const isOther = (/** @type {string} */ word) =>
      ['orders', 'tasks', 'products'].some((table) => this.rows(table).has(word));
    const name = (/** @type {string} */ word) =>
      isPlain(word) || isOther(word) ? word : (this.fleet.get(word)?.label ?? this.site(word));
    return sentence(this.dated(message.replace(/[\p{L}\p{N}_-]+/gu, name)));
  }

  /** @param {string} message */
  dated(message) {
    const { calendar } = this;
    return message.replace(/\b\d{4}-\d\d-\d\d \d\d:\d\d\b(?!:)/g, (moment) => {
      const instant = moment.replace(' ', 'T');
      return Date.parse(instant) ? calendar.when(calendar.moment(instant)) : moment;
    });
  }

  /** @param {string} id @returns {string} */
  site(id) {
    return this.sites.get(id)?.name || id;
  }

  /** @param {string} id */
  vessel(id) {
    return this.fleet.get(id)?.label ?? id;
  }

  /** The vessel's name after a dot of its colour. @param {string} id */
  vesselTag(id) {
    return h('span', { class: 'tag', vars: { colour: this.fleet.get(id)?.colour } }, this.vessel(id));
  }

  /** The sites of a trip in order, with calls at one site run together. @param {Trip} trip */
  route(trip) {
    const sites = [trip.from, ...trip.stops.map((stop) => stop.site)];
    return sites.filter((site, index) => site !== sites[index - 1]);
  }

  /** @param {Trip} trip */
  routeWords(trip) {
    return this.route(trip)
      .map((site) => this.site(site))
      .join(' → ');
  }

  /** @param {number} amount */
  money(amount) {
    return `${number(amount)} ${this.plan.currency ?? ''}`.trim();
  }
}

/** @param {Fields[]} rows */
function byId(rows = []) {
  return new Map(rows.map((row) => [String(row.id), row]));
}

/** @param {Trip[]} trips */
export function miles(trips) {
  return trips.flatMap((trip) => trip.stops).reduce((sum, stop) => sum + stop.nm, 0);
}

/** @param {Trip[]} trips */
export function byDeparture(trips) {
  return trips.toSorted((a, b) => Date.parse(a.depart) - Date.parse(b.depart));
}
