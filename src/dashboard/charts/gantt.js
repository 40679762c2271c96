// The Gantt chart. Zooming widens the chart inside a box that scrolls, so panning is the browser's own.

/** @import { Gantt, GanttBar, GanttRow, Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { DAY, HOUR, MINUTE } from '../calendar.js';
import { card, fill, h } from '../dom.js';
import { duration } from '../words.js';
import { Bands } from './bands.js';
import { legend, withTip } from './frame.js';
import { place, timeAxis } from './time-axis.js';
import { waveTrack } from './waves.js';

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

/** @typedef {(subject: {vessel?: string, task?: string, at?: number}) => void} OnReport */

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
  #waves;
  #onReport;
  /** The charts that show the same hours as this one. @type {GanttChart[]} */
  #linked = [];
  #isLed = false;

  /**
   * @param {Setting} setting @param {AbortSignal} signal
   * @param {{title?: string, onReport?: OnReport}} options `onReport` makes rows and bars answer a click.
   */
  constructor(setting, signal, { title = 'Timeline', onReport } = {}) {
    this.#setting = setting;
    this.#onReport = onReport;
    this.#waves = waveTrack(setting.calendar, setting.plan);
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
      this.#waves?.caution && h('strong', 'toned warn', this.#waves.caution),
      onReport && 'Click a vessel or a bar to report what has happened to it. ',
      'Click a day to zoom in on it. Arrow keys step through the bars.',
    );
    this.node = card(title, tools, this.#box, h('div', 'chart-foot', this.#keys, hint));
    const clock = setInterval(() => this.#follow(), MINUTE);
    signal.addEventListener('abort', () => clearInterval(clock));
    this.#box.addEventListener('scroll', () => this.#follow());
    this.#box.addEventListener('keydown', (event) => this.#press(event));
    this.#box.addEventListener('wheel', (event) => this.#pinch(event), { passive: false });
    for (const name of ['pointerdown', 'wheel'])
      this.#box.addEventListener(name, () => (this.#view ??= this.#inView()));
    new ResizeObserver(() => this.#layOut()).observe(this.#box);
  }

  /** Has charts of the same days zoom and scroll together. @param {GanttChart[]} charts */
  static link(charts) {
    if (new Set(charts.map((chart) => chart.#calendar.span())).size > 1) return;
    const spells = charts.flatMap((chart) => chart.#spells);
    for (const chart of charts) [chart.#spells, chart.#linked] = [spells, charts.filter((other) => other !== chart)];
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
      const own = (byRow.get(row.id) ?? []).map((bar) => this.#bar(bar, row, trips[bar.trip], changed.has(bar.trip)));
      return { own, node: this.#row(row, own, bands), work: row.type === 'task' && byRow.get(row.id)?.[0] };
    });
    this.#bars = lines.map(({ own }) => own).filter((own) => own.length > 0);
    this.#passing = lines.flatMap(({ node, work }) => (work && tasks.length > MOST_TASK_ROWS ? { node, work } : []));
    this.#box.classList.toggle('tall', this.#passing.length > 0);
    fill(
      this.#rows,
      this.#waveLane(),
      bands.lane(),
      lines.map(({ node }) => node),
    );
    const used = new Set(bars.map((bar) => bar.type));
    const keys = [...ACTIVITIES].filter(([type]) => used.has(type)).map(([type, name]) => [name, `var(--${type})`]);
    keys.push(...bands.keys(), ...(this.#waves?.keys.filter(([name]) => name.startsWith('Too')) ?? []));
    fill(
      this.#keys,
      legend(bars.some((bar) => changed.has(bar.trip)) ? [...keys, ['Changed', 'var(--changed)']] : keys),
    );
    this.#spells = bars.map(({ start, end }) => [Date.parse(start), Date.parse(end)]);
    this.#layOut();
  }

  #waveLane() {
    if (!this.#waves) return null;
    const { node, peak, limits } = this.#waves;
    const name = h(
      'div',
      { class: 'name', title: limits.join('\n') },
      `Waves ${peak}`,
      limits.map((limit) => h('small', '', limit)),
    );
    return h('div', { class: 'gantt-lane sea', role: 'group', 'aria-label': 'Waves' }, name, node);
  }

  /** @param {GanttRow} row @param {number} [at] */
  #report({ id, type }, at) {
    const task = this.#setting.fleet.has(id.slice('task:'.length)) ? id.replace(/^task:/, '') : id;
    this.#onReport?.({ ...(type === 'task' ? { task } : { vessel: id }), at });
  }

  /** @param {GanttRow} row @param {HTMLElement[]} bars @param {Bands} bands */
  #row(row, bars, bands) {
    const { id, label, type, note } = row;
    const isTask = type === 'task';
    const words = isTask ? label : this.#setting.vesselTag(id);
    const props = { 'aria-label': `Report on ${label}`, 'data-key': `row ${id}`, onclick: () => this.#report(row) };
    const isLive = this.#onReport && (!isTask || bars.length > 0);
    const name = h('div', { class: 'name', title: label }, isLive ? h('button', props, words) : words);
    const remark = bars.length === 0 && h('small', '', isTask ? `Left out${note ? `: ${note}` : ''}` : 'Does not sail');
    return h(
      'div',
      { class: `gantt-row ${type}`, role: 'group', 'aria-label': label },
      name,
      h('div', 'track', !isTask && bands.behind(id), bars, remark),
    );
  }

  /** @param {GanttBar} bar @param {GanttRow} row @param {Trip | undefined} trip @param {boolean} isChanged */
  #bar({ id, type, label, detail, start, end, site }, row, trip, isChanged) {
    const [from, to, { calendar }] = [Date.parse(start), Date.parse(end), this.#setting];
    const times = `${calendar.when(start)} – ${calendar.when(end, start)}`;
    const props = {
      class: `bar ${type}${isChanged ? ' changed' : ''}`,
      tabindex: -1,
      'data-key': id,
      role: this.#onReport ? 'button' : 'img',
      onclick: () => this.#report(row, (from + to) / 2),
      'aria-label': `${label}, ${times}`,
    };
    const [vars, name] = [place(calendar, from, to), this.#setting.site(site)];
    const node = h('div', { ...props, vars });
    const briefs = { turnaround: ['Turnaround', 'Port'], sail: [`→ ${name}`], wait: ['Wait'] }[type] ?? [
      name,
      name.split(' ')[0],
      site,
    ];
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

  /** The work and the present. Under a forecast, the days that it has emptied matter too. */
  #firstView() {
    const { start, end } = this.#calendar;
    const [first, last] = this.#waves ? [start, end] : this.#busy(start, end);
    const now = this.#calendar.now();
    const from = now === undefined ? first : Math.max(start, now - DAY * 2, Math.min(first, now - HOUR));
    return [from, Math.min(Math.max(last, (now ?? start) + HOUR), from + WIDEST_FIRST_VIEW, end)];
  }

  #layOut() {
    if (this.#room() <= 0) return;
    const [from, to] = this.#view ?? this.#firstView();
    const width = Math.min(this.#room() * Math.max(1, this.#calendar.length / (to - from)), WIDEST_PX);
    this.#sheet.style.setProperty('--track', `${Math.floor(width)}px`);
    this.#box.scrollLeft = ((from - this.#calendar.start) / this.#calendar.length) * width;
    for (const { node, length, texts } of this.#captions) {
      node.dataset.caption = texts.find((text) => text.length * LETTER_PX + 4 <= length * width) ?? '';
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
    if (event.key === 'Enter' && bar.matches('.bar')) {
      event.preventDefault();
      return bar.click();
    }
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
    const isApart = (/** @type {GanttChart} */ other) =>
      other.#inView().some((end, side) => Math.abs(end - [from, to][side]) > (to - from) / 200);
    for (const other of this.#view && !this.#isLed ? this.#linked.filter(isApart) : []) {
      other.#isLed = true;
      other.#choose([from, to]);
      other.#isLed = false;
    }
    for (const { node, work } of this.#passing)
      node.hidden = Date.parse(work.end) < from || Date.parse(work.start) > to;
    const { labels, grid } = timeAxis(this.#setting, { from, to, width: this.#room() }, (start, end) =>
      this.#fit(start, end),
    );
    fill(this.#axis, labels);
    fill(this.#grid, grid);
  }
}
