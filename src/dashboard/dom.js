// Builds elements. Strings only ever become text nodes, so nothing that a user wrote is read as markup.

/** @import { Mistake } from './types.js' */
import { count, sentence } from './words.js';

/**
 * @typedef {Node | string | number | false | null | undefined | Children} Child
 * @typedef {Child[]} Children
 * @typedef {string | Record<string, any>} Props A class, or attributes, `on…` listeners and CSS `vars`.
 */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Props} props @param {Children} children
 */
export function h(tag, props = '', ...children) {
  return dress(document.createElement(tag), props, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag @param {Props} props @param {Children} children
 */
export function svg(tag, props = '', ...children) {
  return dress(document.createElementNS('http://www.w3.org/2000/svg', tag), props, children);
}

/**
 * @template {HTMLElement | SVGElement} Made
 * @param {Made} element @param {Props} props @param {Children} children
 */
function dress(element, props, children) {
  for (const [name, value] of Object.entries(typeof props === 'string' ? { class: props || null } : props)) {
    if (value === false || value === null || value === undefined) continue;
    if (name === 'vars') Object.keys(value).forEach((key) => element.style.setProperty(`--${key}`, value[key]));
    else if (name.startsWith('on')) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value === true ? '' : value);
  }
  append(element, children);
  return element;
}

/** @param {Element} parent @param {Child} child */
function append(parent, child) {
  if (Array.isArray(child)) child.forEach((each) => append(parent, each));
  else if (child || child === 0) parent.append(child instanceof Node ? child : String(child));
}

/**
 * Replaces what an element holds. The focus passes to the new element with the same `data-key`.
 * @param {Element} parent @param {Children} children
 */
export function fill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement?.getAttribute('data-key');
  parent.replaceChildren();
  append(parent, children);
  const heir = focused && parent.querySelector(`[data-key="${CSS.escape(focused)}"]`);
  if (heir instanceof HTMLElement) heir.focus({ preventScroll: true });
}

/** An element of index.html. @param {string} selector */
export function find(selector) {
  return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/** @param {string} title @param {Child} tools @param {Children} children */
export function card(title, tools, ...children) {
  const head = h('header', '', h('h2', '', title), tools && h('div', 'actions', tools));
  return h('section', { class: 'card', 'aria-label': title }, head, children);
}

/** @param {Child} title @param {Child} subtitle @param {Children} actions */
export function heading(title, subtitle, ...actions) {
  return h(
    'header',
    'heading',
    h('div', '', h('h1', '', title), h('p', 'muted', subtitle)),
    h('div', 'actions', actions),
  );
}

/** @param {string} label @param {HTMLElement} control */
export function field(label, control) {
  return h('label', 'field', h('span', '', label), control);
}

/** @param {string} label @param {string[][]} choices Values and their words. @param {() => void} [onchange] */
export function select(label, choices, onchange) {
  return h('select', { 'aria-label': label, onchange }, options(choices));
}

/** @param {string[][]} choices */
export function options(choices) {
  return choices.map(([value, words]) => h('option', { value }, words));
}

/** @param {[string, Child][]} pairs Names and values. One with no value is left out. */
export function figures(pairs) {
  const known = pairs.filter(([, value]) => value || value === 0);
  return h(
    'dl',
    'figures',
    known.map(([name, value]) => h('div', '', h('dt', '', name), h('dd', '', value))),
  );
}

/**
 * @template Row
 * @typedef {[title: string, cell: (row: Row) => Child, className?: string]} Column
 */

/** @template Row @param {Row[]} rows @param {Column<Row>[]} columns */
export function table(rows, columns) {
  const head = columns.map(([title, , className]) => h('th', { scope: 'col', class: className }, title));
  const line = (/** @type {Row} */ row) =>
    h(
      'tr',
      '',
      columns.map(([, cell, className]) => h('td', className, cell(row))),
    );
  return scroller(h('table', '', h('thead', '', h('tr', '', head)), h('tbody', '', rows.map(line))));
}

/** A box in which a wide table scrolls. The keyboard can reach it while it does. @param {HTMLElement} content */
export function scroller(content) {
  const box = h('div', 'scroll', content);
  new ResizeObserver(() => {
    if (box.scrollWidth > box.clientWidth) box.tabIndex = 0;
    else box.removeAttribute('tabindex');
  }).observe(box);
  return box;
}

/**
 * Draws the first `size` items, and more on request.
 * @template Item
 * @param {Item[]} items
 * @param {number} size
 * @param {(items: Item[]) => Child} draw
 */
export function paged(items, size, draw) {
  const node = h('div', 'stack');
  const show = (/** @type {number} */ shown) => {
    const more = { class: 'more', type: 'button', 'data-key': 'more', onclick: () => show(shown * 4) };
    const rest = items.length - shown;
    fill(node, draw(items.slice(0, shown)), rest > 0 && h('button', more, `Show more (${count(rest)} left)`));
  };
  show(size);
  return node;
}

/** @param {unknown} error */
export function problemNotice(error) {
  const { message, errors = [] } = /** @type {Error & {errors?: Mistake[]}} */ (error);
  const details = errors.slice(0, 20).map(({ detail }) => sentence(detail));
  const list =
    details.length > 1 &&
    h(
      'ul',
      '',
      details.map((detail) => h('li', '', detail)),
    );
  return h(
    'div',
    { class: 'notice bad', role: 'alert' },
    list ? sentence(message) : (details[0] ?? sentence(message)),
    list,
  );
}

/** Shows in `alerts` why some work failed. @param {Element} alerts @param {Promise<unknown>} work */
export function reporting(alerts, work) {
  fill(alerts);
  return work.catch((error) => fill(alerts, problemNotice(error)));
}

/**
 * A listener that runs `work` once at a time, and shows in `alerts` why it failed.
 * @param {Element} alerts @param {() => Promise<unknown>} work
 */
export function attempt(alerts, work) {
  return async (/** @type {Event} */ event) => {
    event.preventDefault();
    const source = /** @type {Element} */ (event.currentTarget);
    if (source.ariaBusy) return;
    source.ariaBusy = 'true';
    await reporting(alerts, work());
    source.ariaBusy = null;
  };
}
