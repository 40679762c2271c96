// A forecast's file and limits, with a preview of what they would do to a plan.

/** @import { Fields, Schema } from '../types.js' */
/** @import { Finding } from './findings.js' */
import { post } from '../api.js';
import { Calendar } from '../calendar.js';
import { wavePreview } from '../charts/waves.js';
import { filePicker, takingDrops } from '../dialog.js';
import { field, fill, h, reporting, select, table } from '../dom.js';
import { count, number, percent, title } from '../words.js';
import { writeValue } from './cells.js';
import { findingList, findingsOf, toned } from './findings.js';
import { pointerTo, valueAt, withValue } from './schema.js';

const TYPING_PAUSE_MS = 300;
const MOST_OWN_LIMITS = 200;
/** The options that only one kind takes. */
const ONLY_FOR = new Map(
  Object.entries({
    fuel_surcharge: ['maintenance'],
    speed_loss_kn: ['cargo_orders'],
    state_limits_m: ['cargo_orders', 'weekly_supply'],
    months: ['weekly_supply'],
  }),
);
const LABELS = new Map(Object.entries({ limit_m: 'Wave limit (m)', beyond: 'Hours outside the forecast' }));

/** @typedef {{file: File, options: Fields}} Forecast */

export class ForecastForm {
  #preview = h('div', { class: 'stack', role: 'status' });
  #name = h('strong', '', 'Drop a forecast here, or choose a file');
  #alerts = h('div');
  #more = h('details', 'fold');
  #timer = 0;
  /** @type {File | undefined} */
  #file;
  #options;
  #plan;

  /**
   * @param {Fields} plan @param {Record<string, Schema>} fields The options that the service takes.
   * @param {() => Promise<Fields>} latest The plan as it stands when the forecast is laid over it.
   */
  constructor(plan, fields, latest) {
    this.#plan = latest;
    const isWeekly = plan.kind === 'weekly_supply';
    this.#options = isWeekly ? {} : earlierLimits(plan);
    const offered = Object.keys(fields).filter((name) => ONLY_FOR.get(name)?.includes(plan.kind) ?? name !== 'replace');
    const first = isWeekly ? ['state_limits_m', 'months', 'wind_limit_ms'] : ['limit_m', 'wind_limit_ms', 'beyond'];
    const rest = offered.filter((name) => ![...first, 'vessels', 'platforms', 'limit_m', 'beyond'].includes(name));
    const controls = (/** @type {string[]} */ names) =>
      h(
        'div',
        'fields',
        names.map((name) => this.#control(LABELS.get(name) ?? title(name), [name], fields[name])),
      );
    const own = (isWeekly ? [] : ['vessels', 'platforms']).map((name) => {
      /** @type {Fields[]} */
      const rows = (plan[name] ?? []).filter((/** @type {Fields} */ row) => row.id);
      const [names, given] = [
        new Map(rows.map((row) => [writeValue(row.id), row.name])),
        Object.keys(this.#options[name] ?? {}),
      ];
      const ids = new Set([...given, ...[...names.keys()].slice(0, MOST_OWN_LIMITS)]);
      const inputs = [...ids].map((id) => this.#control(names.get(id) || id, [name, id], { type: 'number' }));
      return h(
        'details',
        { class: 'fold', open: given.length > 0 },
        h('summary', '', `Wave limits of single ${name} (m)`),
        h('div', 'fields narrow', inputs),
      );
    });
    fill(this.#more, h('summary', '', 'Columns, units and other options'), controls(rest));
    const take = (/** @type {File[]} */ [file]) => {
      [this.#file, this.#name.textContent] = [file, file.name];
      this.#look();
    };
    const sorts = isWeekly
      ? 'Months or years of wave heights, from which the weather’s chances are counted'
      : 'Wave heights, and perhaps wind: CSV, a workbook, JSON, GRIB2, NetCDF or a buoy’s file';
    const picker = filePicker('drop low', [this.#name, h('span', 'muted', sorts)], take);
    this.node = takingDrops(
      h('div', 'stack', picker, controls(first), h('div', '', own, this.#more), this.#alerts, this.#preview),
      take,
    );
  }

  /** @returns {Forecast} */
  read() {
    if (!this.#file) throw new Error('choose a forecast first');
    return { file: this.#file, options: this.#options };
  }

  /** The plan under the forecast, in place of any earlier one. @returns {Promise<{plan: Fields, report: Fields}>} */
  async lay() {
    const [{ file, options }, form] = [this.read(), new FormData()];
    form.append('plan', new Blob([JSON.stringify(await this.#plan())]), 'the plan');
    form.append('series', file);
    form.append('options', JSON.stringify({ ...options, replace: true }));
    return post('v1/forecasts', form);
  }

  #look() {
    clearTimeout(this.#timer);
    if (!this.#file) return;
    const [file, options] = [this.#file, this.#options];
    const look = async () => {
      const view = await this.lay().then(
        ({ plan, report }) => [reportView(plan, report), this.#findings(toned(report.warnings, 'warn'))],
        (error) =>
          this.#findings(findingsOf(error).map((each) => (each.tone === 'idle' ? { ...each, tone: 'bad' } : each))),
      );
      if (file === this.#file && options === this.#options) fill(this.#preview, view);
    };
    reporting(this.#alerts, look());
  }

  /** Unfolds the options, where the service asks for one of them. @param {Finding[]} findings */
  #findings(findings) {
    const keys = [...this.#more.querySelectorAll('[data-key]')].map((control) => control.getAttribute('data-key'));
    this.#more.open ||= findings.some(({ pointer }) => keys.includes(pointer));
    if (
      findings.length === 1 &&
      findings[0].pointer === '/options/limit_m' &&
      findings[0].code === 'missing_field' &&
      findings[0].tone === 'bad'
    ) {
      return h('p', 'notice fair', 'Give the wave limit: the highest significant wave height in which to work.');
    }
    const isPlanAtFault = findings.some(({ pointer, tone }) => tone === 'bad' && pointer.startsWith('/plan'));
    return [isPlanAtFault && h('p', 'muted', 'A forecast needs a plan with no mistakes.'), findingList(findings)];
  }

  /** @param {string} label @param {string[]} path @param {Schema} schema */
  #control(label, path, { type, enum: choices, items, description, default: usual }) {
    const words = choices ?? (type === 'boolean' ? ['false', 'true'] : undefined);
    const isNumber = type === 'number' || type === 'integer';
    const names = (/** @type {string} */ word) =>
      ({ false: 'No', true: 'Yes', close: 'Closed', keep: 'As in the plan' })[word] ?? word.replaceAll('_', ' ');
    const control = words
      ? select(label, [
          ...(usual === undefined ? [['', 'As the file says']] : []),
          ...words.map((word) => [word, names(word)]),
        ])
      : h('input', {
          type: isNumber && 'number',
          step: isNumber && 'any',
          placeholder: Array.isArray(usual) && usual.join('; '),
        });
    control.value = `${valueAt(this.#options, path) ?? (words ? usual : undefined) ?? ''}`;
    Object.assign(control, { title: description ?? '' }).dataset.key = pointerTo('options', ...path);
    control.addEventListener('input', () => {
      const text = control.value.trim();
      const entries = text
        .split(/;|,?\s+/)
        .filter(Boolean)
        .map((entry) => (items?.type === 'string' || Number.isNaN(Number(entry)) ? entry : Number(entry)));
      const value = isNumber ? Number(text) : type === 'boolean' ? text === 'true' : items ? entries : text;
      this.#options = withValue(this.#options, path, text ? value : undefined);
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.#look(), TYPING_PAUSE_MS);
    });
    return field(label, control);
  }
}

/** The limits of the plan's latest forecast. @param {Fields} plan @returns {Fields} */
function earlierLimits({ forecast_limits: limits, vessels = [], platforms = [] }) {
  /** @type {Fields} */
  let options = {};
  const ids = new Set([...vessels, ...platforms].map(({ id }) => `${id}`));
  for (const { vessel, platform, limit_m } of limits ?? []) {
    if (!vessel && !platform) options = { ...options, limit_m };
    else if (ids.has(vessel ?? platform) || ids.has(vessel?.replace(/-\d+$/, '')))
      options = withValue(options, [vessel ? 'vessels' : 'platforms', vessel ?? platform], limit_m);
  }
  return options;
}

/** @param {Fields} plan @param {Fields} report */
function reportView(plan, report) {
  const calendar = new Calendar(plan);
  const columns = [report.column, report.wind_column]
    .filter(Boolean)
    .map((name) => `“${name}”`)
    .join(' and ');
  const read = `${count(report.readings, 'reading')} of ${columns}, from ${calendar.when(report.first)} to ${calendar.when(report.last)}.`;
  if (report.states.length > 0) {
    /** @type {Fields[]} */
    const states = report.states.map((/** @type {Fields} */ state, /** @type {number} */ index) => ({
      ...state,
      index,
    }));
    return [
      h('p', '', read),
      table(states, [
        ['Sea state', ({ index }) => index + 1],
        ['Readings', ({ readings }) => number(readings), 'figure'],
        ['Share', ({ index }) => percent(plan.robustness.weather.initial[index]), 'figure'],
      ]),
    ];
  }
  const closed = report.windows.filter((/** @type {Fields} */ window) => window.closed).length;
  /** @type {[number, string][]} */
  const amounts = [
    [closed, 'closed day'],
    [report.windows.length - closed, 'changed window'],
    [report.barred.length, 'barred day'],
    [report.closures.length, 'closure'],
    [report.rough_seas.length, 'slow spell'],
  ];
  const effects = amounts.filter(([amount]) => amount > 0).map(([amount, noun]) => count(amount, noun));
  return [
    wavePreview(calendar, plan),
    h('p', '', h('strong', '', effects.length > 0 ? `It gives ${effects.join(', ')}. ` : 'It closes nothing. '), read),
  ];
}

/** A forecast as a replan takes it. @param {Forecast} forecast */
export async function forecastRequest({ file, options }) {
  /** @type {string} */
  const address = await new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(`${reader.result}`);
    reader.onerror = () => reject(new Error(`${file.name} cannot be read any more. Choose it again`));
    reader.readAsDataURL(file);
  });
  return { series: { base64: address.slice(address.lastIndexOf(',') + 1) }, options };
}
