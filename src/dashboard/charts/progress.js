// The best schedule's objective and the proven bound, over the solver's time.

/** @import { Progress } from '../types.js' */
import { svg } from '../dom.js';
import { duration, number } from '../words.js';
import { chart, gridLine, scale, ticks, withTip } from './frame.js';

export function progressChart() {
  return chart('progress', 'The objective and the bound over time', draw);
}

/** @param {Progress[]} history @param {number} width @param {number} height */
function draw(history, width, height) {
  const points = history.toSorted((a, b) => a.elapsed_s - b.elapsed_s);
  const last = points[points.length - 1];
  if (last.objective === null && last.bound === null) return null;
  const [low, high] = range(points, last);
  const levels = ticks(low, high, 5).map((value) => ({ value, label: number(value) }));
  const [left, right, bottom] = [
    14 + 6.5 * Math.max(...levels.map(({ label }) => label.length)),
    width - 20,
    height - 20,
  ];
  const end = Math.max(last.elapsed_s, 0.01);
  const [x, y] = [scale(0, end, left, right), scale(low, high, bottom, 6)];
  const line = (/** @type {'objective' | 'bound'} */ name) => {
    const known = points.flatMap((point) => (point[name] === null ? [] : [[x(point.elapsed_s), y(point[name])]]));
    const d = known.map(([px, py], index) => (index === 0 ? `M${px} ${py}` : `H${px}V${py}`)).join('');
    const [cx, cy] = known.at(-1) ?? [];
    return d && svg('g', `line ${name}`, svg('path', { d }), svg('circle', { cx, cy, r: name === 'bound' ? 5 : 3 }));
  };
  const spells = points.map((point, index) => {
    const [from, to] = [x(point.elapsed_s), x(points[index + 1]?.elapsed_s ?? end) + 1];
    return withTip(svg('rect', { class: 'target', x: from, width: to - from, height: bottom }), () => [
      `After ${duration(point.elapsed_s)}`,
      point.objective !== null && `Schedule: ${number(point.objective)}`,
      point.bound !== null && `Bound: ${number(point.bound)}`,
    ]);
  });
  return [
    levels.map(({ value, label }) => gridLine(label, y(value), left, right)),
    ticks(0, end, 5).map((time) => svg('text', { class: 'middle', x: x(time), y: height - 3 }, `${number(time, 3)} s`)),
    svg('svg', { width, height: bottom }, line('bound'), line('objective'), spells),
  ];
}

/**
 * The first values can be so far off that they would flatten the rest, so they may leave the chart.
 * @param {Progress[]} points
 * @param {Progress} last
 */
function range(points, last) {
  const centre = last.objective ?? last.bound ?? 0;
  const reach = Math.max(0.25 * Math.abs(centre), 2 * Math.abs(centre - (last.bound ?? centre)));
  const values = points.flatMap(({ objective, bound }) => [objective ?? centre, bound ?? centre]);
  const near = values.filter((value) => Math.abs(value - centre) <= reach);
  const [low, high] = [Math.min(...near), Math.max(...near)];
  const margin = Math.max(0.1 * (high - low), 0.002 * Math.abs(centre), 0.05);
  return [low - margin, high + margin];
}
