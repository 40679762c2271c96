// Between a plan's values and the text of its cells. The service reads that text, as it would in a spreadsheet.

/** @import { Fields, Mistake, Path, Schema } from '../types.js' */
import { Problem, post } from '../api.js';
import { asForm } from '../dialog.js';
import { isRecord, pointerTo, valueAt } from './schema.js';

/**
 * @typedef {{typed: string, fault?: Mistake}} Typed Text in a value's place: not yet read, or refused.
 * @typedef {{plan?: Fields, tables: Record<string, Fields[]>, has_header?: boolean, errors: Mistake[],
 *   warnings: Mistake[]}} Reading
 */

/** @param {unknown} value @returns {value is Typed} */
export function isTyped(value) {
  return isRecord(value) && typeof value.typed === 'string';
}

/** A value as a planner would type it. @param {unknown} value @returns {string} */
export function writeValue(value) {
  if (value === undefined || value === null) return '';
  if (isTyped(value)) return value.typed;
  // A position that was given in minutes has endless decimals. The plan keeps them all.
  if (typeof value === 'number' && !Number.isInteger(value))
    return `${Number(value.toFixed(Math.abs(value) < 1 ? 12 : 6))}`;
  if (typeof value !== 'object') return String(value);
  const entries = Object.entries(value);
  const isPlain =
    entries.length > 0 && entries.flat().every((part) => /^[\p{L}\p{N}_. -]+$/u.test(part) && typeof part !== 'object');
  if (!isPlain) return JSON.stringify(value);
  return entries.map(([key, part]) => (Array.isArray(value) ? part : `${key}: ${part}`)).join('; ');
}

/** The value of free text or of a plain number. All else is left for the service. @param {string} text @param {Schema} [schema] */
export function typedValue(text, schema) {
  const typed = text.trim();
  if (typed === '') return undefined;
  if (!schema || (schema.type === 'string' && !schema.pattern && !schema.format && !schema.enum)) return typed;
  const takesNumber = (schema.oneOf ?? [schema]).some(({ type }) => type === 'number' || type === 'integer');
  return takesNumber && /^-?(0|[1-9]\d*)(\.\d*[1-9])?$/.test(typed) ? Number(typed) : { typed };
}

/**
 * Has the service read a table of this plan from files or from text.
 * @param {Fields} plan @param {string} table @param {File[] | string} source
 * @param {string[]} [columns] Those of text that may have no header.
 * @returns {Promise<Reading>}
 */
export function readTable({ kind, start, currency }, table, source, columns) {
  const known = { kind, table, start: dateOf(start), currency, columns: columns?.join(',') };
  const query = new URLSearchParams(Object.entries(known).filter(([, value]) => value && typeof value === 'string'));
  return post(`v1/tables?${query}`, typeof source === 'string' ? new Blob([source]) : asForm(source));
}

/** The value of one cell, or its text with the fault. @param {Fields} plan @param {Path} path @param {string} typed */
export async function readCell(plan, path, typed) {
  const isInTable = path.length === 3;
  const place = isInTable ? [path[0], 0, path[2]] : path;
  try {
    const reading = await (isInTable
      ? readTable(plan, `${path[0]}`, typed, [`${path[2]}`])
      : readSetting(plan, path, typed));
    const fault = reading.errors.find(({ pointer }) => `${pointer}/`.startsWith(`${pointerTo(...place)}/`));
    return fault ? refused(typed, fault) : (valueAt(reading.plan ?? reading.tables, place) ?? typed);
  } catch (error) {
    if (!(error instanceof Problem && [400, 422].includes(error.status))) throw error;
    return refused(typed, error.errors[0] ?? { code: 'unreadable', pointer: '', detail: error.message });
  }
}

/** The cell is on show, so the fault need not say where it is. @param {string} typed @param {Mistake} fault @returns {Typed} */
export function refused(typed, fault) {
  return { typed, fault: { ...fault, detail: fault.detail.replace(/^.*?row \d+(, column [A-Z]+)?: /, '') } };
}

/** @param {Fields} plan @param {Path} path @param {string} typed @returns {Promise<Reading>} */
function readSetting({ kind, start }, path, typed) {
  const settings = { field: 'value', kind, start: dateOf(start) ?? '', [path.join('.')]: typed };
  const lines = Object.entries(settings).map(([name, text]) => `${name},"${text.replaceAll('"', '""')}"\n`);
  return post('v1/tables', asForm([new File(lines, 'plan.csv')]));
}

/** @param {unknown} start */
function dateOf(start) {
  return typeof start === 'string' && /^\d{4}-\d\d-\d\d$/.test(start) && Date.parse(start) ? start : undefined;
}

/**
 * The plan with each cell's value passed through `change`. What does not change is shared.
 * @param {any} holder @param {(value: unknown, path: Path) => unknown} change @param {Path} path @returns {any}
 */
export function mapCells(holder, change, path = []) {
  const isTable = Array.isArray(holder) && path.length === 1;
  const isFields = isRecord(holder) && !isTyped(holder) && (path.length < 2 || typeof path.at(-1) === 'number');
  if (!isTable && !isFields) return change(holder, path);
  /** @type {Fields} */
  let copy = holder;
  for (const [key, own] of isTable ? holder.entries() : Object.entries(holder)) {
    const value = mapCells(own, change, [...path, key]);
    if (value === own) continue;
    if (copy === holder) copy = isTable ? [...holder] : { ...holder };
    copy[key] = value;
  }
  return copy;
}
