// Picks the page from the address, and keeps the masthead.

import { h, fill, find, problemNotice } from './dom.js';
import { comparePage } from './pages/compare.js';
import { draftPage } from './pages/draft.js';
import { jobPage } from './pages/job.js';
import { jobsPage } from './pages/jobs.js';
import { newPlanPage } from './pages/new-plan.js';
import { sweepPage } from './pages/sweep.js';
import { clearOldEdits } from './shelf.js';

/**
 * @typedef {object} Page
 * @property {string} title
 * @property {HTMLElement} node
 * @property {(tab: string | undefined) => void} [showTab] Changes tab without loading the page again.
 */

/** @type {Map<string, (id: string, signal: AbortSignal, more?: string) => Promise<Page>>} */
const PAGES = new Map([
  ['', jobsPage],
  ['new', newPlanPage],
  ['drafts', draftPage],
  ['jobs', jobPage],
  ['compare', comparePage],
  ['sweeps', sweepPage],
]);

const main = find('main');
/** @type {{address: string, leaving: AbortController, page?: Page} | undefined} */
let current;

async function route() {
  const [name = '', id = '', tab] = location.hash.split('/').slice(1);
  const address = `${name}/${id}`;
  if (current?.address === address && current.page?.showTab) return current.page.showTab(tab);
  current?.leaving.abort();
  const leaving = new AbortController();
  current = { address, leaving };
  main.setAttribute('aria-busy', 'true');
  const page = await open(name, id, leaving.signal, tab).catch(failurePage);
  if (leaving.signal.aborted) return;
  current.page = page;
  document.title = `${page.title} · Offing`;
  fill(main, page.node);
  page.showTab?.(tab);
  main.removeAttribute('aria-busy');
  main.focus();
  scrollTo(0, 0);
  for (const link of document.querySelectorAll('.masthead nav a')) {
    link.ariaCurrent =
      link.getAttribute('href') === (['new', 'drafts'].includes(name) ? '#/new' : '#/') ? 'page' : null;
  }
}

/** @param {string} name @param {string} id @param {AbortSignal} signal */
async function open(name, id, signal, more = '') {
  const page = PAGES.get(name);
  if (!page || !/^[\w-]*$/.test(id + more)) throw new Error('there is no such page');
  return page(id, signal, more);
}

/** @param {unknown} error @returns {Page} */
function failurePage(error) {
  const title = 'This page cannot be shown';
  const retry = h('button', { onclick: route }, 'Try again');
  const ways = h('div', 'actions', retry, h('a', { class: 'button', href: '#/' }, 'All jobs'));
  return { title, node: h('div', 'stack', h('h1', '', title), problemNotice(error), ways) };
}

function keepTheme() {
  const [button, themes] = [find('#theme'), ['auto', 'light', 'dark']];
  let theme = localStorage.getItem('offing-theme') ?? 'auto';
  const apply = () => {
    document.documentElement.dataset.theme = theme;
    button.textContent = `Theme: ${theme}`;
  };
  button.addEventListener('click', () => {
    theme = themes[(themes.indexOf(theme) + 1) % themes.length];
    localStorage.setItem('offing-theme', theme);
    apply();
  });
  apply();
}

keepTheme();
addEventListener('hashchange', route);
route().then(clearOldEdits);
