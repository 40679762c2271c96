// What differs between the kinds of plan. A new kind is one file beside this one, and one entry here.

/** @import { Fields, Result, Trip } from '../types.js' */
/** @import { Child } from '../dom.js' */
/** @import { Setting } from '../plan/setting.js' */
import { cargoOrders } from './cargo-orders.js';
import { crewTransfer } from './crew-transfer.js';
import { maintenance } from './maintenance.js';
import { replenishment } from './replenishment.js';
import { weeklySupply } from './weekly-supply.js';

/**
 * @typedef {object} Mend A change to a plan that lets a demand go unmet.
 * @property {string} label
 * @property {string} about
 * @property {(row: Fields, code: string) => boolean} fits Whether it helps the row that is unmet.
 * @property {string} [amount] The name of the one figure that it needs.
 * @property {(plan: Fields, path: [string, number], amount: number) => Fields} apply
 */

/**
 * @typedef {object} Editing How its trips are edited.
 * @property {'trip' | 'stop'} [day] What has a `day`.
 * @property {string[]} stopFields What a planner says of a stop, beside its site.
 * @property {(setting: Setting, stop: Fields) => [string, string[]][]} [amounts] The figures of a stop, and their paths.
 * @property {(setting: Setting, stops: Fields[]) => Fields[][]} [unplaced] The stops of each piece of work that no trip does.
 * @property {Fields} [call] A further stop, in a kind whose work has no ids.
 */

/**
 * @typedef {object} Kind
 * @property {string} name
 * @property {string} question What it answers, for someone choosing an example.
 * @property {boolean} [maximises]
 * @property {(setting: Setting, result: Result, trips: Trip[]) => Child} view Its own cards on the schedule tab.
 * @property {(trip: Trip) => string} tripWords What a trip leaves with, for the sailing list.
 * @property {(stop: Fields, setting: Setting) => string} stopWords The work at a platform.
 * @property {(stop: Fields, setting: Setting) => string} [briefWords] The same, where there is little room.
 * @property {(setting: Setting, trip: Trip) => Child} manifest What a trip carries.
 * @property {string[]} usualColumns The optional columns that its tables show from the start.
 * @property {Editing} editing
 * @property {Mend[]} mends
 * @property {{table: string, noun: string, fields: string[], start: (plan: Fields, day: number) => Fields,
 *   add?: (setting: Setting, rows: Fields[], row: Fields) => Fields[]}} [urgent] Work that comes in during the day.
 *   A kind without it repeats its week, and neither rolls on nor takes events.
 * @property {{title: string, about: string, view: (setting: Setting, answer: Fields) => Child}} [simulation]
 */

/** @type {Map<string, Kind>} */
export const KINDS = new Map([
  ['crew_transfer', crewTransfer],
  ['maintenance', maintenance],
  ['weekly_supply', weeklySupply],
  ['cargo_orders', cargoOrders],
  ['replenishment', replenishment],
]);

/** @type {Kind} */
const UNKNOWN = {
  name: 'Plan',
  question: '',
  view: () => null,
  tripWords: () => '',
  stopWords: () => '',
  manifest: () => null,
  usualColumns: [],
  editing: { stopFields: [] },
  mends: [],
};

/** @param {string} name */
export function kindOf(name) {
  return KINDS.get(name) ?? UNKNOWN;
}
