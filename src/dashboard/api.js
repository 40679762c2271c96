// Every call to the service. Paths are relative, so the dashboard also works behind a proxy's prefix.

/** @import { Job, Mistake, Status } from './types.js' */
import { find, h } from './dom.js';
import { askForKey, storedKey } from './key.js';

const RETRY_MS = 3000;

/** An RFC 9457 problem. Its status is 0 when no answer came. */
export class Problem extends Error {
  /** @param {number} status @param {string} detail @param {Mistake[]} errors @param {Mistake[]} warnings */
  constructor(status, detail, errors = [], warnings = []) {
    super(detail);
    this.status = status;
    this.errors = errors;
    this.warnings = warnings;
  }
}

/**
 * Sends a request, and asks for a key for as long as the service wants another.
 * @param {string} path @param {RequestInit & {headers?: Record<string, string>}} init @returns {Promise<Response>}
 */
export async function request(path, init = {}) {
  const key = storedKey();
  const headers = { ...init.headers, ...(key && { authorization: `Bearer ${key}` }) };
  const response = await fetch(path, { ...init, headers }).catch(() => null);
  init.signal?.throwIfAborted();
  find('#offline').textContent = response ? '' : 'No connection';
  if (!response) throw new Problem(0, 'the service cannot be reached');
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  if (response.status === 401 && (storedKey() !== key || (await askForKey(key !== null)))) return request(path, init);
  const detail = problem.detail ?? `the service answered ${response.status}`;
  throw new Problem(response.status, detail, problem.errors, problem.warnings);
}

/** @param {string} path @param {AbortSignal} [signal] @returns {Promise<any>} */
export async function get(path, signal) {
  return (await request(path, { signal })).json();
}

/** Posts files as they are, and all else as JSON. @param {string} path @param {unknown} body @returns {Promise<any>} */
export async function post(path, body = {}) {
  const isUpload = body instanceof FormData || body instanceof Blob;
  const content = isUpload ? { body } : { body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
  return (await request(path, { method: 'POST', ...content })).json();
}

/** Posts a request that makes a job, and opens that job's page. @param {string} path @param {unknown} body */
export async function openNewJob(path, body) {
  location.hash = `#/jobs/${(await post(path, body)).id}`;
}

/** Stores and solves a changed plan as a later version of a job. @param {Job} job @param {object} plan */
export function openVersion(job, plan) {
  return openNewJob(`v1/plans?parent_id=${job.id}`, plan);
}

/** A plain link could not send the key. @param {string} path @param {string} name */
export async function download(path, name) {
  const href = URL.createObjectURL(await (await request(path)).blob());
  h('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @param {{status: Status}} run */
export function hasEnded({ status }) {
  return status !== 'queued' && status !== 'running';
}

/**
 * Hands over the job at each change until it ends. It reads the stream itself, as EventSource cannot send a key.
 * @param {string} id @param {AbortSignal} signal @param {(job: Job) => void} see
 */
export function followJob(id, signal, see) {
  return repeat(signal, async () => {
    const { body } = await request(`v1/jobs/${id}/events`, { signal });
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    for (let unread = ''; ;) {
      const chunk = await reader?.read().catch(() => null);
      if (!chunk || chunk.done) return RETRY_MS;
      const lines = (unread + chunk.value).split('\n');
      unread = lines.pop() ?? '';
      for (const line of lines.filter((line) => line.startsWith('data:'))) {
        const job = JSON.parse(line.slice('data:'.length));
        see(job);
        if (hasEnded(job)) return null;
      }
    }
  });
}

/**
 * Runs `step` again after the milliseconds that it gives, until it gives null. An outage is waited out.
 * @param {AbortSignal} signal @param {() => Promise<number | null>} step
 */
export async function repeat(signal, step) {
  while (!signal.aborted) {
    const pause = await step().catch((error) => {
      if (signal.aborted) return null;
      if (error instanceof Problem && [0, 502, 503, 504].includes(error.status)) return RETRY_MS;
      throw error;
    });
    if (pause === null) return;
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

/** Turns a failure with this status into null. @param {number} status */
export function unless(status) {
  return (/** @type {unknown} */ error) => {
    if (error instanceof Problem && error.status === status) return null;
    throw error;
  };
}
