// Lifting something on the board and putting it down elsewhere, with a pointer or with the keyboard.

/** @import { Slot } from './trips.js' */
import { h } from '../dom.js';

const [DRAG_PX, EDGE_PX, SCROLL_PX] = [5, 48, 14];

/**
 * @typedef {{sort: 'call' | 'trip', name: string, drop: (slot: Slot) => void}} Load
 * @typedef {Slot & {takes: Load['sort'][], words: string}} Place An element before which, or in which, a load can go.
 */

export class Mover {
  /** Says where the load is, for those who cannot see it. */
  status = h('p', { class: 'unseen', role: 'status' });
  /** @type {WeakMap<Element, Place>} */
  #places = new WeakMap();
  /** @type {{load: Load, source: HTMLElement, aim?: HTMLElement} | undefined} */
  #lifted;
  /** A drag ends with a click, which is not meant as one. */
  #wasDragged = false;
  #box;
  #onRest;

  /** @param {HTMLElement} box The board, which scrolls. @param {() => void} onRest Called when nothing is lifted any more. */
  constructor(box, onRest) {
    this.#box = box;
    this.#onRest = onRest;
  }

  get isBusy() {
    return Boolean(this.#lifted);
  }

  /** @template {HTMLElement} Target @param {Target} element @param {Place} place */
  place(element, place) {
    this.#places.set(element, place);
    element.dataset.takes = place.takes.join(' ');
    return element;
  }

  /** @param {HTMLElement} handle @param {Load} load @param {() => void} [onclick] */
  handle(handle, load, onclick) {
    handle.addEventListener('pointerdown', (event) => this.#drag(event, handle, load));
    handle.addEventListener('keydown', (event) => this.#press(event, handle, load));
    handle.addEventListener('keyup', (event) => event.key === ' ' && event.preventDefault());
    handle.addEventListener('blur', () => this.#lifted?.source === handle && this.#end(false));
    handle.addEventListener('click', () => this.#wasDragged || onclick?.());
    return handle;
  }

  /** @param {HTMLElement} source @param {Load} load */
  #lift(source, load) {
    this.#lifted = { source, load };
    source.classList.add('lifted');
    this.#box.dataset.lifted = load.sort;
  }

  /** @param {HTMLElement | undefined} element */
  #aim(element) {
    if (!this.#lifted) return;
    this.#lifted.aim?.classList.remove('aimed');
    this.#lifted.aim = element;
    element?.classList.add('aimed');
  }

  /** @param {boolean} isDropped */
  #end(isDropped) {
    if (!this.#lifted) return;
    const { source, load, aim } = this.#lifted;
    const place = isDropped && aim && this.#places.get(aim);
    this.#aim(undefined);
    this.#lifted = undefined;
    source.classList.remove('lifted');
    delete this.#box.dataset.lifted;
    this.status.textContent = place ? `Moved ${load.name}: ${place.words}.` : `${load.name} stays where it was.`;
    if (place) load.drop(place);
    this.#onRest();
  }

  /** @param {Element} holder @returns {HTMLElement[]} */
  #placesIn(holder) {
    return /** @type {HTMLElement[]} */ ([...holder.querySelectorAll(`[data-takes~="${this.#lifted?.load.sort}"]`)]);
  }

  /** @param {PointerEvent} down @param {HTMLElement} handle @param {Load} load */
  #drag(down, handle, load) {
    this.#wasDragged = false;
    if (down.button !== 0) return;
    const [ended, ghost] = [new AbortController(), h('div', 'ghost', load.name)];
    let [x, y] = [down.clientX, down.clientY];
    const follow = () => {
      if (ended.signal.aborted) return;
      if (!this.#lifted) return finish(false);
      Object.assign(ghost.style, { left: `${x + 10}px`, top: `${y + 10}px` });
      this.#scrollTowards(x, y);
      this.#aim(this.#placeAt(x, y));
      requestAnimationFrame(follow);
    };
    const move = (/** @type {PointerEvent} */ event) => {
      [x, y] = [event.clientX, event.clientY];
      if (this.#wasDragged || Math.hypot(x - down.clientX, y - down.clientY) < DRAG_PX) return;
      this.#wasDragged = true;
      this.#lift(handle, load);
      document.body.append(ghost);
      follow();
    };
    const finish = (/** @type {boolean} */ isDropped) => {
      ended.abort();
      ghost.remove();
      if (isDropped && this.#lifted) this.#aim(this.#placeAt(x, y));
      this.#end(isDropped);
      setTimeout(() => (this.#wasDragged = false));
    };
    addEventListener('pointermove', move, { signal: ended.signal });
    addEventListener('pointerup', () => finish(true), { signal: ended.signal });
    addEventListener('pointercancel', () => finish(false), { signal: ended.signal });
  }

  /** The place in the cell under a point whose upper edge is nearest. @param {number} x @param {number} y */
  #placeAt(x, y) {
    const cell = document.elementFromPoint(x, y)?.closest('.board td');
    const distance = (/** @type {HTMLElement} */ element) => {
      const { top } = element.getBoundingClientRect();
      return element.matches('.new-trip') && y > top ? 0 : Math.abs(top - y);
    };
    return cell ? this.#placesIn(cell).sort((a, b) => distance(a) - distance(b))[0] : undefined;
  }

  /** @param {number} x @param {number} y */
  #scrollTowards(x, y) {
    const { left, right, top, bottom } = this.#box.getBoundingClientRect();
    /** @type {(at: number, low: number, high: number) => number} */
    const push = (at, low, high) => SCROLL_PX * (Number(at > high - EDGE_PX) - Number(at < low + EDGE_PX));
    if (x > left && x < right && y > top && y < bottom) this.#box.scrollBy(push(x, left, right), push(y, top, bottom));
    scrollBy(0, push(y, 0, innerHeight));
  }

  /** @param {KeyboardEvent} event @param {HTMLElement} handle @param {Load} load */
  #press(event, handle, load) {
    const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!this.#lifted) {
      if (event.key !== ' ') return;
      this.#lift(handle, load);
      const own = this.#placesIn(this.#box).find((element) => element.contains(handle));
      this.#aim(own ?? this.#placesIn(this.#box)[0]);
      this.status.textContent = `Lifted ${load.name}. Arrow keys choose a place, Space puts it there, and Escape cancels.`;
    } else if (move) this.#step(move);
    else if ([' ', 'Enter', 'Escape'].includes(event.key)) this.#end(event.key !== 'Escape');
    else return;
    event.preventDefault();
  }

  /** Sideways is to the same vessel's next day. Up and down is through the day's trips and vessels. @param {number[]} move */
  #step([across, down]) {
    const aim = this.#lifted?.aim;
    const here = aim && this.#places.get(aim);
    if (!aim || !here) return;
    const inDay = this.#placesIn(this.#box).filter((element) => this.#places.get(element)?.day === here.day + across);
    const next = across
      ? inDay.find((element) => this.#places.get(element)?.vessel === here.vessel)
      : inDay[inDay.indexOf(aim) + down];
    if (!next) return;
    this.#aim(next);
    next.scrollIntoView({ block: 'nearest', inline: 'nearest' });
    this.status.textContent = this.#places.get(next)?.words ?? '';
  }
}
