// A map that pans and zooms: the coast, the graticule, a scale, and sites whose labels keep clear of all else.

/** @import { Child } from '../dom.js' */
/** @import { Fields } from '../types.js' */
/** @import { Coast } from './coast.js' */
/** @import { Projection } from './projection.js' */
import { h, svg } from '../dom.js';
import { count, number } from '../words.js';
import { loadCoast } from './coast.js';
import { chart, roundStep, ticks, withTip } from './frame.js';
import { GLOBE, PLANE, positionAt } from './projection.js';

const [MARGIN_PX, CLICK_PX, LONGEST_LABEL, MOST_LABELLED] = [48, 4, 24, 300];
/** A click on a map of a smaller scale than this could not be meant as a position. */
const COARSEST_PICK_NM = 1.5;
const WORLD = { centre: [10, 25], size: [300, 120] };
const ruler = document.createElement('canvas').getContext('2d');

/**
 * @typedef {(point: number[]) => number[]} ToPixels
 * @typedef {{name: string, point: number[], isBase: boolean, calls: number | undefined}} Site
 * @typedef {{centre: number[], size: number[]}} View
 */

export class SeaChart {
  #projection = PLANE;
  /** @type {Site[]} */
  #sites = [];
  /** @type {Coast | undefined} */
  #coast;
  /** @type {View} */
  #view = WORLD;
  /** The map's units in a pixel. */
  #unit = 1;
  #credit = h('small', 'credit', 'Coast: Natural Earth. Not for navigation');
  #chart;
  #routes;
  #onPick;

  /** @param {string} label @param {{routes?: (toPixels: ToPixels) => Child, onPick?: (position: Fields) => void}} uses */
  constructor(label, { routes, onPick }) {
    this.#routes = routes;
    this.#onPick = onPick;
    this.#chart = chart(onPick ? 'map picking' : 'map', label, (_, width, height) => this.#draw(width, height));
    this.node = this.#chart.node;
    /** @type {(words: string, onclick: () => void, label?: string) => HTMLElement} */
    const button = (words, onclick, label) => h('button', { type: 'button', 'aria-label': label, onclick }, words);
    const tools = [
      button('−', () => this.#zoom(1 / 1.6), 'Zoom the map out'),
      button('All', () => this.#look(this.#frame(this.#sites))),
      button('Field', () => this.#look(this.#field())),
      button('+', () => this.#zoom(1.6), 'Zoom the map in'),
    ];
    this.node.append(h('div', 'joined', tools), this.#credit);
    this.#listen();
  }

  /** The view stays, unless a site has come that it would hide. @param {Projection} projection @param {Site[]} sites */
  show(projection, sites) {
    const known = new Set(this.#sites.map(({ point }) => `${point}`));
    const reach = [this.node.clientWidth, this.node.clientHeight].map((pixels) => (pixels * this.#unit) / 2);
    const isHidden = (/** @type {Site} */ { point }) =>
      !known.has(`${point}`) && point.some((value, axis) => Math.abs(value - this.#view.centre[axis]) >= reach[axis]);
    const isFitted = projection === this.#projection && this.#view !== WORLD && !sites.some(isHidden);
    [this.#projection, this.#sites] = [projection, sites];
    this.#credit.hidden = projection !== GLOBE;
    if (projection === GLOBE && !this.#coast) {
      loadCoast().then((coast) => {
        this.#coast = coast;
        this.#look(this.#view);
      });
    }
    this.#look(isFitted ? this.#view : this.#firstView());
  }

  /** From afar, a wind farm's turbines are one blot. */
  #firstView() {
    const [whole, field, platforms] = [
      this.#frame(this.#sites),
      this.#field(),
      this.#sites.filter((site) => !site.isBase).length,
    ];
    const isFieldSmall = Math.hypot(...field.size) < Math.hypot(...whole.size) / (platforms > 30 ? 1.5 : 3);
    return isFieldSmall && platforms > 5 && !this.#onPick ? field : whole;
  }

  #field() {
    const offshore = this.#sites.filter((site) => !site.isBase);
    return this.#frame(offshore.length > 1 ? offshore : this.#sites);
  }

  /** The box round some sites. A lone one gets a day's sail of room. @param {Site[]} sites @returns {View} */
  #frame(sites) {
    if (sites.length === 0) return WORLD;
    const ends = [0, 1].map((axis) => [Math.min, Math.max].map((end) => end(...sites.map(({ point }) => point[axis]))));
    const centre = ends.map(([low, high]) => (low + high) / 2);
    const least = (sites.length > 1 ? 0.1 : 100) / this.#projection.milesEach(centre);
    return { centre, size: ends.map(([low, high]) => Math.max(high - low, least)) };
  }

  /** @param {View} view */
  #look(view) {
    this.#view = view;
    this.#chart.show(view);
  }

  /** @param {number} factor @param {number[]} centre */
  #zoom(factor, centre = this.#view.centre) {
    const size = this.#view.size.map((side) => side / factor);
    if (factor > 1 || this.#projection !== GLOBE || this.#unit < 0.3) this.#look({ centre, size });
  }

  /** @param {number} right @param {number} down @returns {number[]} The point so many pixels from the centre. */
  #offset(right, down) {
    const [east, north] = [this.#view.centre[0] + right * this.#unit, this.#view.centre[1] - down * this.#unit];
    return [east, this.#projection === GLOBE ? Math.max(-170, Math.min(north, 170)) : north];
  }

  /** @param {number[]} point */
  #pick(point) {
    if (this.#projection === GLOBE && this.#unit * GLOBE.milesEach(point) > COARSEST_PICK_NM) this.#zoom(4, point);
    else this.#onPick?.(positionAt(this.#projection, point));
  }

  #listen() {
    const box = this.node;
    const pan = (/** @type {number} */ right, /** @type {number} */ down) =>
      this.#look({ ...this.#view, centre: this.#offset(right, down) });
    /** @type {{x: number, y: number, isDragged: boolean} | undefined} */
    let press;
    Object.assign(box, { tabIndex: 0, role: 'group', ariaLabel: 'Map, which the arrow keys move' });
    box.addEventListener('pointerdown', ({ target, button, clientX: x, clientY: y }) => {
      press = button === 0 && (target === box || target instanceof SVGElement) ? { x, y, isDragged: false } : undefined;
    });
    box.addEventListener('pointermove', ({ buttons, pointerId, clientX: x, clientY: y }) => {
      if (!press || buttons !== 1 || (!press.isDragged && Math.hypot(x - press.x, y - press.y) < CLICK_PX)) return;
      box.setPointerCapture(pointerId);
      pan(press.x - x, press.y - y);
      press = { x, y, isDragged: true };
    });
    box.addEventListener('pointerup', ({ clientX, clientY }) => {
      const { left, top, width, height } = box.getBoundingClientRect();
      if (this.#onPick && press?.isDragged === false)
        this.#pick(this.#offset(clientX - left - width / 2, clientY - top - height / 2));
      press = undefined;
    });
    const pinch = (/** @type {WheelEvent} */ event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.#zoom(Math.exp(-Math.max(-50, Math.min(50, event.deltaY)) / 120));
    };
    box.addEventListener('wheel', pinch, { passive: false });
    box.addEventListener('keydown', (event) => {
      const act = {
        ArrowLeft: () => pan(-40, 0),
        ArrowRight: () => pan(40, 0),
        ArrowUp: () => pan(0, -40),
        ArrowDown: () => pan(0, 40),
        '+': () => this.#zoom(1.6),
        '-': () => this.#zoom(1 / 1.6),
        Enter: this.#onPick && event.target === box ? () => this.#pick(this.#view.centre) : undefined,
      }[event.key];
      if (!act || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      act();
    });
  }

  /** @param {number} width @param {number} height @returns {Child} */
  #draw(width, height) {
    const { centre, size } = this.#view;
    const unit = (this.#unit = Math.max(size[0] / (width - 3 * MARGIN_PX), size[1] / (height - 2.4 * MARGIN_PX)));
    /** @type {ToPixels} */
    const toPixels = ([east, north]) => [
      width / 2 + (east - centre[0]) / unit,
      height / 2 - (north - centre[1]) / unit,
    ];
    const corners = [-1, 1].map((side) => [
      centre[0] + (side * width * unit) / 2,
      centre[1] + (side * height * unit) / 2,
    ]);
    const transform = `translate(${toPixels([0, 0])}) scale(${1 / unit} ${-1 / unit})`;
    /** The boxes that labels keep out of. */
    const taken = [...this.node.querySelectorAll(':scope > :not(svg)')].map((element) => {
      const { offsetLeft: left, offsetTop: top, offsetWidth, offsetHeight } = /** @type {HTMLElement} */ (element);
      return [left, top, left + offsetWidth, top + offsetHeight];
    });
    const sites = this.#sites.map((site) => ({ ...site, at: toPixels(site.point) }));
    const shown = sites.filter(({ at: [x, y] }) => x > 0 && x < width && y > 0 && y < height);
    const scale = this.#projection.keys.length > 0 && this.#scale(height, taken);
    const marks = siteMarks(shown, width, height, taken);
    return [
      this.#projection === GLOBE &&
        svg('g', { class: 'coast', transform }, this.#coast?.draw(corners[0], corners[1], unit)),
      scale && [this.#graticule(toPixels, corners, [width, height], taken), scale],
      this.#routes?.(toPixels),
      marks,
      this.#onPick && svg('path', { class: 'sight', d: `M${width / 2 - 9} ${height / 2}h18m-9 -9v18` }),
    ];
  }

  /** @param {number} height @param {number[][]} taken */
  #scale(height, taken) {
    const milesEach = this.#unit * this.#projection.milesEach(this.#view.centre);
    const length = roundStep(40 * milesEach);
    taken.push([0, height - 44, 80 + length / milesEach, height]);
    return [
      svg('path', { class: 'rule', d: `M10 ${height - 34}v5h${length / milesEach}v-5` }),
      svg('text', { x: 16 + length / milesEach, y: height - 28 }, `${number(length, 3)} nm`),
    ];
  }

  /** @param {ToPixels} toPixels @param {number[][]} corners @param {number[]} sides @param {number[][]} taken */
  #graticule(toPixels, corners, [width, height], taken) {
    const { toPoint, toPosition, label } = this.#projection;
    const [low, high] = corners.map(toPosition);
    return [width, height].map((pixels, axis) =>
      ticks(low[axis], high[axis], pixels / 90).map((value) => {
        const [at, words] = [toPixels(toPoint([value, value]))[axis], label(value, axis)];
        const [left, top] = axis === 0 ? [at + 4, 4] : [6, at - 15];
        const isClear = claim([left, top, left + widthOf(words), top + 12], width, height, taken);
        return [
          svg('path', { class: 'grid', d: axis === 0 ? `M${at} 0V${height}` : `M0 ${at}H${width}` }),
          isClear && svg('text', { x: left, y: top + 10 }, words),
        ];
      }),
    );
  }
}

/** @param {(Site & {at: number[]})[]} sites @param {number} width @param {number} height @param {number[][]} taken */
function siteMarks(sites, width, height, taken) {
  const rank = (/** @type {Site} */ { isBase, calls }) => (isBase ? 0 : calls === 0 ? 2 : 1);
  const isCrowded = sites.length > MOST_LABELLED;
  if (!isCrowded) taken.push(...sites.map(({ at: [x, y] }) => [x - 6, y - 6, x + 6, y + 6]));
  const marks = sites
    .toSorted((a, b) => rank(a) - rank(b))
    .map((site) => {
      const {
        name,
        isBase,
        calls,
        at: [x, y],
      } = site;
      const label = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
      const length = isBase || !isCrowded ? widthOf(label) : Infinity;
      const spots = [
        [x + 9, y - 6],
        [x - 9 - length, y - 6],
        [x - length / 2, y - 21],
        [x - length / 2, y + 9],
      ];
      const spot = spots.find(([left, top]) => claim([left, top, left + length, top + 12], width, height, taken));
      const mark = isBase
        ? svg('rect', { x: x - 6, y: y - 6, width: 12, height: 12, rx: 2 })
        : svg('circle', { cx: x, cy: y, r: isCrowded ? 1.5 : sites.length > 50 ? 3 : 4.5 });
      const node = svg(
        'g',
        `site ${['base', 'called', 'passed'][rank(site)]}`,
        mark,
        spot && svg('text', { x: spot[0], y: spot[1] + 10 }, label),
      );
      return withTip(node, () => [name, calls !== undefined && count(calls, 'call')]);
    });
  return marks.reverse();
}

/** Takes a box for a label, if it is on the map and free. @param {number[]} box @param {number} width @param {number} height @param {number[][]} taken */
function claim(box, width, height, taken) {
  const [left, top, right, bottom] = box;
  const isFree =
    left > 2 &&
    right < width - 2 &&
    top > 2 &&
    bottom < height - 2 &&
    taken.every((other) => left > other[2] + 2 || right < other[0] - 2 || top > other[3] + 2 || bottom < other[1] - 2);
  if (isFree) taken.push(box);
  return isFree;
}

/** @param {string} label */
function widthOf(label) {
  if (ruler && !ruler.font.includes('11.5px')) ruler.font = `500 11.5px ${getComputedStyle(document.body).fontFamily}`;
  return ruler?.measureText(label).width ?? 7 * label.length;
}
