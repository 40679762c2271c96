// The fields of each kind of plan, from the service's own OpenAPI document, and the ways to them.

/** @import { Fields, Form, Path, Schema } from '../types.js' */
import { get } from '../api.js';

/** @type {any} */
let schemas;

/**
 * A plan's top-level fields, and those of them that it must have. An unknown kind has none.
 * @param {unknown} kind @returns {Promise<Form>}
 */
export async function planForm(kind) {
  const known = await described();
  const reference = new Map(Object.entries(known.Plan.discriminator.mapping)).get(String(kind));
  return reference ? inlined({ $ref: reference }, known) : { properties: {}, required: [] };
}

/**
 * A schema with those that it refers to written out, and with its defaults as `default`.
 * @param {any} schema
 * @param {Record<string, any>} known
 * @returns {any}
 */
function inlined(schema, known) {
  if (typeof schema !== 'object' || schema === null) return schema;
  if (Array.isArray(schema)) return schema.map((item) => inlined(item, known));
  if (schema.$ref) return inlined(known[schema.$ref.split('/').at(-1)], known);
  const entries = Object.entries(schema);
  return Object.fromEntries(entries.map(([key, own]) => [key === 'x-default' ? 'default' : key, inlined(own, known)]));
}

/** The options of a forecast. @returns {Promise<Record<string, Schema>>} */
export async function forecastFields() {
  const known = await described();
  return inlined(known.ForecastOptions, known).properties;
}

async function described() {
  return (schemas ??= (await get('openapi.json')).components.schemas);
}

/** @param {unknown} value @returns {value is Fields} */
export function isRecord(value) {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/**
 * The known fields, and then any others that the records have.
 * @param {Record<string, Schema>} fields @param {Fields[]} records
 */
export function keysOf(fields, records) {
  const keys = new Set(Object.keys(fields));
  for (const record of records) for (const key in record) keys.add(key);
  return [...keys];
}

/** @param {Fields} holder @param {Path} path @returns {any} */
export function valueAt(holder, path) {
  return path.reduce((outer, step) => (outer && Object.hasOwn(outer, step) ? outer[step] : undefined), holder);
}

/**
 * A copy with one value changed, which shares all else. `undefined` takes a field out.
 * @param {any} holder @param {Path} path @param {unknown} value @returns {any}
 */
export function withValue(holder, [step, ...rest], value) {
  const own =
    rest.length > 0 ? withValue(holder?.[step] ?? (typeof rest[0] === 'number' ? [] : {}), rest, value) : value;
  if (Array.isArray(holder)) return holder.toSpliced(Number(step), 1, own);
  return own === undefined ? without(holder, [`${step}`]) : { ...holder, [step]: own };
}

/** @param {Fields} record @param {string[]} names @returns {Fields} */
export function without(record, names) {
  return Object.fromEntries(Object.entries(record).filter(([name]) => !names.includes(name)));
}

/** @param {Fields} record @param {string[]} names @returns {Fields} */
export function only(record, names) {
  return Object.fromEntries(Object.entries(record).filter(([name]) => names.includes(name)));
}

/** @param {Path} steps */
export function pointerTo(...steps) {
  return steps.map((step) => `/${String(step).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
}

/** @param {string} pointer */
export function stepsOf(pointer) {
  return pointer
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
}
