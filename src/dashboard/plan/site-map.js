// The map beside a table of sites, on which a click adds one.

/** @import { Fields } from '../types.js' */
/** @import { Draft } from './draft.js' */
import { GLOBE, PLANE, pointsOf } from '../charts/projection.js';
import { SeaChart } from '../charts/sea-chart.js';
import { h } from '../dom.js';
import { writeValue } from './cells.js';
import { isRecord, withValue } from './schema.js';

export class SiteMap {
  #status = h('small', { role: 'status' });
  #drawn = '';
  #chart;
  #draft;
  #table;

  /** @param {Draft} draft @param {string} table */
  constructor(draft, table) {
    this.#draft = draft;
    this.#table = table;
    this.#chart = new SeaChart('Map of the sites', { onPick: (position) => this.#add(position) });
    const noun = table === 'bases' ? 'base' : 'platform';
    const hint = `Click to add a ${noun}, or press Enter to add one at the centre. From afar, a click zooms in.`;
    this.node = h('div', 'stack site-map', this.#chart.node, h('div', '', h('small', '', hint), this.#status));
  }

  show() {
    const { plan } = this.#draft;
    const projection = isOnPlane(plan) ? PLANE : GLOBE;
    const rows = sitesOf(plan);
    const points = pointsOf(projection, rows);
    const sites = rows.flatMap((row, index) => {
      const [point, isBase] = [points[index], index < (plan.bases?.length ?? 0)];
      return point ? { name: writeValue(row.name || row.id), point, isBase, calls: undefined } : [];
    });
    const drawn = JSON.stringify(sites);
    if (drawn !== this.#drawn) this.#chart.show(projection, sites);
    this.#drawn = drawn;
  }

  /** A row that still lacks a position gets it. Else there is a new row. @param {Fields} position */
  #add(position) {
    const { plan } = this.#draft;
    /** @type {Fields[]} */
    const rows = plan[this.#table] ?? [];
    const ids = new Set(sitesOf(plan).map((row) => row.id));
    const prefix = this.#table === 'bases' ? 'B' : 'P';
    let serial = rows.length + 1;
    while (ids.has(`${prefix}${serial}`)) serial += 1;
    const unplaced = plan.distances?.length
      ? -1
      : rows.findIndex((row) => Object.keys(position).every((key) => !(key in row)));
    const index = unplaced < 0 ? rows.length : unplaced;
    const row = { id: `${prefix}${serial}`, ...rows[index], ...position };
    this.#draft.replace(withValue(plan, [this.#table, index], row));
    this.#status.textContent = `${writeValue(row.id)} is at ${Object.values(position).join(', ')}, in row ${index + 1}.`;
  }
}

/** @param {Fields} plan @returns {Fields[]} */
function sitesOf({ bases, platforms }) {
  return [bases, platforms].filter(Array.isArray).flat().filter(isRecord);
}

/** Whether the plan's positions are miles on a plane, and not degrees. @param {Fields} plan */
export function isOnPlane(plan) {
  const has = (/** @type {string} */ key) => sitesOf(plan).some((site) => key in site);
  return has('x_nm') && !has('lat');
}
