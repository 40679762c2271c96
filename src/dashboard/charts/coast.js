// Land and lakes, from the tiles that src/coast/mod.rs describes.

import { svg } from '../dom.js';
import { GLOBE } from './projection.js';

const [TILE_DEGREES, TILE_UNITS, COLUMNS, ROWS] = [5, 2000, 72, 36];
const MOST_KEPT = 10_000;

/** @type {Promise<Coast | undefined> | undefined} */
let loading;

/** A map is of use without its coast, so a failure only leaves that out. */
export function loadCoast() {
  loading ??= fetch('dashboard/coast.bin')
    .then(async (response) => (response.ok ? new Coast(new Uint8Array(await response.arrayBuffer())) : undefined))
    .catch(() => (loading = undefined));
  return loading;
}

export class Coast {
  #bytes;
  #at = 0;
  /** Where each tile begins, and last where the file ends. */
  #starts;
  /** The paths of land, lakes and shores, by tile and level of detail. @type {Map<string, string[]>} */
  #paths = new Map();

  /** @param {Uint8Array} bytes */
  constructor(bytes) {
    this.#bytes = bytes;
    const lengths = Array.from({ length: COLUMNS * ROWS }, () => this.#number());
    let end = this.#at;
    this.#starts = [end, ...lengths.map((length) => (end += length))];
  }

  /**
   * What lies between two corners of the map, in the map's own units.
   * @param {number[]} southWest @param {number[]} northEast @param {number} unit The degrees in a pixel.
   */
  draw(southWest, northEast, unit) {
    const [[west, south], [east, north]] = [southWest, northEast].map((corner) => {
      const [lon, lat] = GLOBE.toPosition(corner);
      return [lon + 180, Math.min(lat + 90, 179)].map((degrees) => Math.floor(degrees / TILE_DEGREES));
    });
    const tolerance = 2 ** Math.round(Math.log2(unit));
    if (this.#paths.size > MOST_KEPT) this.#paths.clear();
    /** @type {string[][]} */
    const tiles = [];
    for (let row = south; row <= north; row++) {
      for (let column = west; column <= Math.min(east, west + 2 * COLUMNS); column++) {
        const key = `${column} ${row} ${tolerance}`;
        const paths = this.#paths.get(key) ?? this.#trace(column, row, tolerance);
        this.#paths.set(key, paths);
        tiles.push(paths);
      }
    }
    return ['land', 'lake', 'shore'].map((name, layer) =>
      svg('path', { class: name, d: tiles.map((paths) => paths[layer]).join('') }),
    );
  }

  /** Corners nearer to the last one than `tolerance` are left out. @param {number} column @param {number} row @param {number} tolerance */
  #trace(column, row, tolerance) {
    const tile = row * COLUMNS + (((column % COLUMNS) + COLUMNS) % COLUMNS);
    const paths = ['', '', ''];
    const step = () => {
      const coded = this.#number();
      return (coded >> 1) ^ -(coded & 1);
    };
    const isEdge = (/** @type {number} */ units) => units % TILE_UNITS === 0;
    for (this.#at = this.#starts[tile]; this.#at < this.#starts[tile + 1];) {
      const head = this.#number();
      /** @type {{x: number, y: number, point: number[]}[]} */
      const corners = [];
      for (let [left, x, y] = [head >> 1, 0, 0]; left > 0; left--) {
        [x, y] = [x + step(), y + step()];
        const point = GLOBE.toPoint([
          (column + x / TILE_UNITS) * TILE_DEGREES - 180,
          (row + y / TILE_UNITS) * TILE_DEGREES - 90,
        ]);
        const last = corners.at(-1)?.point;
        if (!last || isEdge(x) || isEdge(y) || Math.hypot(point[0] - last[0], point[1] - last[1]) > tolerance)
          corners.push({ x, y, point });
      }
      if (corners.length < 3) continue;
      const texts = corners.map(({ point }) => point.map((value) => value.toFixed(4)).join(' '));
      paths[head & 1] += `M${texts.join('L')}Z`;
      paths[2] += `M${texts.at(-1)}`;
      for (const [index, { x, y }] of corners.entries()) {
        const from = corners[(index || corners.length) - 1];
        const isCut = (x === from.x && isEdge(x)) || (y === from.y && isEdge(y));
        paths[2] += `${isCut ? 'M' : 'L'}${texts[index]}`;
      }
    }
    return paths;
  }

  #number() {
    for (let [value, shift] = [0, 0]; ; shift += 7) {
      const byte = this.#bytes[this.#at++];
      value |= (byte & 127) << shift;
      if (!(byte & 128)) return value;
    }
  }
}
