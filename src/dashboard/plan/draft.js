// A plan while it is being edited.

/** @import { Fields, Path, Schema } from '../types.js' */
/** @import { Reading, Typed } from './cells.js' */
/** @import { Finding } from './findings.js' */
import { History } from '../history.js';
import { isTyped, mapCells, readCell, refused, typedValue } from './cells.js';
import { toned } from './findings.js';
import { pointerTo, withValue } from './schema.js';

/**
 * @typedef {Fields & {plan: Fields, notes?: Finding[]}} DraftState
 * The notes are what the service said of a file or a paste, where that belongs to no one cell.
 */

/** @extends {History<DraftState>} */
export class Draft extends History {
  get plan() {
    return this.state.plan;
  }

  /** @param {Fields} plan @param {Finding[]} [notes] */
  replace(plan, notes = this.state.notes) {
    this.change({ ...this.state, plan, notes });
  }

  /** @param {Path} path @param {string} text @param {Schema} [schema] */
  type(path, text, schema) {
    this.change({ ...this.state, plan: withValue(this.plan, path, typedValue(text, schema)) }, pointerTo(...path));
  }

  /**
   * Has the service read what was typed. Gives the plan as it would be posted, and the cells that were refused.
   * @returns {Promise<{plan: Fields, faults: Finding[]}>}
   */
  async settled() {
    /** @type {Promise<[Typed, unknown]>[]} */
    const readings = [];
    mapCells(this.plan, (cell, path) => {
      if (isTyped(cell) && !cell.fault)
        readings.push(readCell(this.plan, path, cell.typed).then((value) => [cell, value]));
      return cell;
    });
    if (readings.length > 0) {
      const read = new Map(await Promise.all(readings));
      this.amend({
        ...this.state,
        plan: mapCells(this.plan, (cell) => (isTyped(cell) && read.has(cell) ? read.get(cell) : cell)),
      });
      // More may have been typed in the meantime.
      return this.settled();
    }
    /** @type {Finding[]} */
    const faults = [];
    /** @type {Fields} */
    const plan = mapCells(this.plan, (cell, path) => {
      if (isTyped(cell) && cell.fault) faults.push({ ...cell.fault, pointer: pointerTo(...path), tone: 'bad' });
      return isTyped(cell) ? cell.typed : cell;
    });
    return { plan, faults };
  }
}

/** What the service read, with each refused cell marked, and all else that it said. @param {Reading} reading */
export function marked({ plan, tables, errors, warnings }) {
  const faults = new Map(errors.map((mistake) => [mistake.pointer, mistake]));
  const placed = new Set();
  /** @type {Fields} */
  const read = mapCells(plan ?? tables, (cell, path) => {
    const fault = faults.size > 0 && faults.get(pointerTo(...path));
    if (!fault || typeof cell !== 'string') return cell;
    placed.add(fault);
    return refused(cell, fault);
  });
  const rest = errors.filter((mistake) => !placed.has(mistake));
  return { plan: read, notes: [...toned(rest, 'bad'), ...toned(warnings, 'warn')] };
}
