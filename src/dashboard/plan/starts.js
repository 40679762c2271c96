// The plans from which a draft may start, and the draft's place on the shelf.

/** @import { Fields, Form } from '../types.js' */
/** @import { DraftState } from './draft.js' */
import { Calendar } from '../calendar.js';
import { newId, shelve, shelved } from '../shelf.js';
import { only, without } from './schema.js';

/** What a replan or a roll writes of the trips before it. */
export const PAST = ['fixed', 'sailed', 'sailed_until', 'not_before', 'start_from'];
/** What stays true of a field from one plan to the next. */
const LASTING = ['currency', 'time_zone', 'days', 'bases', 'distances', 'vessels', 'products', 'robustness'];
const FIRST_DAYS = 3;
/** Drafts made since the page was loaded, for a browser that keeps nothing. @type {Map<string, DraftState>} */
const unkept = new Map();

/** Shelves a draft, and gives the address of its page. @param {DraftState} state */
export async function newDraft(state) {
  const id = newId();
  if (!(await shelve(`plan:${id}`, state))) unkept.set(id, state);
  return `#/drafts/${id}`;
}

/** @param {string} id @returns {Promise<DraftState | undefined>} */
export async function draftState(id) {
  return (await shelved(`plan:${id}`)).find(({ key }) => key === `plan:${id}`)?.state ?? unkept.get(id);
}

/** @param {string} kind @param {Form} form @returns {Fields} */
export function blankPlan(kind, { properties, required }) {
  const time_zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const parts = required.flatMap((name) => {
    const { items, properties: block } = properties[name];
    return items || block ? [[name, items ? [] : {}]] : [];
  });
  return {
    kind,
    start: today(time_zone),
    time_zone,
    ...(properties.days && { days: FIRST_DAYS }),
    ...Object.fromEntries(parts),
  };
}

/** The sites, fleet and rules of an earlier plan, with no work, from the day after it ends. @param {Fields} plan @param {Form} form */
export function nextPlan(plan, form) {
  const calendar = new Calendar(plan);
  /** @type {(table: string, isKept: (row: Fields) => boolean, dropped?: string[]) => Fields} */
  const rows = (table, isKept, dropped = []) =>
    plan[table] && { [table]: plan[table].filter(isKept).map((/** @type {Fields} */ row) => without(row, dropped)) };
  const isEveryDay = (/** @type {Fields} */ row) => !row.day;
  return {
    ...blankPlan(plan.kind, form),
    time_zone: calendar.zone,
    ...only(plan, LASTING),
    start: calendar.local(Math.max(calendar.end, Date.now())).slice(0, 10),
    ...rows('platforms', Boolean, ['waiting_at_start', 'ashore_at_start']),
    ...rows('stocks', Boolean, ['initial']),
    ...rows('technicians', isEveryDay),
    ...rows('barred', isEveryDay),
    ...(plan.rules && { rules: without(plan.rules, ['return_by']) }),
  };
}

/** @param {string} timeZone */
function today(timeZone) {
  return new Intl.DateTimeFormat('sv', { timeZone }).format(Date.now());
}
