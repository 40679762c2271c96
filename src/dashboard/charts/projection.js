// Between a site's position and a point on the map, east and north.

/** @import { Fields } from '../types.js' */
import { number } from '../words.js';

/**
 * @typedef {object} Projection
 * @property {string[]} keys The fields of a position, east and north. A diagram has none.
 * @property {(position: number[]) => number[]} toPoint
 * @property {(point: number[]) => number[]} toPosition
 * @property {(point: number[]) => number} milesEach The nautical miles in one unit of the map, near a point.
 * @property {(value: number, axis: number) => string} label
 */

const RADIANS = Math.PI / 180;
/** Mercator's map has no poles. */
const HIGHEST_LATITUDE = 85;

/** Mercator's projection, as on a sea chart, in degrees of longitude. @type {Projection} */
export const GLOBE = {
  keys: ['lon', 'lat'],
  toPoint: ([lon, lat]) => [
    lon,
    Math.asinh(Math.tan(Math.max(-HIGHEST_LATITUDE, Math.min(lat, HIGHEST_LATITUDE)) * RADIANS)) / RADIANS,
  ],
  toPosition: ([east, north]) => [east, Math.atan(Math.sinh(north * RADIANS)) / RADIANS],
  milesEach: ([, north]) => 60 / Math.cosh(north * RADIANS),
  label(value, axis) {
    const degrees = axis === 0 ? wrap(value) : value;
    return `${number(Math.abs(degrees), 3)}°${['EW', 'NS'][axis][degrees < 0 ? 1 : 0]}`;
  },
};

/** @type {Projection} */
export const PLANE = {
  keys: ['x_nm', 'y_nm'],
  toPoint: (position) => position,
  toPosition: (point) => point,
  milesEach: () => 1,
  label: (value) => number(value),
};

/** @type {Projection} */
const DIAGRAM = { ...PLANE, keys: [] };

/** The projection that most suits a stored plan. @param {Fields[]} sites */
export function projectionOf(sites) {
  return [GLOBE, PLANE].find((each) => pointsOf(each, sites).filter(Boolean).length > 1) ?? DIAGRAM;
}

/**
 * A point for each site that has a position. A field across the 180th meridian stays whole.
 * @param {Projection} projection @param {Fields[]} sites @returns {(number[] | undefined)[]}
 */
export function pointsOf(projection, sites) {
  const turn = (2 * Math.PI) / sites.length;
  if (projection === DIAGRAM) return sites.map((_, index) => [-Math.cos(index * turn), Math.sin(index * turn)]);
  /** @type {number | undefined} */
  let meridian;
  return sites.map((site) => {
    const [east, north] = projection.keys.map((key) => site[key]);
    if (typeof east !== 'number' || typeof north !== 'number') return undefined;
    meridian ??= wrap(east);
    return projection.toPoint([projection === GLOBE ? meridian + wrap(east - meridian) : east, north]);
  });
}

/** The fields of the position at a point, to a few metres. @param {Projection} projection @param {number[]} point */
export function positionAt(projection, point) {
  const [east, north] = projection.toPosition(point);
  const round = (/** @type {number} */ value, /** @type {number} */ digits) => Number(value.toFixed(digits));
  return projection === GLOBE
    ? { lat: round(north, 4), lon: round(wrap(east), 4) }
    : { x_nm: round(east, 2), y_nm: round(north, 2) };
}

/** @param {number} degrees */
function wrap(degrees) {
  return ((((degrees + 180) % 360) + 360) % 360) - 180;
}
