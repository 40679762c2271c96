// The board: a row for each vessel, a column for each day, and in them the trips with their stops.

/** @import { Evaluation, Fields, Mistake, Trip } from '../types.js' */
/** @import { History } from '../history.js' */
/** @import { Setting } from '../plan/setting.js' */
/** @import { Call, Run } from './trips.js' */
import { fill, h } from '../dom.js';
import { kindOf } from '../kinds/index.js';
import { stepsOf } from '../plan/schema.js';
import { newId } from '../shelf.js';
import { count, number } from '../words.js';
import { callDialog, runDialog } from './details.js';
import { Mover } from './moving.js';
import { isFact, moveCalls, moveRun } from './trips.js';

const [DAYS_SHOWN, MOST_IDLE_VESSELS, MOST_IN_TRAY] = [7, 12, 24];

/** @typedef {{trip?: Trip, broken: Mistake[]}} Verdict What the checker made of a run. */

export class Board {
  #box = h('div', { class: 'board', tabindex: 0, role: 'group', 'aria-label': 'Trips by vessel and day' });
  #tray = h('div', 'tray');
  #trayTitle = h('h3');
  #search = h('input', {
    type: 'search',
    placeholder: 'Find',
    'aria-label': 'Find work to add',
    oninput: () => this.#drawTray(),
  });
  #pager = h('div', 'joined');
  #mover = new Mover(this.#box, () => this.#isStale && this.draw());
  #isStale = false;
  #firstDay;
  /** @type {Set<string>} */
  #rows = new Set();
  /** @type {Map<Run, Verdict>} */
  #verdicts = new Map();
  #setting;
  #history;
  #kind;

  /** @param {Setting} setting @param {History<Run[]>} history */
  constructor(setting, history) {
    this.#setting = setting;
    this.#history = history;
    this.#kind = kindOf(setting.plan.kind);
    const { calendar } = setting;
    this.#firstDay = calendar.days.length > DAYS_SHOWN ? calendar.dayOf(calendar.now() ?? calendar.start) : 1;
    const hint =
      'Drag a stop or a trip to another place, vessel or day, or click it for more. By keyboard: Space, the arrows, and Space again.';
    const spare = h('div', 'spare', h('div', 'actions', this.#trayTitle, this.#search), this.#tray);
    this.node = h('div', 'card', spare, this.#pager, this.#box, h('small', '', hint), this.#mover.status);
  }

  /** @param {Run[]} runs @param {Evaluation} evaluation */
  judge(runs, { schedule, violations }) {
    const broken = Map.groupBy(violations, ({ pointer }) => pointer.split('/', 3).join('/'));
    const trips = schedule.trips.length === runs.length ? schedule.trips : [];
    this.#verdicts = new Map(
      runs.map((run, index) => [run, { trip: trips[index], broken: broken.get(`/trips/${index}`) ?? [] }]),
    );
    this.draw();
  }

  draw() {
    this.#isStale = this.#mover.isBusy;
    if (this.#isStale) return;
    const [{ calendar }, runs] = [this.#setting, this.#history.state];
    const days = calendar.days
      .map(({ label }, index) => ({ label, day: index + 1 }))
      .slice(this.#firstDay - 1, this.#firstDay - 1 + DAYS_SHOWN);
    const busy = new Set(runs.map(({ day }) => day));
    const quiet = days.filter(({ day }) => !busy.has(day)).length;
    const byVessel = Map.groupBy(runs, ({ vessel }) => vessel);
    const rows = this.#vessels(byVessel).map((vessel) => {
      const cells = days.map(({ day }) =>
        this.#cell(vessel, day, byVessel.get(vessel)?.filter((run) => run.day === day) ?? []),
      );
      return h('tr', '', h('th', { scope: 'row' }, this.#setting.vesselTag(vessel)), cells);
    });
    const head = h(
      'tr',
      '',
      h('th', { scope: 'col' }, 'Vessel'),
      days.map(({ label, day }) => h('th', { scope: 'col', class: !busy.has(day) && 'quiet' }, label)),
    );
    const { scrollLeft, scrollTop } = this.#box;
    fill(
      this.#box,
      h('table', { vars: { busy: days.length - quiet, quiet } }, h('thead', '', head), h('tbody', '', rows)),
    );
    this.#box.scrollTo(scrollLeft, scrollTop);
    this.#drawTray();
    /** @type {(label: string, step: number) => HTMLElement} */
    const turn = (label, step) => {
      const first = Math.max(1, Math.min(this.#firstDay + step, calendar.days.length - DAYS_SHOWN + 1));
      const onclick = () => {
        this.#firstDay = first;
        this.draw();
      };
      return h('button', { disabled: (first - this.#firstDay) * step <= 0, 'data-key': label, onclick }, label);
    };
    fill(
      this.#pager,
      calendar.days.length > DAYS_SHOWN && [turn('Earlier days', 1 - DAYS_SHOWN), turn('Later days', DAYS_SHOWN - 1)],
    );
  }

  /** Those that sail, and then some that do not. A vessel keeps its row once it has one. @param {Map<string, Run[]>} byVessel */
  #vessels(byVessel) {
    const fleet = [...this.#setting.fleet.keys()];
    const idle = fleet.filter((id) => !byVessel.has(id)).slice(0, MOST_IDLE_VESSELS);
    this.#rows = new Set([...this.#rows, ...fleet.filter((id) => byVessel.has(id)), ...idle]);
    return [...this.#rows];
  }

  /** @param {Run[]} runs @param {string} [key] What has the focus afterwards. */
  #edit(runs, key) {
    if (runs !== this.#history.state) this.#history.change(runs);
    const moved = this.#box.querySelector(`[data-key="${key}"]`);
    if (moved instanceof HTMLElement) moved.focus();
  }

  /** @param {string} vessel @param {number} day @param {Run[]} runs */
  #cell(vessel, day, runs) {
    const where = `${this.#setting.vessel(vessel)}, ${this.#setting.calendar.days[day - 1].label}`;
    const last = this.#mover.place(h('div', 'new-trip'), {
      vessel,
      day,
      takes: ['call', 'trip'],
      words: `${where}, as a further trip`,
    });
    return h(
      'td',
      { 'aria-label': where },
      h(
        'div',
        '',
        runs.map((run) => this.#card(run, where)),
        last,
      ),
    );
  }

  /** @param {Run} run @param {string} where */
  #card(run, where) {
    const [setting, history] = [this.#setting, this.#history];
    const { key, vessel, day, calls, past } = run;
    const { trip, broken } = this.#verdicts.get(run) ?? { trip: run.timed, broken: [] };
    const when = (/** @type {number} */ index) =>
      trip ? setting.calendar.when(trip.stops[index].start, trip.depart) : '…';
    const leaves = trip ? setting.calendar.time(trip.depart) : '…';
    const name = `the ${leaves} trip of ${where}`;
    const words = [h('time', '', leaves), ' ', h('span', '', setting.site(run.from))];
    const open = () => runDialog(setting, history, run, name);
    const drop = (/** @type {import('./trips.js').Slot} */ slot) =>
      this.#edit(moveRun(setting, history.state, key, slot), key);
    const head = past
      ? h('div', 'grip still', words)
      : this.#mover.handle(
          h(
            'button',
            { class: 'grip', 'data-key': key, 'aria-label': `Trip of ${where}, ${leaves} ${setting.site(run.from)}` },
            words,
          ),
          { sort: 'trip', name, drop },
          open,
        );
    const pin = () =>
      history.change(history.state.map((each) => (each.key === key ? { ...each, isPinned: !each.isPinned } : each)));
    const state = past
      ? h('small', '', isFact(run, calls.length) ? 'Sailed' : 'At sea')
      : h(
          'button',
          {
            class: 'pin',
            'data-key': `pin ${key}`,
            'aria-pressed': `${Boolean(run.isPinned)}`,
            'aria-label': `${run.isPinned ? 'Pinned' : 'Pin'}: ${name}`,
            onclick: pin,
          },
          run.isPinned ? 'Pinned' : 'Pin',
        );
    const faulty = new Set(broken.map(({ pointer }) => Number(stepsOf(pointer)[3])));
    const items = [...calls, undefined].map((call, index) => {
      const time = h('time', '', when(index));
      const body = call
        ? this.#call(call, time, isFact(run, index) || call.idle, run)
        : h('div', 'grip still home', time, h('span', '', setting.site(run.to)));
      const item = h('li', faulty.has(index) ? 'broken' : '', body);
      const spot = call ? `before ${this.#name(call)}` : 'as the last stop';
      return isFact(run, index)
        ? item
        : this.#mover.place(item, {
            vessel,
            day,
            run: key,
            before: call?.key,
            takes: ['call'],
            words: `${where}, ${spot}`,
          });
    });
    const card = h(
      'div',
      `trip${broken.length > 0 ? ' broken' : ''}${past ? ' past' : ''}`,
      h('div', { class: 'top', vars: { colour: setting.fleet.get(vessel)?.colour } }, head, state),
      h('ol', '', items),
      broken.slice(0, 2).map(({ detail }) => h('p', '', setting.named(detail))),
    );
    return past
      ? card
      : this.#mover.place(card, {
          vessel,
          day,
          run: key,
          takes: ['trip'],
          words: `${where}, before the ${leaves} trip`,
        });
  }

  /** @param {Fields} call */
  #work(call) {
    return call.idle ? 'no work' : (this.#kind.briefWords ?? this.#kind.stopWords)(call, this.#setting);
  }

  /** @param {Fields} call */
  #name(call) {
    return [this.#setting.site(call.site), this.#work(call)].filter(Boolean).join(': ');
  }

  /** @param {Call} call @param {HTMLElement} time @param {boolean} isStill @param {Run} run */
  #call(call, time, isStill, run) {
    const [setting, history, name] = [this.#setting, this.#history, this.#name(call)];
    const words = [time, h('span', { title: name }, h('strong', '', setting.site(call.site)), ' ', this.#work(call))];
    if (isStill) return h('div', 'grip still', words);
    const drop = (/** @type {import('./trips.js').Slot} */ slot) =>
      this.#edit(moveCalls(setting, history.state, [call], slot), call.key);
    const button = h('button', { class: 'grip', 'data-key': call.key }, words);
    return this.#mover.handle(button, { sort: 'call', name, drop }, () =>
      callDialog(setting, history, [call], name, run),
    );
  }

  /** The work that no trip does. Where work has no ids, any platform can have a further call. */
  #drawTray() {
    const [setting, history] = [this.#setting, this.#history];
    const { unplaced, call: blank, amounts } = this.#kind.editing;
    const all = unplaced
      ? unplaced(
          setting,
          history.state.flatMap(({ calls }) => calls),
        ).filter((stops) => stops.length > 0)
      : [...setting.rows('platforms').keys()].map((site) => [{ site, ...blank }]);
    const named = all.map((stops) => ({
      stops,
      name: unplaced ? this.#name(stops[0]).replace(': drop ', ': ') : setting.site(stops[0].site),
    }));
    const found = named.filter(({ name }) => name.toLowerCase().includes(this.#search.value.toLowerCase()));
    const chips = found.slice(0, MOST_IN_TRAY).map(({ stops, name }) => {
      const fresh = () => stops.map((stop) => /** @type {Call} */ ({ ...stop, key: newId() }));
      const drop = (/** @type {import('./trips.js').Slot} */ slot) => {
        const calls = fresh();
        this.#edit(moveCalls(setting, history.state, calls, slot), calls[0].key);
        if (amounts)
          callDialog(
            setting,
            history,
            calls,
            name,
            history.state.find((run) => run.calls.some(({ key }) => key === calls[0].key)),
          );
      };
      return this.#mover.handle(
        h('button', { class: 'grip', 'data-key': name }, name),
        { sort: 'call', name, drop },
        () => callDialog(setting, history, fresh(), name),
      );
    });
    const rest = all.length > 0 ? `Not in any trip (${number(all.length)})` : 'All the work is in a trip';
    this.#trayTitle.textContent = unplaced ? rest : 'Add a call at';
    this.#search.hidden = all.length <= MOST_IN_TRAY && !this.#search.value;
    fill(
      this.#tray,
      chips,
      found.length > chips.length && h('small', '', `and ${count(found.length - chips.length)} more`),
    );
  }
}
