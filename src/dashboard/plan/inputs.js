// The input of one cell, in a table or in a form.

/** @import { Fields, Path, Schema } from '../types.js' */
/** @import { Draft } from './draft.js' */
/** @import { Finding } from './findings.js' */
import { field, h, options } from '../dom.js';
import { newId } from '../shelf.js';
import { title } from '../words.js';
import { writeValue } from './cells.js';
import { pointerTo, stepsOf, valueAt } from './schema.js';

/** The table whose ids a column holds. */
const REFERS_TO = new Map(
  Object.entries({
    platform: 'platforms',
    vessel: 'vessels',
    product: 'products',
    home: 'bases',
    base: 'bases',
    after: 'tasks',
    order: 'orders',
    with: 'orders',
  }),
);
const MOST_SUGGESTED = 500;

/** @param {Draft} draft @param {Path} path @param {Schema | undefined} schema @param {Fields} props */
export function cellInput(draft, path, schema, props = {}) {
  const pointer = pointerTo(...path);
  const input = h('input', {
    value: writeValue(valueAt(draft.plan, path)),
    placeholder: typeof schema?.default === 'object' ? '' : writeValue(schema?.default),
    title: schema?.description,
    spellcheck: 'false',
    autocomplete: 'off',
    'data-key': pointer,
    'data-cell': pointer,
    oninput: () => draft.type(path, input.value, schema),
    onblur: () => (input.value = writeValue(valueAt(draft.plan, path))),
    ...props,
  });
  return input;
}

/** A cell under its name. @param {Draft} draft @param {Path} path @param {Schema | undefined} schema @param {Fields} props */
export function cellField(draft, path, schema, props = {}) {
  const key = `${path.at(-1)}`;
  const list = suggestions(draft.plan, key, schema);
  return h(
    'div',
    '',
    field(title(key), cellInput(draft, path, schema, { list: list?.id, ...props })),
    h('small', '', schema?.description?.replace(/ Default: .*$/, '')),
    list,
  );
}

/** The values that a column usually holds. @param {Fields} plan @param {string} key @param {Schema} [schema] */
export function suggestions(plan, key, schema) {
  const rows = plan[REFERS_TO.get(key) ?? ''];
  const ids = Array.isArray(rows) && rows.slice(0, MOST_SUGGESTED).map((row) => [row?.id, row?.name].map(writeValue));
  const words =
    schema?.enum ??
    (key === 'time_zone' ? Intl.supportedValuesOf('timeZone') : schema?.type === 'boolean' && ['yes', 'no']);
  const choices = ids || (words && words.map((word) => [word, '']));
  return choices ? h('datalist', { id: newId() }, options(choices)) : undefined;
}

/**
 * Brings the cells within an element up to date. The one being typed in keeps its spelling.
 * @param {HTMLElement} holder @param {Draft} draft @param {Finding[]} findings
 */
export function refreshCells(holder, draft, findings) {
  const tones = new Map(
    findings
      .toReversed()
      .flatMap(({ pointer, tone }) => [1, 2, 3].map((depth) => [pointer.split('/', depth + 1).join('/'), tone])),
  );
  for (const input of holder.querySelectorAll('input')) {
    const pointer = input.dataset.cell;
    if (!pointer) continue;
    const text = writeValue(valueAt(draft.plan, stepsOf(pointer)));
    const isTypedIn = input === document.activeElement && draft.cause === pointer;
    if (!isTypedIn && input.value !== text) input.value = text;
    input.className = tones.get(pointer) ?? '';
    input.ariaInvalid = tones.get(pointer) === 'bad' ? 'true' : null;
  }
}

/** The mark on an empty cell says as much as "is required" does. @param {Finding[]} findings */
export function worthSaying(findings) {
  return findings.filter(({ tone, detail }) => tone !== 'idle' || !/is (required|missing)$/.test(detail));
}
