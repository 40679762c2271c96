// The ways to begin a plan: blank, from an example, from files, from an earlier plan, or from a draft.

/** @import { Fields } from '../types.js' */
/** @import { DraftState } from '../plan/draft.js' */
import { Problem, download, get, post } from '../api.js';
import { asForm, ask, filePicker, takingDrops } from '../dialog.js';
import { attempt, card, field, h, heading, paged, reporting, select, table } from '../dom.js';
import { KINDS, kindOf } from '../kinds/index.js';
import { writeValue } from '../plan/cells.js';
import { marked } from '../plan/draft.js';
import { isRecord, planForm } from '../plan/schema.js';
import { blankPlan, newDraft, nextPlan } from '../plan/starts.js';
import { shelved } from '../shelf.js';
import { stamp } from '../words.js';

/**
 * @param {string} planId A stored plan to start from, if any. @param {AbortSignal} signal
 * @param {string} [part] `fleet` for its sites and fleet alone.
 */
export async function newPlanPage(planId, signal, part) {
  if (planId) {
    const { plan } = await get(`v1/plans/${planId}`, signal);
    location.replace(await newDraft({ plan: part === 'fleet' ? nextPlan(plan, await planForm(plan.kind)) : plan }));
    return { title: 'New plan', node: h('div') };
  }
  const alerts = h('div');
  const [examples, plans, drafts] = await Promise.all([
    get('v1/examples', signal),
    get('v1/plans', signal),
    shelved('plan:'),
  ]);
  const take = (/** @type {File[]} */ files) => reporting(alerts, openFiles(files));
  const words = [
    h('strong', '', 'Drop a plan here, or choose its files'),
    h('span', 'muted', 'A workbook, CSV files, JSON, or just a list of platforms'),
  ];
  const node = h(
    'div',
    'stack',
    heading('New plan', 'Start blank or from an example, or bring what you have.'),
    alerts,
    h(
      'div',
      'examples',
      [...KINDS.keys()].map((kind) => kindCard(kind, examples.items, alerts)),
    ),
    filePicker('drop', words, take, true),
    h('div', 'halves even', draftCard(drafts), earlierCard(plans.items)),
  );
  return { title: 'New plan', node: takingDrops(node, take) };
}

/** @param {DraftState} state */
async function edit(state) {
  location.hash = await newDraft(state);
}

/** @param {string} kind @param {Fields[]} examples @param {HTMLElement} alerts */
function kindCard(kind, examples, alerts) {
  const own = examples.filter((example) => example.kind === kind);
  const blank = attempt(alerts, async () => edit({ plan: blankPlan(kind, await planForm(kind)) }));
  const workbook = attempt(alerts, () => download(`v1/examples/${own[0].name}?format=xlsx`, `${own[0].name}.xlsx`));
  const links = own.map(({ name, title }) =>
    h(
      'button',
      { class: 'plain', onclick: attempt(alerts, async () => edit({ plan: await get(`v1/examples/${name}`) })) },
      title,
    ),
  );
  return h(
    'article',
    { class: 'card', 'aria-label': kindOf(kind).name },
    h('h2', '', kindOf(kind).name),
    h('p', '', kindOf(kind).question),
    h(
      'div',
      { class: 'links', role: 'group', 'aria-label': 'Examples' },
      h('small', '', links.length > 1 ? 'Examples' : 'Example'),
      links,
    ),
    h(
      'div',
      'actions',
      h('button', { class: 'primary', onclick: blank }, 'Start blank'),
      h('button', { onclick: workbook, title: 'Download the example as a workbook to fill in' }, 'Workbook'),
    ),
  );
}

/** @param {import('../shelf.js').Shelved[]} drafts */
function draftCard(drafts) {
  const list = paged(drafts, 5, (shown) =>
    table(shown, [
      [
        'Plan',
        ({ key, state: { plan } }) => [
          h('a', { href: `#/drafts/${key.split(':')[1]}` }, writeValue(plan.name) || 'Untitled plan'),
          h('small', '', kindOf(plan.kind).name),
        ],
        'lead',
      ],
      ['Changed', ({ at }) => stamp(at), 'figure'],
    ]),
  );
  return drafts.length > 0 && card('Your drafts', null, list);
}

/** The versions of one plan share a row, that of the latest. @param {Fields[]} plans */
function earlierCard(plans) {
  const groups = Map.groupBy(
    plans.filter((plan) => !plan.sweep_id),
    ({ kind, name }) => `${kind} ${name}`,
  );
  const latest = [...groups.values()].map(([plan]) => plan);
  const list = paged(latest, 5, (shown) =>
    table(shown, [
      [
        'Plan',
        ({ name, kind, created_at }) => [
          name || 'Untitled plan',
          h('small', '', `${kindOf(kind).name} · ${stamp(created_at)}`),
        ],
        'prose',
      ],
      [
        'Start with',
        ({ id }) =>
          h(
            'div',
            'joined',
            h('a', { class: 'button', href: `#/new/${id}/fleet` }, 'Sites and fleet'),
            h('a', { class: 'button', href: `#/new/${id}` }, 'A copy'),
          ),
      ],
    ]),
  );
  return latest.length > 0 && card('From an earlier plan', null, list);
}

/** @param {File[]} files */
async function openFiles(files) {
  const json = await planIn(files);
  try {
    // The service alone can tell of a key that is given twice, or say what is wrong with a kind.
    if (json)
      await post('v1/validate', files[0]).catch((error) =>
        error.status === 422 && KINDS.has(json.kind) ? null : Promise.reject(error),
      );
    await edit(json ? { plan: json } : marked(await post('v1/tables', asForm(files))));
  } catch (error) {
    if (
      json ||
      !(
        error instanceof Problem &&
        error.errors.some(({ pointer, code }) => pointer === '/kind' && code === 'missing_field')
      )
    )
      throw error;
    askForKind(files);
  }
}

/** Tables with no settings begin a blank plan. @param {File[]} files */
function askForKind(files) {
  const kind = select(
    'Kind of plan',
    [...KINDS].map(([name, kind]) => [name, kind.name]),
  );
  const begin = async () => {
    const blank = blankPlan(kind.value, await planForm(kind.value));
    const { plan, notes } = marked(await post(`v1/tables?kind=${kind.value}`, asForm(files)));
    await edit({ plan: { ...blank, ...plan }, notes });
  };
  const about = `There are tables in ${files.map(({ name }) => name).join(', ')}, but no whole plan. They can begin one, in which you fill in the rest.`;
  ask('What are you planning?', [h('p', 'muted', about), field('Kind of plan', kind)], [['Begin', begin]]);
}

/** The plan, if it is one file of JSON. The service reads all else, and says where broken JSON breaks. @param {File[]} files */
async function planIn(files) {
  try {
    const value = files.length === 1 && JSON.parse(await files[0].text());
    return isRecord(value) && !('features' in value) ? value : null;
  } catch {
    return null;
  }
}
