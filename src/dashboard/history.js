// Something being edited: its state, which is never changed in place, the states before it, and its copy on the shelf.

import { h } from './dom.js';
import { shelve, unshelve } from './shelf.js';

const MOST_STEPS = 200;

/** @template State */
export class History {
  /** What made the latest step, such as typing in one cell. @type {string | undefined} */
  cause;
  /** @type {State[]} */
  #past = [];
  /** @type {State[]} */
  #future = [];
  /** @type {(() => void)[]} */
  #listeners = [];
  #unkept = h('span', { class: 'pill warn', hidden: true }, 'This browser cannot keep the draft');
  #key;

  /** @param {State} state @param {string} [key] Its place on the shelf. */
  constructor(state, key) {
    this.state = state;
    this.#key = key;
  }

  /** @param {() => void} listener */
  listen(listener) {
    this.#listeners.push(listener);
  }

  /** Changes in a row with the same `cause` are undone together. @param {State} state @param {string} [cause] */
  change(state, cause) {
    if (!cause || cause !== this.cause) this.#past = [...this.#past.slice(1 - MOST_STEPS), this.state];
    this.cause = cause;
    this.#future = [];
    this.amend(state);
  }

  /** A change that is no step of its own. @param {State} state */
  amend(state) {
    this.state = state;
    if (this.#key) shelve(this.#key, state).then((isKept) => (this.#unkept.hidden = isKept));
    this.#listeners.forEach((listener) => listener());
  }

  /** Takes it off the shelf, once the service has it. */
  async finish() {
    const key = this.#key;
    this.#key = undefined;
    if (key) await unshelve(key);
  }

  /** Undo and redo. Their usual keys work while the buttons are on show. @param {AbortSignal} signal */
  buttons(signal) {
    const undo = h('button', { type: 'button', onclick: () => this.#step(this.#past, this.#future) }, 'Undo');
    const redo = h('button', { type: 'button', onclick: () => this.#step(this.#future, this.#past) }, 'Redo');
    const enable = () => ([undo.disabled, redo.disabled] = [this.#past.length === 0, this.#future.length === 0]);
    enable();
    this.listen(enable);
    const press = (/** @type {KeyboardEvent} */ event) => {
      const key = event.key.toLowerCase();
      const hasOwnUndo = event.target instanceof HTMLInputElement && !event.target.dataset.cell;
      if (!(event.ctrlKey || event.metaKey) || !['z', 'y'].includes(key) || hasOwnUndo) return;
      if (!undo.checkVisibility() || document.querySelector('dialog')) return;
      event.preventDefault();
      (key === 'y' || event.shiftKey ? redo : undo).click();
    };
    addEventListener('keydown', press, { signal });
    return [this.#unkept, h('div', 'joined', undo, redo)];
  }

  /** @param {State[]} from @param {State[]} to */
  #step(from, to) {
    const state = from.pop();
    if (state === undefined) return;
    to.push(this.state);
    this.cause = undefined;
    this.amend(state);
  }
}
