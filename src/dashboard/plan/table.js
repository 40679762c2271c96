// One table of a plan, to type in, paste into and import files into. Its last row is always a blank one.

/** @import { Fields, Schema } from '../types.js' */
/** @import { Draft } from './draft.js' */
/** @import { Finding } from './findings.js' */
import { filePicker, takingDrops } from '../dialog.js';
import { fill, h, reporting } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { count, title } from '../words.js';
import { readTable, writeValue } from './cells.js';
import { marked } from './draft.js';
import { findingList } from './findings.js';
import { cellInput, refreshCells, suggestions, worthSaying } from './inputs.js';
import { isRecord, keysOf, stepsOf, withValue, without } from './schema.js';
import { isOnPlane } from './site-map.js';

const FIRST_ROWS = 30;
/** Rows past the first are shown too if they have findings, up to this many. */
const MOST_FLAGGED_ROWS = 100;
/** A table with more columns shows only those in common use, until it is asked for all. */
const FEW_COLUMNS = 7;
const HINT = 'Type in the last row to add one, or paste rows from a spreadsheet, with or without their header.';

export class TableEditor {
  #box = h('div', 'scroll sheet');
  #remarks = h('div');
  #alerts = h('div');
  #help = h('small', '', HINT);
  #more = h('button', { type: 'button', class: 'more', onclick: () => this.#redraw(() => (this.#limit *= 4)) });
  #all = h('input', { type: 'checkbox', onchange: () => this.#redraw() });
  #allLabel = h('label', 'check', this.#all, 'All columns');
  #clear = h('button', { type: 'button', onclick: () => this.#setRows([]) }, 'Clear');
  #limit = FIRST_ROWS;
  /** A column that has been on show stays, though its last value goes. @type {string[]} */
  #columns = [];
  /** The rows and columns that the grid was built for. */
  #layout = '';
  /** The cell under each row, for its findings. @type {Map<number, HTMLElement>} */
  #under = new Map();
  /** @type {Finding[]} */
  #findings = [];
  #draft;
  #name;
  #fields;
  #required;
  #search;

  /** @param {Draft} draft @param {string} name @param {Schema} [schema] Of a row. */
  constructor(draft, name, schema) {
    this.#draft = draft;
    this.#name = name;
    this.#fields = schema?.properties ?? {};
    this.#required = schema?.required ?? [];
    const label = `Find in ${name.replaceAll('_', ' ')}`;
    this.#search = h('input', {
      type: 'search',
      placeholder: 'Find',
      'aria-label': label,
      oninput: () => this.#redraw(),
    });
    const take = (/** @type {File[]} */ files) => reporting(this.#alerts, this.#import(files));
    this.tools = [this.#search, this.#allLabel, filePicker('button', 'Import a file', take), this.#clear];
    this.node = takingDrops(h('div', 'stack', this.#alerts, this.#remarks, this.#box, this.#more, this.#help), take);
    this.#box.addEventListener('paste', (event) => this.#paste(event));
    this.#box.addEventListener('keydown', (event) => this.#press(event));
    this.#box.addEventListener('focusin', ({ target }) => {
      const key = placeOf(target)?.key ?? '';
      const about = this.#fields[key]?.description;
      fill(this.#help, about && [h('strong', '', title(key)), `: ${about} `], HINT);
    });
  }

  /** @returns {Fields[]} */
  get #rows() {
    return this.#draft.plan[this.#name] ?? [];
  }

  /** @param {Finding[]} findings */
  show(findings) {
    this.#findings = findings;
    const rows = this.#rows;
    const byRow = Map.groupBy(worthSaying(findings), ({ pointer }) => {
      const index = Number(stepsOf(pointer)[1]);
      return index in rows ? index : -1;
    });
    const flagged = new Set(findings.map(({ pointer }) => Number(stepsOf(pointer)[1])).slice(0, MOST_FLAGGED_ROWS));
    const typing = placeOf(document.activeElement)?.row;
    const found = rowsWith(rows, this.#search.value, typing);
    const shown = found.filter(
      (index, rank) => rank < this.#limit || flagged.has(index) || index === typing || index === rows.length - 1,
    );
    const columns = this.#chooseColumns();
    const layout = JSON.stringify([columns, shown, rows.length]);
    if (layout !== this.#layout) this.#build(columns, shown);
    this.#layout = layout;
    refreshCells(this.#box, this.#draft, findings);
    this.#under.forEach((cell, index) => fill(cell, findingList(byRow.get(index) ?? [])));
    fill(this.#remarks, findingList(byRow.get(-1) ?? []));
    this.#search.hidden = rows.length <= FIRST_ROWS && !this.#search.value;
    this.#clear.hidden = rows.length === 0;
    this.#more.hidden = shown.length === found.length;
    this.#more.textContent = `Show more (${count(found.length - shown.length)} left)`;
  }

  /** @param {() => unknown} [change] */
  #redraw(change) {
    change?.();
    this.show(this.#findings);
  }

  #chooseColumns() {
    const { plan } = this.#draft;
    const used = new Set([...keysOf({}, this.#rows), ...this.#findings.map(({ pointer }) => stepsOf(pointer)[2])]);
    const otherPositions = isOnPlane(plan) ? ['lat', 'lon'] : ['x_nm', 'y_nm'];
    const all = keysOf(this.#fields, this.#rows);
    const fitting = all.filter((key) => used.has(key) || !otherPositions.includes(key));
    const usual = ['name', 'lat', 'lon', 'x_nm', 'y_nm', ...this.#required, ...kindOf(plan.kind).usualColumns];
    const isKept = (/** @type {string} */ key) => used.has(key) || usual.includes(key) || this.#columns.includes(key);
    this.#columns = fitting.length > FEW_COLUMNS ? fitting.filter(isKept) : fitting;
    this.#allLabel.hidden = this.#columns.length === all.length;
    return this.#all.checked ? all : this.#columns;
  }

  /** @param {string[]} columns @param {number[]} shown */
  #build(columns, shown) {
    const [rows, name] = [this.#rows, this.#name];
    const lists = columns.map((key) => suggestions(this.#draft.plan, key, this.#fields[key]));
    const sizes = columns.map((key) => Math.max(4, ...shown.map((index) => writeValue(rows[index][key]).length)));
    const head = columns.map((key) =>
      h(
        'th',
        { scope: 'col', class: this.#required.includes(key) && 'required', title: this.#fields[key]?.description },
        title(key),
      ),
    );
    this.#under.clear();
    const lines = [...shown, rows.length].map((index) => {
      const cells = columns.map((key, column) => {
        const props = {
          size: Math.min(sizes[column], 32),
          list: lists[column]?.id,
          'aria-label': `${name}, row ${index + 1}, ${key}`,
        };
        return h('td', '', cellInput(this.#draft, [name, index, key], this.#fields[key], props));
      });
      if (index === rows.length) return h('tr', 'blank', h('th', { scope: 'row' }, 'New'), cells, h('td'));
      const [label, onclick] = [
        `Remove row ${index + 1} of ${name}`,
        () => this.#setRows(this.#rows.toSpliced(index, 1)),
      ];
      const remove = h(
        'button',
        { type: 'button', class: 'plain', 'aria-label': label, 'data-key': label, onclick },
        '×',
      );
      this.#under.set(index, h('td', { colspan: columns.length + 2 }));
      return [
        h('tr', '', h('th', { scope: 'row' }, index + 1), cells, h('td', '', remove)),
        h('tr', 'remarks', this.#under.get(index)),
      ];
    });
    const typing = document.activeElement;
    const { scrollLeft, scrollTop } = this.#box;
    const header = h('thead', '', h('tr', '', h('th', { scope: 'col' }, 'Row'), head, h('td')));
    const [text, caret] = typing instanceof HTMLInputElement ? [typing.value, typing.selectionStart] : [];
    fill(this.#box, h('table', 'cells', header, h('tbody', '', lines)), lists);
    this.#box.scrollTo(scrollLeft, scrollTop);
    const heir = document.activeElement;
    if (heir instanceof HTMLInputElement && heir !== typing && text !== undefined) {
      heir.value = text;
      heir.setSelectionRange(caret ?? null, caret ?? null);
    }
  }

  /** @param {Fields[]} rows @param {Finding[]} [notes] */
  #setRows(rows, notes) {
    this.#draft.replace(withValue(this.#draft.plan, [this.#name], rows), notes);
  }

  /** @param {File[]} files */
  async #import(files) {
    const { plan, notes } = marked(await readTable(this.#draft.plan, this.#name, files));
    if (!plan[this.#name]?.length && notes.length === 0)
      throw new Error(`${files[0].name} has no rows of ${this.#name}`);
    this.#setRows(merged(this.#rows, plan[this.#name] ?? []), notes);
  }

  /** Rows with a header join the table. Others land where they are pasted. @param {ClipboardEvent} event */
  #paste(event) {
    const [place, text] = [placeOf(event.target), event.clipboardData?.getData('text/plain').replace(/\r?\n$/, '')];
    if (!place || !text || !/[\t\r\n]/.test(text)) return;
    event.preventDefault();
    const all = this.#chooseColumns();
    const columns = all.slice(all.indexOf(place.key));
    const lay = async () => {
      const reading = await readTable(this.#draft.plan, this.#name, text, columns);
      const { plan, notes } = marked(reading);
      /** @type {Fields[][]} */
      const [pasted, rows] = [plan[this.#name] ?? [], [...this.#rows]];
      if (reading.has_header) return this.#setRows(merged(this.#rows, pasted), notes);
      const covered = columns.slice(0, text.split('\n')[0].split('\t').length);
      // Under a search, the rows in view are not neighbours.
      const targets = rowsWith(this.#rows, this.#search.value, place.row).filter((index) => index >= place.row);
      for (const [offset, row] of pasted.entries()) {
        const index = targets[offset] ?? rows.length;
        rows[index] = { ...without(rows[index] ?? {}, covered), ...row };
      }
      this.#setRows(
        rows.filter((row, index) => index < this.#rows.length || Object.keys(row).length > 0),
        notes,
      );
    };
    reporting(this.#alerts, lay());
  }

  /** Enter and the arrows go up and down a column. @param {KeyboardEvent} event */
  #press(event) {
    const input = event.target;
    if (!(input instanceof HTMLInputElement)) return;
    const arrow = input.list ? undefined : { ArrowUp: -1, ArrowDown: 1 }[event.key];
    const step = event.key === 'Enter' ? (event.shiftKey ? -1 : 1) : arrow;
    if (!step) return;
    event.preventDefault();
    const column = [...this.#box.querySelectorAll('input')].filter(
      (other) => placeOf(other)?.key === placeOf(input)?.key,
    );
    const next = column[column.indexOf(input) + step];
    next?.focus();
    next?.select();
  }
}

/** @param {EventTarget | null} element */
function placeOf(element) {
  const [, row, key] = element instanceof HTMLElement ? stepsOf(element.dataset.cell ?? '') : [];
  return key === undefined ? undefined : { row: Number(row), key };
}

/** A new row updates the old one with its id, if there is one. @param {Fields[]} rows @param {Fields[]} more */
function merged(rows, more) {
  const [all, places] = [[...rows], new Map(rows.map((row, index) => [writeValue(row.id), index]))];
  places.delete('');
  for (const row of more.filter(isRecord)) {
    const index = places.get(writeValue(row.id)) ?? all.length;
    places.delete(writeValue(row.id));
    all[index] = { ...all[index], ...row };
  }
  return all;
}

/**
 * The indexes of the rows in which each word begins a cell.
 * @param {Fields[]} rows @param {string} search @param {number} [kept] A row that counts whatever it holds.
 */
function rowsWith(rows, search, kept) {
  const words = search.toLowerCase().split(' ').filter(Boolean);
  const has = (/** @type {Fields} */ row, /** @type {string} */ word) =>
    Object.values(row).some((value) => writeValue(value).toLowerCase().startsWith(word));
  return [...rows.keys()].filter((index) => index === kept || words.every((word) => has(rows[index], word)));
}
