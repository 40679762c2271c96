// A plan as a list of its parts, of which one is on show, with each mistake next to its cell.

/** @import { Form } from '../types.js' */
/** @import { Child } from '../dom.js' */
/** @import { Draft } from './draft.js' */
/** @import { Finding } from './findings.js' */
import { fill, h } from '../dom.js';
import { count, title } from '../words.js';
import { findingList, tally } from './findings.js';
import { cellField, refreshCells, worthSaying } from './inputs.js';
import { isRecord, keysOf, stepsOf } from './schema.js';
import { SiteMap } from './site-map.js';
import { TableEditor } from './table.js';

/** Nobody types these. They are shown only where they are at fault. */
const UNLISTED = [
  'kind',
  'solve',
  'start_from',
  'forecast_rows',
  'forecast_waves',
  'forecast_limits',
  'sailed',
  'sailed_until',
  'fixed',
];
/** Names that say more than the field's own. */
const LABELS = new Map(Object.entries({ unavailable: 'Out of service', fixed: 'Pinned trips' }));

/**
 * @typedef {{node: Child, tools?: Child, about?: string, show: (findings: Finding[]) => void}} Panel
 * @typedef {object} Options
 * @property {Record<string, () => Panel>} [extras] Parts that are no field of the plan.
 * @property {() => string[]} [frozen] The fields that cannot be changed.
 * @property {string[]} [hidden] Those that are not shown even where they are at fault.
 * @property {string} [first] The part to open.
 */

export class PlanEditor {
  #nav = h('nav', { 'aria-label': 'Parts of the plan' });
  #body = h('section', 'card');
  #notes = h('div');
  /** @type {Finding[]} */
  #findings = [];
  /** @type {Panel | undefined} */
  #panel;
  /** @type {Finding[] | undefined} */
  #drawnNotes;
  #drawnNav = '';
  #open = '';
  /** Those of the unlisted fields that have been at fault. @type {Set<string>} */
  #exposed = new Set();
  #draft;
  #form;
  #options;

  /** @param {Draft} draft @param {Form} form @param {Options} options */
  constructor(draft, form, options = {}) {
    this.#draft = draft;
    this.#form = form;
    this.#options = options;
    this.node = h('div', 'editor', this.#nav, h('div', 'stack', this.#notes, this.#body));
    draft.listen(() => {
      // Findings point at rows by number, so they go when rows may have moved.
      if (!draft.cause) this.#findings = [];
      this.#draw();
    });
    this.open(options.first ?? 'general');
  }

  /** @param {Finding[]} findings */
  show(findings) {
    this.#findings = findings;
    findings.forEach(({ pointer }) => this.#exposed.add(stepsOf(pointer)[0]));
    this.#draw();
  }

  /** Opens the next part that has a finding of this tone. @param {string} tone */
  seek(tone) {
    const parts = [...new Set(this.#findings.filter((each) => each.tone === tone).map((each) => this.#partOf(each)))];
    if (parts.length === 0) return;
    this.open(parts[(parts.indexOf(this.#open) + 1) % parts.length]);
    const cell = this.#body.querySelector(`input.${tone}`);
    if (cell instanceof HTMLElement) cell.focus();
  }

  /** @param {string} name */
  open(name) {
    const panel = this.#options.extras?.[name]?.() ?? (name === 'general' ? this.#general() : this.#table(name));
    [this.#open, this.#panel, this.#body.ariaLabel] = [name, panel, labelOf(name)];
    const head = h('div', '', h('h2', '', labelOf(name)), h('small', '', panel.about));
    fill(this.#body, h('header', '', head, h('div', 'actions', panel.tools)), panel.node);
    this.#draw();
  }

  #names() {
    const isListed = (/** @type {string} */ name) => !UNLISTED.includes(name) || this.#exposed.has(name);
    return keysOf(this.#form.properties, [this.#draft.plan]).filter(
      (name) => isListed(name) && !this.#options.hidden?.includes(name),
    );
  }

  /** @param {string} name */
  #isTable(name) {
    const rows = this.#draft.plan[name] ?? [];
    return Boolean(this.#form.properties[name]?.items?.properties) && Array.isArray(rows) && rows.every(isRecord);
  }

  /** @param {Finding} finding */
  #partOf({ pointer }) {
    const [name] = stepsOf(pointer);
    return this.#form.properties[name]?.items?.properties && Array.isArray(this.#draft.plan[name] ?? [])
      ? name
      : 'general';
  }

  #draw() {
    const { plan, state } = this.#draft;
    const tables = this.#names().filter((name) => this.#isTable(name));
    const placed = Map.groupBy(this.#findings, (each) =>
      tables.includes(this.#partOf(each)) ? this.#partOf(each) : 'general',
    );
    const describe = (/** @type {string} */ name) => ({
      name,
      rows: plan[name]?.length,
      worst: tally(placed.get(name) ?? [])[0],
    });
    const isMain = (/** @type {string} */ name) => this.#form.required.includes(name);
    const groups = [
      ['general', ...tables.filter(isMain), ...Object.keys(this.#options.extras ?? {})].map(describe),
      tables.filter((name) => !isMain(name)).map(describe),
    ];
    const nav = JSON.stringify([groups, this.#open]);
    if (nav !== this.#drawnNav) {
      const [main, optional] = groups.map((group) => group.map((part) => this.#link(part)));
      fill(this.#nav, main, h('small', '', 'Optional'), optional);
    }
    this.#drawnNav = nav;
    this.#panel?.show(placed.get(this.#open) ?? []);
    if (state.notes !== this.#drawnNotes) fill(this.#notes, this.#noteCard(state.notes ?? []));
    this.#drawnNotes = state.notes;
  }

  /** @param {{name: string, rows?: number, worst?: {tone: string, amount: number, words: string}}} part */
  #link({ name, rows, worst }) {
    const props = {
      type: 'button',
      'data-key': name,
      'aria-current': name === this.#open && 'true',
      onclick: () => this.open(name),
    };
    const mark =
      worst && h('span', { class: `mark ${worst.tone}`, role: 'img', 'aria-label': worst.words, title: worst.words });
    return h(
      'button',
      props,
      h('span', '', labelOf(name)),
      mark,
      Boolean(rows) && h('span', 'muted', count(rows ?? 0)),
    );
  }

  /** @param {Finding[]} notes */
  #noteCard(notes) {
    const onclick = () => this.#draft.replace(this.#draft.plan, []);
    const hasErrors = notes.some(({ tone }) => tone === 'bad');
    const dismiss = h('button', { type: 'button', onclick }, hasErrors ? 'Go on without these' : 'Dismiss');
    const head = h('header', '', h('h2', '', hasErrors ? 'Not everything could be read' : 'How it was read'), dismiss);
    return (
      notes.length > 0 && h('section', { class: 'card', 'aria-label': 'Notes on the import' }, head, findingList(notes))
    );
  }

  /** The single values and the blocks. @returns {Panel} */
  #general() {
    const [draft, fields, remarks] = [this.#draft, this.#form.properties, h('div')];
    const names = this.#names().filter((name) => !this.#isTable(name));
    const blocks = names.filter((name) => fields[name]?.properties && isRecord(draft.plan[name] ?? {}));
    const singles = names.filter((name) => !blocks.includes(name));
    const node = h(
      'div',
      'stack',
      remarks,
      h(
        'div',
        'fields',
        singles.map((name) => cellField(draft, [name], fields[name])),
      ),
      blocks.map((name) => {
        const inner = fields[name].properties ?? {};
        const cells = keysOf(inner, [draft.plan[name] ?? {}]).map((key) => cellField(draft, [name, key], inner[key]));
        return [h('h3', '', title(name)), h('div', 'fields', cells)];
      }),
    );
    const show = (/** @type {Finding[]} */ findings) => {
      refreshCells(node, draft, findings);
      fill(remarks, findingList(worthSaying(findings)));
      const frozen = this.#options.frozen?.() ?? [];
      for (const input of node.querySelectorAll('input')) {
        input.readOnly = frozen.includes(input.dataset.cell?.slice(1) ?? '') && !input.className;
      }
    };
    return { node, show };
  }

  /** @param {string} name @returns {Panel} */
  #table(name) {
    const { items, description } = this.#form.properties[name];
    const table = new TableEditor(this.#draft, name, items);
    const map = ['bases', 'platforms'].includes(name) ? new SiteMap(this.#draft, name) : undefined;
    const show = (/** @type {Finding[]} */ findings) => {
      table.show(findings);
      map?.show();
    };
    return { node: [table.node, map?.node], tools: table.tools, about: description, show };
  }
}

/** @param {string} name */
function labelOf(name) {
  return LABELS.get(name) ?? title(name);
}
