// The fields of each kind of plan, from the service's own OpenAPI document.

/** @import { Schema } from '../types.js' */
import { get } from '../api.js';

/** @type {Record<string, any> | undefined} */
let schemas;

/**
 * A plan's top-level fields. An unknown kind has none.
 * @param {unknown} kind
 * @returns {Promise<Record<string, Schema>>}
 */
export async function planFields(kind) {
  const known = schemas ?? (await get('openapi.json')).components.schemas;
  schemas = known;
  const reference = new Map(Object.entries(known.Plan.discriminator.mapping)).get(String(kind));
  return reference ? inlined({ $ref: reference }, known).properties : {};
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

/** A value as it is typed. @param {unknown} value */
export function writeValue(value) {
  if (value === undefined || value === null) return '';
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/**
 * What was typed as a value. Nonsense stays text, for the service to explain.
 * @param {string} text
 * @param {Schema} [schema]
 */
export function readValue(text, schema) {
  if (text.trim() === '') return undefined;
  try {
    const value = schema?.type === 'string' ? text : JSON.parse(text);
    return typeof value === 'number' && schema?.items?.type === 'number' ? [value] : value;
  } catch {
    return readAmounts(text, schema) ?? text;
  }
}

/** `10; 12` as a list of numbers, and `deck_m2: 30; fuel_m3: 5` as amounts by name. @param {string} text @param {Schema} [schema] */
function readAmounts(text, schema) {
  const parts = text.split(/;|,\s/).filter((part) => part.trim());
  const isNumber = (/** @type {string | undefined} */ part) => /^\s*\d+(\.\d+)?\s*$/.test(part ?? '');
  if (schema?.items?.type === 'number') return parts.every(isNumber) ? parts.map(Number) : undefined;
  const pairs = parts.map((part) => /^\s*([^{].*?)\s*[:=]([^:=]*)$/.exec(part) ?? []);
  if (typeof schema?.additionalProperties !== 'object' || !pairs.every(([, , amount]) => isNumber(amount)))
    return undefined;
  const amounts = new Map(pairs.map(([, name, amount]) => [name, Number(amount)]));
  return amounts.size === pairs.length ? Object.fromEntries(amounts) : undefined;
}

/** @param {(string | number)[]} steps */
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
