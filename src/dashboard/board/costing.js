// Has the service time, check and cost the trips on the board.

/** @import { Evaluation, Fields, Job } from '../types.js' */
/** @import { Setting } from '../plan/setting.js' */
/** @import { Run } from './trips.js' */
import { post } from '../api.js';
import { kindOf } from '../kinds/index.js';
import { without } from '../plan/schema.js';

/**
 * Edited trips get their cheapest times, and all others keep theirs. The evaluation's trips are in the order of the runs.
 * @param {Job} job @param {Setting} setting @param {Run[]} runs @returns {Promise<Evaluation>}
 */
export async function evaluate(job, setting, runs) {
  const path = `v1/plans/${job.plan_id}/evaluate`;
  if (runs.every(({ timed }) => timed)) return post(path, { trips: runs.map(({ timed }) => timed) });
  /** @type {Evaluation} */
  const best = await post(`${path}?retime=true`, { trips: runs.map((run) => run.timed ?? untimed(setting, run)) });
  if (best.schedule.trips.length < runs.length) return best;
  /** The vessels that have been held back, whose later trips have to follow. */
  const held = new Set();
  const trips = runs.map((run, index) => {
    const cheapest = best.schedule.trips[index];
    if (run.timed) return run.timed;
    if (!run.hold || Date.parse(cheapest.depart) >= run.hold)
      return held.has(run.vessel) ? untimed(setting, run) : cheapest;
    held.add(run.vessel);
    return { ...untimed(setting, run), depart: new Date(run.hold).toISOString() };
  });
  const isSame = trips.every((trip, index) => JSON.stringify(trip) === JSON.stringify(best.schedule.trips[index]));
  return isSame ? best : post(path, { trips });
}

/** A trip with no times but those that are fact. @param {Setting} setting @param {Run} run @returns {Fields} */
function untimed({ plan }, { vessel, day, from, to, calls, speed_kn, past }) {
  const stops = [...calls.map((call) => without(call, ['key'])), { site: to }];
  if (past) return { ...past.trip, stops: [...past.trip.stops.slice(0, past.facts), ...stops.slice(past.facts)] };
  const dayOf = kindOf(plan.kind).editing.day;
  if (dayOf === 'stop') stops[0] = { day, ...stops[0] };
  return { vessel, from, speed_kn, ...(dayOf === 'trip' && { day }), stops };
}
