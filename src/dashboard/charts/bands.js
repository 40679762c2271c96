// The periods behind the Gantt chart's bars in which the plan allows no work.

/** @import { Calendar } from '../calendar.js' */
/** @import { GanttBand } from '../types.js' */
import { h } from '../dom.js';
import { withTip } from './frame.js';
import { place } from './time-axis.js';

const CAUSES = new Map(
  Object.entries({ closure: 'Closed', night: 'Closed for the night', unavailable: 'Out of service' }),
);
/** A page with more would be slow to scroll. The earliest are drawn. */
const MOST_DRAWN = 4000;

export class Bands {
  #calendar;
  #bands;
  /** Those that close every platform, by the vessel's row. Those for all vessels are under ''. */
  #byRow;
  #left = MOST_DRAWN;

  /** @param {Calendar} calendar @param {GanttBand[]} bands */
  constructor(calendar, bands) {
    this.#calendar = calendar;
    this.#bands = bands.slice(0, MOST_DRAWN);
    const placed = this.#bands.flatMap((band) => (band.sites ? [] : (band.rows ?? ['']).map((row) => ({ row, band }))));
    this.#byRow = Map.groupBy(placed, ({ row }) => row);
  }

  /** @param {string} row A vessel's. */
  behind(row) {
    const own = [row, ''].flatMap((key) => this.#byRow.get(key) ?? []).slice(0, this.#left);
    this.#left -= own.length;
    return own.map(({ band }) => this.#draw(band));
  }

  /** What closes only some platforms would mislead on a vessel's row, so it has a lane of its own. */
  lane() {
    const own = this.#bands.filter(({ sites }) => sites).map((band) => this.#draw(band));
    const props = { class: 'gantt-lane', role: 'group', 'aria-label': 'Closed platforms' };
    return own.length > 0 && h('div', props, h('div', 'name', 'Closed platforms'), h('div', 'track', own));
  }

  /** Names and colours for the legend. */
  keys() {
    const used = [...CAUSES].filter(([cause]) => this.#bands.some(({ type }) => type === cause));
    return used.map(([cause, name]) => [name, `var(--${cause})`]);
  }

  /** @param {GanttBand} band */
  #draw({ type, label, start, end }) {
    const times = `${this.#calendar.when(start)} – ${this.#calendar.when(end, start)}`;
    const vars = { ...place(this.#calendar, Date.parse(start), Date.parse(end)), colour: `var(--${type})` };
    return withTip(h('div', { class: 'band', role: 'img', 'aria-label': `${label}, ${times}`, vars }), () => [
      label,
      times,
    ]);
  }
}
