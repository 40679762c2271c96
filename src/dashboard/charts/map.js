// The routes by day and vessel.

/** @import { Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
/** @import { ToPixels } from './sea-chart.js' */
import { card, fill, h, select, svg } from '../dom.js';
import { miles } from '../plan/setting.js';
import { count, number } from '../words.js';
import { withTip } from './frame.js';
import { pointsOf, projectionOf } from './projection.js';
import { SeaChart } from './sea-chart.js';

const MOST_IN_LEGEND = 24;
/** More trips than this are drawn thin, without arrows. */
const CROWD = 15;

export class RouteMap {
  /** @type {Trip[]} */
  #trips = [];
  /** @type {Trip[]} */
  #shown = [];
  #chart = new SeaChart('Map of the routes', {
    routes: (toPixels) => this.#shown.map((trip) => this.#route(trip, toPixels, this.#shown.length)),
  });
  #keys = h('div', 'legend');
  #setting;
  #projection;
  #points;
  #day;
  #vessel;

  /** @param {Setting} setting @param {string} title */
  constructor(setting, title = 'Routes') {
    this.#setting = setting;
    const sites = [...setting.sites.values()];
    this.#projection = projectionOf(sites);
    const points = pointsOf(this.#projection, sites);
    this.#points = new Map([...setting.sites.keys()].map((id, index) => [id, points[index]]));
    const redraw = () => this.show(this.#trips);
    this.#day = select(
      'Day',
      [['', 'All days'], ...setting.calendar.days.map(({ label }, day) => [`${day}`, label])],
      redraw,
    );
    this.#vessel = select(
      'Vessel',
      [['', 'All vessels'], ...[...setting.fleet].map(([id, { label }]) => [id, label])],
      redraw,
    );
    const unplaced = points.filter((point) => !point).length;
    this.node = card(
      title,
      [this.#day, this.#vessel],
      this.#chart.node,
      this.#keys,
      this.#projection.keys.length === 0 && h('small', '', 'The plan gives no positions, so this is a diagram.'),
      unplaced > 0 && h('small', '', `Not shown, for want of a position: ${count(unplaced, 'site')}.`),
    );
  }

  /** @param {Trip[]} trips */
  show(trips) {
    this.#trips = trips;
    const setting = this.#setting;
    const [day, vessel] = [setting.calendar.days[Number(this.#day.value || NaN)], this.#vessel.value];
    const isAtSea = (/** @type {Trip} */ { depart, stops }) =>
      !day || (Date.parse(depart) < day.end && Date.parse(stops[stops.length - 1].arrive) > day.start);
    this.#shown = trips.filter((trip) => (!vessel || trip.vessel === vessel) && isAtSea(trip));
    const sailing = new Set(this.#shown.map((trip) => trip.vessel));
    const vessels = [...setting.fleet.keys()].filter((id) => sailing.has(id)).slice(0, MOST_IN_LEGEND);
    fill(
      this.#keys,
      vessels.map((id) => setting.vesselTag(id)),
      h('span', '', count(this.#shown.length, 'trip')),
    );
    const calls = Map.groupBy(
      this.#shown.flatMap((trip) => setting.route(trip).slice(1)),
      (site) => site,
    );
    const bases = setting.rows('bases');
    const sites = [...this.#points].flatMap(([id, point]) =>
      point ? { name: setting.site(id), point, isBase: bases.has(id), calls: calls.get(id)?.length ?? 0 } : [],
    );
    this.#chart.show(this.#projection, sites);
  }

  /**
   * Legs bow to starboard, each vessel's by its own amount, so that they do not hide one another.
   * @param {Trip} trip
   * @param {ToPixels} toPixels
   * @param {number} crowd
   */
  #route(trip, toPixels, crowd) {
    const { calendar, fleet } = this.#setting;
    const points = this.#setting.route(trip).map((site) => this.#points.get(site));
    const track = points.filter((point) => point !== undefined).map(toPixels);
    const bow = 0.04 + 0.03 * ([...fleet.keys()].indexOf(trip.vessel) % 5);
    const legs = track.slice(1).map(([x, y], index) => {
      const [fromX, fromY] = track[index];
      const [dx, dy] = [x - fromX, y - fromY];
      const [midX, midY, angle] = [fromX + dx / 2, fromY + dy / 2, (Math.atan2(dy, dx) * 180) / Math.PI];
      const transform = `translate(${midX - (dy * bow) / 2} ${midY + (dx * bow) / 2}) rotate(${angle})`;
      return [
        svg('path', { d: `M${fromX} ${fromY}Q${midX - dy * bow} ${midY + dx * bow} ${x} ${y}` }),
        crowd <= CROWD && Math.hypot(dx, dy) > 36 && svg('polygon', { points: '5,0 -4,4 -4,-4', transform }),
      ];
    });
    const props = {
      class: crowd > CROWD ? 'route crowded' : 'route',
      vars: { colour: fleet.get(trip.vessel)?.colour },
    };
    return withTip(svg('g', props, legs), () => [
      `${this.#setting.vessel(trip.vessel)}, ${calendar.when(trip.depart)}`,
      this.#setting.routeWords(trip),
      `${number(miles([trip]), 0)} nm`,
    ]);
  }
}
