// The sea that a plan's forecasts gave, against its limits.

/** @import { Calendar } from '../calendar.js' */
/** @import { Fields } from '../types.js' */
import { HOUR } from '../calendar.js';
import { h } from '../dom.js';
import { number } from '../words.js';
import { legend, withTip } from './frame.js';
import { place } from './time-axis.js';

const MOST_LIMITS = 4;
const MOST_DAY_LABELS = 8;
const SEAS = new Map(
  Object.entries({ calm: 'Within the limits', marginal: 'Too high for some', rough: 'Too high or windy' }),
);

/** The waves along the horizon, or nothing for a plan that has had no forecast. @param {Calendar} calendar @param {Fields} plan */
export function waveTrack(calendar, plan) {
  /** @type {Fields[][]} */
  const [rows, limits] = [plan.forecast_waves ?? [], plan.forecast_limits ?? []];
  /** @type {Fields[]} */
  const waves = rows
    .map((row) => ({
      ...row,
      from: Math.max(calendar.moment(row.from), calendar.start),
      until: Math.min(calendar.moment(row.until), calendar.end),
    }))
    .filter(({ from, until }) => from < until);
  if (waves.length === 0) return undefined;
  const levels = [...Map.groupBy(limits, (limit) => Number(limit.limit_m))].sort(([a], [b]) => a - b);
  const [lowest, highest] = [levels[0]?.[0] ?? Infinity, levels.at(-1)?.[0] ?? Infinity];
  const peak = waves.reduce((most, { height_m }) => Math.max(most, height_m), 0);
  const top = 1.25 * Math.max(peak, levels.length > 0 ? highest : 0.5);
  const seaOf = (/** @type {Fields} */ { height_m, windy }) =>
    windy || height_m > highest ? 'rough' : height_m > lowest ? 'marginal' : 'calm';
  const columns = waves.map((wave) => {
    const vars = {
      ...place(calendar, wave.from, wave.until),
      share: wave.height_m / top,
      colour: `var(--${seaOf(wave)})`,
    };
    return withTip(h('div', { class: 'wave', vars }), () => [
      `Waves up to ${number(wave.height_m)} m`,
      `${calendar.when(wave.from)} – ${calendar.time(wave.until)}`,
      wave.windy && 'The wind is above its limit',
    ]);
  });
  const shown = levels.length > MOST_LIMITS ? [levels[0], levels[levels.length - 1]] : levels;
  const lines = shown.map(([limit]) => h('div', { class: 'limit', vars: { share: limit / top } }));
  const names = shown.map(([limit, own]) => limitWords(plan, limit, own));
  const label = [`Waves up to ${number(peak)} m`, ...names].join('. ');
  const last = waves.reduce((latest, { until }) => Math.max(latest, until), 0);
  const seas = new Set(waves.map(seaOf));
  return {
    node: h('div', { class: 'track waves', role: 'img', 'aria-label': label }, columns, lines),
    peak: `up to ${number(peak, 1)} m`,
    limits: names.toReversed(),
    caution: last < calendar.end - HOUR && `There is no forecast after ${calendar.when(last)}. `,
    keys: [...SEAS].filter(([sea]) => seas.has(/** @type {any} */ (sea))).map(([sea, name]) => [name, `var(--${sea})`]),
  };
}

/** "Limit 2.5 m: Tern". @param {Fields} plan @param {number} limit @param {Fields[]} own */
function limitWords({ vessels, platforms }, limit, own) {
  const names = own.map(
    ({ vessel, platform }) =>
      (vessel ? vessels : platforms).find((/** @type {Fields} */ row) => row.id === (vessel ?? platform))?.name ||
      (vessel ?? platform),
  );
  return names.includes(undefined) ? `Limit ${number(limit)} m` : `${number(limit)} m: ${names.join(', ')}`;
}

/** The waves by themselves, with their days. @param {Calendar} calendar @param {Fields} plan */
export function wavePreview(calendar, plan) {
  const track = waveTrack(calendar, plan);
  if (!track) return null;
  const stride = Math.ceil(calendar.days.length / MOST_DAY_LABELS);
  const days = calendar.days
    .filter((_, index) => index % stride === 0)
    .map(({ start, label }) => h('small', { vars: place(calendar, start) }, label));
  const caption = h(
    'figcaption',
    '',
    legend(track.keys),
    h('small', '', [`Waves ${track.peak}`, ...track.limits].join(' · ')),
  );
  return h('figure', 'wave-preview', h('div', 'days', days), track.node, caption);
}
