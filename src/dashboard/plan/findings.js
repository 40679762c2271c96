// Mistakes, warnings, and what is still to be filled in.

/** @import { Mistake } from '../types.js' */
import { Problem, post } from '../api.js';
import { h, paged } from '../dom.js';
import { count, sentence } from '../words.js';

/** @typedef {Mistake & {tone: 'bad' | 'idle' | 'warn'}} Finding An idle one is only a value that is still to come. */

/** What the service finds in a plan. @param {unknown} plan @returns {Promise<Finding[]>} */
export function validate(plan) {
  return post('v1/validate', plan).then(({ warnings }) => toned(warnings, 'warn'), findingsOf);
}

/** What a request failed on. Any other failure is thrown on. @param {unknown} error @returns {Finding[]} */
export function findingsOf(error) {
  if (!(error instanceof Problem && error.errors.length > 0)) throw error;
  const errors = error.errors.flatMap((mistake) => toned([mistake], mistake.code === 'missing_field' ? 'idle' : 'bad'));
  return [...errors, ...toned(error.warnings, 'warn')];
}

/** @param {Mistake[]} mistakes @param {Finding['tone']} tone @returns {Finding[]} */
export function toned(mistakes, tone) {
  return mistakes.map((mistake) => ({ ...mistake, tone }));
}

/** A cell that was refused needs no second word from validation. @param {Finding[]} faults @param {Finding[]} others */
export function joined(faults, others) {
  const said = new Set(faults.map(({ pointer }) => pointer));
  return [...faults, ...others.filter(({ pointer }) => !said.has(pointer))];
}

/** @param {Finding[]} findings */
export function tally(findings) {
  /** @type {[string, (amount: number) => string][]} */
  const sorts = [
    ['bad', (amount) => count(amount, 'mistake')],
    ['idle', (amount) => `${count(amount)} to fill in`],
    ['warn', (amount) => count(amount, 'warning')],
  ];
  return sorts.flatMap(([tone, words]) => {
    const amount = findings.filter((finding) => finding.tone === tone).length;
    return amount > 0 ? { tone, amount, words: words(amount) } : [];
  });
}

/** @param {Finding[]} findings */
export function findingList(findings) {
  const item = (/** @type {Finding} */ { tone, detail }) => h('li', `notice ${tone}`, sentence(detail));
  return findings.length > 0 && paged(findings, 8, (shown) => h('ul', 'findings', shown.map(item)));
}
