// The API's documents, as far as the dashboard reads them. Only the type checker loads this file.

/**
 * @typedef {Record<string, any>} Fields An object whose fields depend on the kind of plan.
 * @typedef {'optimal' | 'feasible' | 'infeasible' | 'unknown'} Outcome
 * @typedef {'queued' | 'running' | 'succeeded' | 'failed' | 'cancelled'} Status
 * @typedef {{code: string, pointer: string, detail: string}} Mistake
 * @typedef {{objective: number | null, bound: number | null, gap: number | null, elapsed_s: number}} Progress
 * @typedef {{time_limit_s?: number, method?: string, change_cost?: number}} Solve
 */

/**
 * @typedef {object} Job
 * @property {string} id
 * @property {string} plan_id
 * @property {string} kind
 * @property {string | null} name
 * @property {string | null} reference
 * @property {string | null} sweep_id
 * @property {string | null} [parent_id]
 * @property {Status} status
 * @property {Required<Solve>} solve
 * @property {string} created_at
 * @property {string | null} started_at
 * @property {Progress} progress
 * @property {Outcome | null} outcome
 * @property {{detail: string} | null} error
 */

/**
 * @typedef {Fields & {site: string, arrive: string, start: string, end: string, nm: number}} Stop
 * @typedef {Fields & {vessel: string, from: string, depart: string, stops: Stop[]}} Trip
 * @typedef {Fields & {status: Outcome, sense: 'min' | 'max', breakdown?: Record<string, number>,
 *   reasons?: Mistake[], schedule?: {trips: Trip[]}, nearest?: Nearest, figures?: Record<string, number | null>,
 *   stats: Stats}} Result
 * @typedef {{schedule: {trips: Trip[]}, unmet: Mistake[]}} Nearest
 * @typedef {{method: string, proof?: 'exact' | 'relaxed' | 'quick', proof_limit?: string}} Stats
 */

/**
 * @typedef {{id: string, label: string, type: 'vessel' | 'task', note?: string}} GanttRow
 * @typedef {{id: string, row: string, type: string, label: string, start: string, end: string, trip: number,
 *   site: string, detail?: string}} GanttBar
 * @typedef {{id: string, type: 'closure' | 'night' | 'unavailable', label: string, start: string, end: string,
 *   rows?: string[], sites?: string[]}} GanttBand
 * @typedef {{start: string, end: string, rows: GanttRow[], bars: GanttBar[], bands: GanttBand[]}} Gantt
 */

/**
 * @typedef {Progress & {label: string, job_id: string, status: Status, outcome: Outcome | null,
 *   breakdown: Record<string, number>}} SweepRow
 * @typedef {{id: string, plan_id: string, field: string | null, status: Status, rows: SweepRow[]}} Sweep
 */

/**
 * @typedef {object} Schema The part of JSON Schema that describes plans.
 * @property {string} [type]
 * @property {string} [description]
 * @property {unknown} [default]
 * @property {string} [pattern]
 * @property {string} [format]
 * @property {string[]} [enum]
 * @property {string[]} [required]
 * @property {Schema[]} [oneOf]
 * @property {Schema} [items]
 * @property {Schema | boolean} [additionalProperties]
 * @property {Record<string, Schema>} [properties]
 */

/**
 * @typedef {{properties: Record<string, Schema>, required: string[]}} Form The schema of one kind of plan.
 * @typedef {(string | number)[]} Path The steps from a plan to one of its values.
 * @typedef {{this: number, other: number, difference: number}} Difference
 * @typedef {{objective: Difference, breakdown: Record<string, Difference>, figures: Record<string, Difference>,
 *   changes: Fields[]}} Comparison
 * @typedef {{valid: boolean, violations: Mistake[], objective: number | null, schedule: {trips: Trip[]}}} Evaluation
 */

export {};
