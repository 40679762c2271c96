// All that a planner has noted for a job's next replan: events, a forecast and changes to the tables.

/** @import { Fields, Job } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { Problem, post } from '../api.js';
import { HOUR, MINUTE } from '../calendar.js';
import { field, h } from '../dom.js';
import { Draft } from '../plan/draft.js';
import { forecastRequest } from '../plan/forecast.js';
import { pointerTo } from '../plan/schema.js';
import { shelved } from '../shelf.js';

/**
 * @typedef {object} Note One more thing for the replan.
 * @property {string} at The moment, on the plan's clock.
 * @property {Fields} [event]
 * @property {import('../plan/forecast.js').Forecast} [forecast]
 * @property {(plan: Fields) => Fields} [edit]
 */

export class Revision {
  /** With whatever was noted before the page was last left. @param {Job} job @param {Setting} setting */
  static async of(job, setting) {
    const key = `replan:${job.id}`;
    const [kept] = await shelved(key);
    return new Revision(job, setting, new Draft(kept?.state ?? { plan: setting.plan, events: [] }, key));
  }

  /** @param {Job} job @param {Setting} setting @param {Draft} draft */
  constructor(job, setting, draft) {
    this.job = job;
    this.setting = setting;
    this.draft = draft;
  }

  /** The earliest instant that is still open. */
  get opening() {
    const { calendar, plan } = this.setting;
    return Math.max(calendar.start, calendar.moment(plan.not_before ?? 0), calendar.moment(plan.sailed_until ?? 0));
  }

  /**
   * The moment of the replan: the present, or for a plan of other days the likeliest one.
   * @param {string} label @param {number} [pointedAt] An instant on the timeline.
   */
  momentField(label, pointedAt) {
    const { calendar } = this.setting;
    const noon = Math.min(calendar.start + 12 * HOUR, calendar.end);
    const likely = calendar.now() ?? pointedAt ?? (this.opening > calendar.start ? this.opening : noon);
    const value =
      (calendar.now() ? undefined : this.draft.state.at) ??
      calendar.local(Math.max(likely, Math.ceil(this.opening / MINUTE - 1e-6) * MINUTE));
    const input = h('input', { type: 'datetime-local', required: true, value });
    return { node: field(`${label} (${calendar.zone})`, input), read: () => input.value };
  }

  /** The top-level fields that have been changed. @param {Fields} changed */
  differences(changed = this.draft.plan) {
    const { plan } = this.setting;
    const differs = (/** @type {string} */ name) =>
      plan[name] !== changed[name] && JSON.stringify(plan[name]) !== JSON.stringify(changed[name]);
    return Object.keys({ ...plan, ...changed }).filter(differs);
  }

  /** Keeps a note for later. @param {Note} note */
  add(note) {
    this.draft.change(withNote(this.draft.state, note));
  }

  /** Replans with all that is noted and one note more, and opens the new job. @param {Note} note @param {Fields} request */
  async send(note, request = {}) {
    const { plan: settled, faults } = await this.draft.settled();
    if (faults.length > 0) throw new Problem(422, 'some cells cannot be read', faults);
    const { at, plan, events, forecast } = withNote({ ...this.draft.state, plan: settled }, note);
    const patch = this.differences(plan).map((name) =>
      name in plan ? { op: 'add', path: pointerTo(name), value: plan[name] } : { op: 'remove', path: pointerTo(name) },
    );
    const usual = { keep: this.job.kind === 'weekly_supply' ? 'trips' : 'stops', solve: this.job.solve };
    const body = { at, events, patch, forecast: forecast && (await forecastRequest(forecast)), ...usual, ...request };
    const { id } = await post(`v1/jobs/${this.job.id}/replan`, body).catch((error) => this.#explain(error));
    await this.draft.finish();
    location.hash = `#/jobs/${id}`;
  }

  /** A trip that is kept whole has no row on show, so its mistakes have to say which trip they mean. @param {unknown} error @returns {never} */
  #explain(error) {
    if (!(error instanceof Problem && error.errors.some(({ code }) => code === 'fixed_trip_invalid'))) throw error;
    const advice =
      this.job.kind === 'weekly_supply'
        ? 'Replan from before it left'
        : 'Keep only what is done, or replan from before it left';
    const errors = error.errors.map((mistake) => ({
      ...mistake,
      detail:
        mistake.code === 'fixed_trip_invalid'
          ? `A trip that has left or is pinned would break a rule. ${this.setting.named(mistake.detail)} ${advice}`
          : mistake.detail,
    }));
    throw new Problem(error.status, 'the changes do not fit the trips that are kept', errors);
  }
}

/** @param {import('../plan/draft.js').DraftState} state @param {Note} note @returns {import('../plan/draft.js').DraftState} */
function withNote(state, { at, event, forecast = state.forecast, edit = (plan) => plan }) {
  return { ...state, at, forecast, plan: edit(state.plan), events: [...state.events, ...(event ? [event] : [])] };
}
