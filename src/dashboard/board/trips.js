// A schedule while it is being edited. Trips are never changed in place, so that each edit can be undone.

/** @import { Fields, Stop, Trip } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
import { kindOf } from '../kinds/index.js';
import { only, without } from '../plan/schema.js';
import { newId } from '../shelf.js';

/** Two departures nearer than this are the same. */
const SAME_MS = 1000;

/**
 * @typedef {Fields & {key: string, site: string}} Call A stop at a platform.
 * @typedef {object} Run A trip on the board.
 * @property {string} key
 * @property {string} vessel
 * @property {number} day
 * @property {string} from
 * @property {string} to
 * @property {Call[]} calls
 * @property {number} [speed_kn]
 * @property {number} [hold] The instant before which it does not leave.
 * @property {boolean} [isPinned]
 * @property {boolean} [isFixed] The plan itself holds it as it is.
 * @property {Trip} [timed] Its times, for as long as no edit could have changed them.
 * @property {{trip: Trip, facts: number, boundFor?: string}} [past] It has left, and so many of its stops are fact.
 * @typedef {{vessel: string, day: number, run?: string, before?: string}} Slot
 * Where a trip goes: before the trip `run`, or last in its day. Where a call goes: into `run` before a call, or into a
 * trip of its own.
 */

/** @param {Setting} setting @param {Trip[]} trips @returns {Run[]} */
export function runsOf(setting, trips) {
  const { calendar, plan } = setting;
  const { stopFields } = kindOf(plan.kind).editing;
  const [sailed, fixed] = [plan.sailed, plan.fixed].map((/** @type {Fields[]} */ rows = []) =>
    Map.groupBy(rows, ({ vessel }) => `${vessel}`),
  );
  return trips.map((trip) => {
    const departs = Date.parse(trip.depart);
    const leavesWith = (/** @type {Fields} */ { depart }) =>
      Math.abs(calendar.moment(depart ?? departs) - departs) < SAME_MS;
    const sitesOf = (/** @type {Fields} */ { stops }) => stops.map((/** @type {Stop} */ { site }) => site).join('\n');
    const isFixed = fixed
      .get(trip.vessel)
      ?.some((row) => sitesOf(row) === sitesOf(trip) && (row.depart === undefined || leavesWith(row)));
    const begun = sailed.get(trip.vessel)?.find(leavesWith);
    const hasLeft = begun || (isFixed && departs < calendar.moment(plan.not_before ?? 0));
    const facts = begun && !isFixed ? begun.stops.length : trip.stops.length;
    return {
      key: newId(),
      vessel: trip.vessel,
      day: trip.day ?? calendar.dayOf(trip.depart),
      from: trip.from,
      to: trip.stops[trip.stops.length - 1].site,
      calls: trip.stops
        .slice(0, -1)
        .map((stop) => ({ ...only(stop, ['idle', ...stopFields]), site: stop.site, key: newId() })),
      speed_kn: trip.speed_kn,
      isPinned: isFixed,
      isFixed,
      timed: trip,
      past: hasLeft ? { trip, facts, boundFor: begun?.bound_for?.site } : undefined,
    };
  });
}

/** Whether a stop can no longer change. The arrival at the base counts as the last. @param {Run} run @param {number} index */
export function isFact({ past }, index) {
  return index < (past?.facts ?? 0);
}

/** @param {Setting} setting @param {Run[]} runs @param {string} key @param {Slot} slot @returns {Run[]} */
export function moveRun(setting, runs, key, { vessel, day, run: before }) {
  const run = runs.find((each) => each.key === key);
  if (!run || before === key) return runs;
  const { calendar, fleet } = setting;
  const shift = day - run.day;
  const calls = run.calls.map((call) =>
    call.day ? { ...call, day: Math.min(call.day + shift, calendar.days.length) } : call,
  );
  const moved = { ...run, vessel, day, calls, isFixed: false, timed: undefined };
  if (vessel !== run.vessel && !fleet.get(vessel)?.row.speeds_kn?.includes(run.speed_kn)) moved.speed_kn = undefined;
  // Where trips have no day, only its departure keeps a trip there.
  if (!kindOf(setting.plan.kind).editing.day) {
    const leaves = run.hold ?? (run.timed ? Date.parse(run.timed.depart) : calendar.days[run.day - 1].start);
    moved.hold =
      shift > 0
        ? leaves + calendar.days[day - 1].start - calendar.days[run.day - 1].start
        : shift < 0
          ? calendar.days[day - 1].start
          : run.hold;
  } else if (shift !== 0) moved.hold = undefined;
  return settled(
    setting,
    inserted(
      runs.filter((each) => each !== run),
      moved,
      before,
    ),
    [run, moved],
  );
}

/**
 * Puts calls into a trip, and takes them out of any that had them. With no slot, they are only taken out.
 * @param {Setting} setting @param {Run[]} runs @param {Call[]} calls @param {Slot} [slot] @returns {Run[]}
 */
export function moveCalls(setting, runs, calls, slot) {
  const source = runs.find((run) => run.calls.some(({ key }) => key === calls[0].key));
  if (slot?.before === calls[0].key) return runs;
  // A team's drop-off and pick-up leave a trip together.
  const isMate = (/** @type {Call} */ call, /** @type {number} */ index) =>
    source && call.task && call.task === calls[0].task && !isFact(source, index);
  const moving = source && slot?.run !== source.key && calls[0].task ? source.calls.filter(isMate) : calls;
  const keys = new Set(moving.map(({ key }) => key));
  const target = slot && (runs.find(({ key }) => key === slot.run) ?? newRun(setting, slot));
  const all = target && !runs.includes(target) ? inserted(runs, target) : runs;
  const changed = all.map((run) => {
    if (run !== source && run !== target) return run;
    const rest = run.calls.filter(({ key }) => !keys.has(key));
    const place = rest.findIndex(({ key }) => key === slot?.before);
    return withCalls(run, run === target ? rest.toSpliced(place < 0 ? rest.length : place, 0, ...moving) : rest);
  });
  const kept = changed.filter((run) => run.calls.length > 0 || run.past || run.key !== source?.key);
  return settled(
    setting,
    kept,
    [source, target].filter((run) => run !== undefined),
  );
}

/** @param {Setting} setting @param {Run[]} runs @param {string} key @param {Partial<Run> | null} changes `null` removes it. */
export function changeRun(setting, runs, key, changes) {
  const changed = runs.flatMap((run) =>
    run.key !== key ? run : changes ? { ...run, ...changes, isFixed: false } : [],
  );
  return settled(
    setting,
    changed,
    runs.filter((run) => run.key === key),
  );
}

/** The days of a trip's stops follow from their order. A vessel on a leg sails to its end, work or none. @param {Run} run @param {Call[]} calls @returns {Run} */
function withCalls(run, calls) {
  const { facts = 0, boundFor } = run.past ?? {};
  const open = calls
    .slice(facts)
    .filter(({ idle }) => !idle)
    .map((call) => /** @type {Call} */ (without(call, ['day'])));
  const passing =
    boundFor && boundFor !== (open[0]?.site ?? run.to) ? [{ key: newId(), site: boundFor, idle: true }] : [];
  return { ...run, isFixed: false, calls: [...calls.slice(0, facts), ...passing, ...open] };
}

/** @param {Setting} setting @param {Slot} slot @returns {Run} */
function newRun({ plan, calendar, fleet }, { vessel, day }) {
  const base = `${fleet.get(vessel)?.row.home ?? plan.bases[0].id}`;
  const hold = kindOf(plan.kind).editing.day ? undefined : calendar.days[day - 1].start;
  return { key: newId(), vessel, day, from: base, to: base, calls: [], hold };
}

/** A vessel sails its trips in the order of the list. @param {Run[]} runs @param {Run} run @param {string} [before] */
function inserted(runs, run, before) {
  const isLater = (/** @type {Run} */ other) =>
    other.vessel === run.vessel && !other.past && (other.key === before || other.day > run.day);
  const place = runs.findIndex(isLater);
  return runs.toSpliced(place < 0 ? runs.length : place, 0, run);
}

/**
 * Frees the times of the trips that an edit may move, and starts each of them where the one before it ends.
 * @param {Setting} setting @param {Run[]} runs @param {Run[]} edited
 */
function settled({ plan, fleet }, runs, edited) {
  const isByDay = kindOf(plan.kind).editing.day === 'trip';
  /** @type {Map<string, string>} */
  const lies = new Map();
  return runs.map((run) => {
    const firstBase = () =>
      plan.vessel_starts?.findLast((/** @type {Fields} */ row) =>
        [run.vessel, fleet.get(run.vessel)?.row.id].includes(row.vessel),
      )?.base;
    const from = `${lies.get(run.vessel) ?? firstBase() ?? fleet.get(run.vessel)?.row.home ?? run.from}`;
    lies.set(run.vessel, run.to);
    const isTouched = edited.some(({ vessel, day }) => vessel === run.vessel && (!isByDay || day === run.day));
    if (!isTouched || run.isFixed || isFact(run, run.calls.length)) return run;
    return { ...run, from: run.past ? run.from : from, timed: undefined };
  });
}
