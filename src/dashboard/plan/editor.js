// A plan as tables that can be edited, with each mistake next to its row.

/** @import { Fields, Schema } from '../types.js' */
/** @import { Finding } from './findings.js' */
import { field, fill, h } from '../dom.js';
import { count, title } from '../words.js';
import { findingList, tally } from './findings.js';
import { pointerTo, readValue, stepsOf, writeValue } from './schema.js';

const FIRST_ROWS = 30;
/** Rows past the first are shown too if they have findings, up to this many. */
const MOST_FLAGGED_ROWS = 100;
/** Machines write these. They are shown only where they are at fault. */
const UNLISTED = ['kind', 'solve', 'start_from', 'forecast_rows'];
/** A replan writes these. They bind the schedule, so a plan that has them shows them. */
const PAST = ['fixed', 'sailed', 'sailed_until'];
/** A plan uses at most one pair of these, so empty columns for them would only be in the way. */
const POSITIONS = ['lat', 'lon', 'x_nm', 'y_nm'];

/**
 * @typedef {object} Section
 * @property {string} name
 * @property {string} [size]
 * @property {(steps: string[]) => boolean} holds
 * @property {(findings: Finding[]) => import('../dom.js').Child} draw
 */

export class PlanEditor {
  node = h('div', 'editor');
  /** @type {Finding[]} */
  #findings = [];
  #open = new Set(['vessels']);
  /** @type {Map<string, number>} */
  #shownRows = new Map();
  /** What is typed in each table's search box. @type {Map<string, string>} */
  #searches = new Map();
  #plan;
  #fields;
  #onChange;

  /** Edits `plan` in place. @param {Fields} plan @param {Record<string, Schema>} fields @param {() => void} onChange */
  constructor(plan, fields, onChange) {
    this.#plan = plan;
    this.#fields = fields;
    this.#onChange = onChange;
    this.#draw();
  }

  /** @param {Finding[]} findings */
  show(findings) {
    if (JSON.stringify(findings) === JSON.stringify(this.#findings)) return;
    this.#findings = findings;
    const sections = this.#sections();
    const faulty = sections.filter((section) => findings.some(({ pointer }) => section.holds(stepsOf(pointer))));
    faulty.forEach(({ name }) => this.#open.add(name));
    this.#draw();
  }

  #draw() {
    const sections = this.#sections();
    const placed = Map.groupBy(this.#findings, ({ pointer }) => sections.find((each) => each.holds(stepsOf(pointer))));
    const typing = document.activeElement instanceof HTMLInputElement && document.activeElement;
    const caret = typing ? typing.selectionStart : null;
    fill(
      this.node,
      findingList(placed.get(undefined) ?? []),
      sections.map((each) => this.#fold(each, placed.get(each))),
    );
    const heir = document.activeElement;
    if (!typing || !(heir instanceof HTMLInputElement) || heir === typing) return;
    // What is being typed keeps its spelling, which may not be the plan's own.
    heir.value = typing.value;
    heir.setSelectionRange(caret, caret);
  }

  /** @returns {Section[]} */
  #sections() {
    const flagged = new Set(this.#findings.map(({ pointer }) => stepsOf(pointer)[0]));
    const isListed = (/** @type {string} */ name) =>
      PAST.includes(name) ? name in this.#plan : !UNLISTED.includes(name);
    const names = keysOf(this.#fields, [this.#plan]).filter((name) => isListed(name) || flagged.has(name));
    const tables = names.filter((name) => this.#isTable(name));
    const blocks = names.filter((name) => this.#fields[name]?.properties && isRecord(this.#plan[name] ?? {}));
    const singles = names.filter((name) => !tables.includes(name) && !blocks.includes(name));
    return [
      {
        name: 'general',
        holds: ([name]) => singles.includes(name),
        draw: (findings) => this.#form([], singles, this.#fields, findings),
      },
      ...tables.map((name) => ({
        name,
        size: count(this.#plan[name]?.length ?? 0, 'row'),
        holds: (/** @type {string[]} */ steps) => steps[0] === name,
        draw: (/** @type {Finding[]} */ findings) => this.#table(name, findings),
      })),
      ...blocks.map((name) => {
        const fields = this.#fields[name].properties ?? {};
        return {
          name,
          holds: (/** @type {string[]} */ steps) => steps[0] === name,
          draw: (/** @type {Finding[]} */ findings) =>
            this.#form([name], keysOf(fields, [this.#plan[name] ?? {}]), fields, findings),
        };
      }),
    ];
  }

  /** @param {string} name */
  #isTable(name) {
    const rows = this.#plan[name] ?? [];
    return Array.isArray(rows) && rows.every(isRecord) && Boolean(this.#fields[name]?.items?.properties ?? rows.length);
  }

  /** A section that draws its content only when open. @param {Section} section @param {Finding[]} findings */
  #fold({ name, size, draw }, findings = []) {
    const body = h('div', 'stack', this.#open.has(name) && draw(findings));
    const label = [h('h3', '', title(name)), h('span', 'muted', size), findings.length > 0 && tally(findings)];
    const ontoggle = () => {
      this.#open[fold.open ? 'add' : 'delete'](name);
      if (fold.open && !body.hasChildNodes()) fill(body, draw(findings));
    };
    const props = { open: this.#open.has(name), 'aria-label': title(name), ontoggle };
    const fold = h('details', props, h('summary', { 'data-key': name }, label), body);
    return fold;
  }

  /**
   * @param {string[]} path
   * @param {string[]} names
   * @param {Record<string, Schema>} fields
   * @param {Finding[]} findings
   */
  #form(path, names, fields, findings) {
    const controls = names.map((name) => field(title(name), this.#input([...path, name], fields[name], findings)));
    return [findingList(findings), h('div', 'fields', controls)];
  }

  /** @param {string} name @param {Finding[]} findings */
  #table(name, findings) {
    /** @type {Fields[]} */
    const rows = this.#plan[name] ?? [];
    const fields = this.#fields[name]?.items?.properties ?? {};
    const isUsed = (/** @type {string} */ key) =>
      rows.some((row) => key in row) || findings.some(({ pointer }) => pointer.endsWith(`/${key}`));
    const positions = POSITIONS.some(isUsed) ? POSITIONS.filter(isUsed) : POSITIONS;
    const columns = keysOf(fields, rows).filter((key) => !POSITIONS.includes(key) || positions.includes(key));
    const byRow = Map.groupBy(findings, ({ pointer }) => {
      const index = Number(stepsOf(pointer)[1]);
      return index in rows ? index : -1;
    });
    const flagged = new Set([...byRow.keys()].slice(0, MOST_FLAGGED_ROWS));
    const limit = this.#shownRows.get(name) ?? FIRST_ROWS;
    const found = rowsWith(rows, this.#searches.get(name) ?? '');
    // The last row is where a new one appears.
    const shown = found.filter((index, rank) => rank < limit || flagged.has(index) || index === rows.length - 1);
    const head = columns.map((key) => h('th', { scope: 'col', title: fields[key]?.description }, key));
    const lines = shown.map((index) => this.#row(name, index, columns, byRow.get(index) ?? []));
    const grid = h(
      'table',
      'cells',
      h('thead', '', h('tr', '', h('th', '', 'Row'), head, h('td'))),
      h('tbody', '', lines),
    );
    const add = () => {
      this.#searches.delete(name);
      this.#reshape(() => (this.#plan[name] = [...rows, {}]));
    };
    const more = () => {
      this.#shownRows.set(name, limit * 4);
      this.#draw();
    };
    return [
      findingList(byRow.get(-1) ?? []),
      (rows.length > FIRST_ROWS || found.length < rows.length) && this.#searchBox(name),
      rows.length > 0 && h('div', 'scroll', grid),
      h(
        'div',
        'actions',
        h('button', { type: 'button', 'data-key': `add ${name}`, onclick: add }, 'Add a row'),
        shown.length < found.length &&
          h(
            'button',
            { type: 'button', 'data-key': `more ${name}`, onclick: more },
            `Show more (${count(found.length - shown.length)} left)`,
          ),
      ),
    ];
  }

  /** @param {string} name */
  #searchBox(name) {
    const oninput = () => {
      this.#searches.set(name, box.value);
      this.#draw();
    };
    const [label, value] = [`Find in ${name}`, this.#searches.get(name)];
    const box = h('input', {
      type: 'search',
      placeholder: label,
      'aria-label': label,
      'data-key': label,
      value,
      oninput,
    });
    return box;
  }

  /** @param {string} name @param {number} index @param {string[]} columns @param {Finding[]} findings */
  #row(name, index, columns, findings) {
    const fields = this.#fields[name]?.items?.properties ?? {};
    const cells = columns.map((key) => h('td', '', this.#input([name, index, key], fields[key], findings)));
    const onclick = () => this.#reshape(() => this.#plan[name].splice(index, 1));
    const label = `Remove row ${index + 1} of ${name}`;
    const remove = h(
      'button',
      { type: 'button', class: 'plain', 'aria-label': label, 'data-key': label, onclick },
      '×',
    );
    return [
      h('tr', '', h('th', { scope: 'row' }, index + 1), cells, h('td', '', remove)),
      findings.length > 0 &&
        h('tr', 'remarks', h('td'), h('td', { colspan: columns.length + 1 }, findingList(findings))),
    ];
  }

  /** Findings point at rows by number, so they go when rows move. @param {() => unknown} change */
  #reshape(change) {
    change();
    this.#findings = [];
    this.#draw();
    this.#onChange();
  }

  /** @param {(string | number)[]} path @param {Schema | undefined} schema @param {Finding[]} findings */
  #input(path, schema, findings) {
    const [pointer, key] = [pointerTo(...path), path[path.length - 1]];
    const text = writeValue(path.reduce((holder, step) => holder?.[step], this.#plan));
    const finding = findings.find((each) => `${each.pointer}/`.startsWith(`${pointer}/`));
    const oninput = () => {
      const holder = path.slice(0, -1).reduce((/** @type {Fields} */ outer, step) => (outer[step] ??= {}), this.#plan);
      const value = readValue(input.value, schema);
      if (value === undefined) delete holder[key];
      else holder[key] = value;
      this.#onChange();
    };
    const input = h('input', {
      value: text,
      size: Math.min(Math.max(text.length, 4), 36),
      placeholder: writeValue(schema?.default),
      title: schema?.description,
      class: finding?.tone,
      spellcheck: 'false',
      'aria-label': path.length === 3 && `${path[0]}, row ${Number(path[1]) + 1}, ${key}`,
      'aria-invalid': finding?.tone === 'bad' && 'true',
      'data-key': pointer,
      oninput,
    });
    return input;
  }
}

/** The indexes of the rows in which each word begins a cell. @param {Fields[]} rows @param {string} search */
function rowsWith(rows, search) {
  const words = search.toLowerCase().split(' ').filter(Boolean);
  const has = (/** @type {Fields} */ row, /** @type {string} */ word) =>
    Object.values(row).some((value) => writeValue(value).toLowerCase().startsWith(word));
  return [...rows.keys()].filter((index) => words.every((word) => has(rows[index], word)));
}

/**
 * The known fields, and then any others that the records have.
 * @param {Record<string, Schema>} fields
 * @param {Fields[]} records
 */
function keysOf(fields, records) {
  return [...new Set([...Object.keys(fields), ...records.flatMap((record) => Object.keys(record))])];
}

/** @param {unknown} value @returns {value is Fields} */
export function isRecord(value) {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
