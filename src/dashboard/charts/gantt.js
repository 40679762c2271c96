// The Gantt chart. Zooming widens the chart inside a box that scrolls, so panning is the browser's own.

/** @import { Gantt, GanttBar, GanttRow, Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { DAY, HOUR } from '../calendar.js';
import { card, fill, h } from '../dom.js';
import { duration } from '../words.js';
import { Bands } from './bands.js';
import { legend, withTip } from './frame.js';
import { place, timeAxis } from './time-axis.js';

const ACTIVITIES = new Map(
  Object.entries({
    turnaround: 'In port',
    sail: 'Sailing',
    wait: 'Waiting',
    service: 'Alongside',
    work: 'Team at work',
  }),
);
const [LETTER_PX, WIDEST_PX] = [6.4, 2_000_000];
/** With more tasks than this, only those that are at work in the view have a row. */
const MOST_TASK_ROWS = 30;
const [NARROWEST_VIEW, WIDEST_FIRST_VIEW] = [2 * HOUR, 7 * DAY];

export class GanttChart {
  #axis = h('div', 'track');
  #corner = h('div', 'name');
  #grid = h('div', { class: 'gantt-grid', 'aria-hidden': 'true' });
  #rows = h('div');
  #keys = h('div');
  #sheet = h('div', 'gantt-sheet', h('div', 'gantt-axis', this.#corner, this.#axis), this.#grid, this.#rows);
  #box = h('div', { class: 'gantt', tabindex: 0, role: 'group', 'aria-label': 'Gantt chart' }, this.#sheet);
  /** The bars of each row that has any. @type {HTMLElement[][]} */
  #bars = [];
  /** What each bar may say, the longest first. @type {{node: HTMLElement, length: number, texts: string[]}[]} */
  #captions = [];
  /** The rows that are hidden while their work is out of view. @type {{node: HTMLElement, work: GanttBar}[]} */
  #passing = [];
  /** The start and end of every bar. @type {number[][]} */
  #spells = [];
  /** What is in view, once the user has chosen. @type {number[] | undefined} */
  #view;
  #setting;
  #calendar;

  /** @param {Setting} setting */
  constructor(setting) {
    this.#setting = setting;
    this.#calendar = setting.calendar;
    const tools = h(
      'div',
      'joined',
      h('button', { 'aria-label': 'Zoom out', onclick: () => this.#zoom(0.5) }, '−'),
      h('button', { onclick: () => this.#fit(this.#calendar.start, this.#calendar.end) }, 'Fit'),
      h('button', { 'aria-label': 'Zoom in', onclick: () => this.#zoom(2) }, '+'),
    );
    const hint = h(
      'small',
      '',
      'Click a day to zoom in on it, and scroll sideways for more. Arrow keys step through the bars.',
    );
    this.node = card('Timeline', [this.#keys, tools], this.#box, hint);
    this.#box.addEventListener('scroll', () => this.#follow());
    this.#box.addEventListener('keydown', (event) => this.#press(event));
    this.#box.addEventListener('wheel', (event) => this.#pinch(event), { passive: false });
    for (const name of ['pointerdown', 'wheel'])
      this.#box.addEventListener(name, () => (this.#view ??= this.#inView()));
    new ResizeObserver(() => this.#layOut()).observe(this.#box);
  }

  /** @param {Gantt} gantt @param {Trip[]} trips @param {Set<number>} changed The trips to mark. */
  show({ rows, bars, bands: periods }, trips, changed) {
    const bands = new Bands(this.#calendar, periods);
    const byRow = Map.groupBy(bars, (bar) => bar.row);
    const firstStart = (/** @type {GanttRow} */ row) => Date.parse(byRow.get(row.id)?.[0].start ?? '9999');
    const tasks = rows.filter((row) => row.type === 'task').sort((a, b) => firstStart(a) - firstStart(b));
    const vessels = rows
      .filter((row) => row.type !== 'task')
      .sort((a, b) => Number(byRow.has(b.id)) - Number(byRow.has(a.id)));
    this.#captions = [];
    const lines = [...vessels, ...tasks].map((row) => {
      const own = (byRow.get(row.id) ?? []).map((bar) => this.#bar(bar, trips[bar.trip], changed.has(bar.trip)));
      return { own, node: this.#row(row, own, bands), work: row.type === 'task' && byRow.get(row.id)?.[0] };
    });
    this.#bars = lines.map(({ own }) => own).filter((own) => own.length > 0);
    this.#passing = lines.flatMap(({ node, work }) => (work && tasks.length > MOST_TASK_ROWS ? { node, work } : []));
    this.#box.classList.toggle('tall', this.#passing.length > 0);
    fill(
      this.#rows,
      bands.lane(),
      lines.map(({ node }) => node),
    );
    const used = new Set(bars.map((bar) => bar.type));
    const keys = [...ACTIVITIES].filter(([type]) => used.has(type)).map(([type, name]) => [name, `var(--${type})`]);
    keys.push(...bands.keys());
    fill(
      this.#keys,
      legend(bars.some((bar) => changed.has(bar.trip)) ? [...keys, ['Changed', 'var(--changed)']] : keys),
    );
    this.#spells = bars.map(({ start, end }) => [Date.parse(start), Date.parse(end)]);
    this.#layOut();
  }

  /** @param {GanttRow} row @param {HTMLElement[]} bars @param {Bands} bands */
  #row({ id, label, type, note }, bars, bands) {
    const isTask = type === 'task';
    const name = h('div', { class: 'name', title: label }, isTask ? label : this.#setting.vesselTag(id));
    const remark = bars.length === 0 && h('small', '', isTask ? `Left out${note ? `: ${note}` : ''}` : 'Does not sail');
    return h(
      'div',
      { class: `gantt-row ${type}`, role: 'group', 'aria-label': label },
      name,
      h('div', 'track', !isTask && bands.behind(id), bars, remark),
    );
  }

  /** @param {GanttBar} bar @param {Trip | undefined} trip @param {boolean} isChanged */
  #bar({ id, type, label, detail, start, end, site }, trip, isChanged) {
    const [from, to, { calendar }] = [Date.parse(start), Date.parse(end), this.#setting];
    const times = `${calendar.when(start)} – ${calendar.when(end, start)}`;
    const props = {
      class: `bar ${type}${isChanged ? ' changed' : ''}`,
      tabindex: -1,
      'data-key': id,
      role: 'img',
      'aria-label': `${label}, ${times}`,
    };
    const [vars, name] = [place(calendar, from, to), this.#setting.site(site)];
    const node = h('div', { ...props, vars });
    const briefs = { turnaround: ['Turnaround', 'Port'], sail: [`→ ${name}`], wait: ['Wait'] }[type] ?? [name, site];
    this.#captions.push({ node, length: vars.length, texts: [label, ...briefs] });
    return withTip(node, () => [
      label,
      `${times} (${duration((to - from) / 1000)})`,
      detail,
      trip && h('small', '', `${this.#setting.vessel(trip.vessel)}: ${this.#setting.routeWords(trip)}`),
    ]);
  }

  #room() {
    return this.#box.clientWidth - this.#corner.offsetWidth;
  }

  #inView() {
    const msPerPx = this.#calendar.length / this.#axis.offsetWidth;
    const from = this.#calendar.start + this.#box.scrollLeft * msPerPx;
    return [from, from + this.#room() * msPerPx];
  }

  /**
   * The part of a stretch of time in which anything happens, or else all of it.
   * @param {number} start
   * @param {number} end
   */
  #busy(start, end) {
    const within = this.#spells.filter(([from, to]) => to > start && from < end);
    if (within.length === 0) return [start, end];
    const first = within.reduce((least, [from]) => Math.min(least, from), end);
    const last = within.reduce((most, [, to]) => Math.max(most, to), start);
    return [Math.max(start, first - HOUR), Math.min(end, last + HOUR)];
  }

  /** @param {number} start @param {number} end */
  #fit(start, end) {
    this.#choose(this.#busy(start, end));
  }

  /** @param {number[]} view */
  #choose(view) {
    this.#view = view;
    this.#layOut();
  }

  #layOut() {
    if (this.#room() <= 0) return;
    const [first, last] = this.#busy(this.#calendar.start, this.#calendar.end);
    const [from, to] = this.#view ?? [first, Math.min(last, first + WIDEST_FIRST_VIEW)];
    const width = Math.min(this.#room() * Math.max(1, this.#calendar.length / (to - from)), WIDEST_PX);
    this.#sheet.style.setProperty('--track', `${Math.floor(width)}px`);
    this.#box.scrollLeft = ((from - this.#calendar.start) / this.#calendar.length) * width;
    for (const { node, length, texts } of this.#captions) {
      node.textContent = texts.find((text) => text.length * LETTER_PX + 4 <= length * width) ?? '';
    }
    this.#follow();
  }

  /** @param {number} factor @param {number} pivot The share of the view's width that stays put. */
  #zoom(factor, pivot = 0.5) {
    const [from, to] = this.#inView();
    const length = Math.max((to - from) / factor, NARROWEST_VIEW);
    const start = from + (to - from - length) * pivot;
    this.#choose([start, start + length]);
  }

  /** Browsers report a pinch on a touchpad as the wheel with Ctrl. @param {WheelEvent} event */
  #pinch(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    this.#zoom(Math.exp(-Math.max(-50, Math.min(50, event.deltaY)) / 120), this.#pivotAt(event.clientX));
  }

  /** @param {number} clientX */
  #pivotAt(clientX) {
    return Math.max(0, Math.min(1, (clientX - this.#corner.getBoundingClientRect().right) / this.#room()));
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const bar = /** @type {HTMLElement} */ (event.target);
    const rows = this.#bars.filter(([first]) => first.offsetParent);
    const row = rows.findIndex((own) => own.includes(bar));
    const factor = { '+': 2, '=': 2, '-': 0.5 }[event.key];
    const move = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] }[event.key];
    if (!factor && !move) return;
    event.preventDefault();
    if (factor) this.#zoom(factor, row < 0 ? 0.5 : this.#pivotAt(bar.getBoundingClientRect().left));
    if (!move) return;
    const distance = (/** @type {HTMLElement} */ other) => Math.abs(other.offsetLeft - bar.offsetLeft);
    const beside = () => rows[row][rows[row].indexOf(bar) + move[1]];
    const nearest = () => rows[row + move[0]]?.reduce((a, b) => (distance(b) < distance(a) ? b : a));
    const next = row < 0 ? rows[0]?.[0] : move[0] === 0 ? beside() : nearest();
    next?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
    next?.focus({ preventScroll: true });
  }

  #follow() {
    if (this.#room() <= 0) return;
    const [from, to] = this.#inView();
    if (this.#view) this.#view = [from, to];
    for (const { node, work } of this.#passing)
      node.hidden = Date.parse(work.end) < from || Date.parse(work.start) > to;
    const { labels, grid } = timeAxis(this.#setting, { from, to, width: this.#room() }, (start, end) =>
      this.#fit(start, end),
    );
    fill(this.#axis, labels);
    fill(this.#grid, grid);
  }
}
