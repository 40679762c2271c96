// One job, live while it runs: its outcome, and tabs for the schedule and what can be done with it.

/** @import { Job, Progress, Result } from '../types.js' */
import { followJob, get, hasEnded, repeat, unless } from '../api.js';
import { fill, h, heading, problemNotice, reporting } from '../dom.js';
import { boardTab } from '../board/tab.js';
import { dayBar } from '../day/bar.js';
import { Revision } from '../day/revision.js';
import { jobActions } from '../job/actions.js';
import { manifestTab } from '../job/manifests.js';
import { shownTrips, unmetNotice } from '../job/nearest.js';
import { replanTab } from '../job/replan.js';
import { sailingList } from '../job/sailings.js';
import { scheduleTab } from '../job/schedule.js';
import { summary } from '../job/summary.js';
import { parentOf, versionLine } from '../job/versions.js';
import { whatIfTab } from '../job/whatif.js';
import { kindOf } from '../kinds/index.js';
import { planForm } from '../plan/schema.js';
import { Setting } from '../plan/setting.js';

/** @typedef {'schedule' | 'trips' | 'answer'} Need What a tab needs: a valid schedule, that or the nearest, or any end. */

/** Schedules can improve many times a second. Drawing each would take the solver's cores. */
const REDRAW_MS = 1000;

/** @param {string} id @param {AbortSignal} signal */
export async function jobPage(id, signal) {
  /** @type {Job} */
  let job = await get(`v1/jobs/${id}`, signal);
  const [{ plan }, form, parent] = await Promise.all([
    get(`v1/plans/${job.plan_id}`, signal),
    planForm(job.kind),
    parentOf(job, signal),
  ]);
  const [setting, alerts, sailings] = [new Setting(plan), h('div'), h('div', 'sailings')];
  const revision = await Revision.of(job, setting);
  const [actions, top, day] = [jobActions(job, setting, alerts), summary(setting), dayBar(revision, form)];
  const [schedule, board] = [scheduleTab(job, setting, parent, day, signal), boardTab(job, setting, signal)];
  const [manifests, versions] = [manifestTab(job, setting, signal), versionLine(job, plan, signal)];
  const [whatIf, replan] = [whatIfTab(job, setting, form.properties), replanTab(revision, form, signal)];
  const tabs = tabSet(id, [
    { name: 'schedule', label: 'Schedule', panel: schedule.node, needs: 'trips' },
    {
      name: 'edit',
      label: 'Edit trips',
      panel: board.node,
      needs: 'trips',
      open: () => reporting(alerts, board.open()),
    },
    { name: 'replan', label: 'Replan', panel: replan.node, needs: 'schedule', open: replan.open },
    { name: 'sailings', label: 'Sailing list', panel: sailings, needs: 'trips' },
    { name: 'manifests', label: 'Manifests', panel: manifests.node, needs: 'trips', open: manifests.open },
    { name: 'what-if', label: 'What-if', panel: whatIf.node, needs: 'answer' },
  ]);
  /** @type {Result | null} */
  let result = null;
  /** @type {Progress[]} */
  let history = [];
  /** @type {Job | undefined} */
  let drawn;

  async function catchUp() {
    const seen = job;
    if (seen === drawn) {
      top.showTime(seen, history);
      return REDRAW_MS / 4;
    }
    // A job does not say when its nearest schedule changes, so the result is read for as long as it has no other.
    const { objective } = seen.progress;
    const isNew =
      hasEnded(seen) || (objective === null ? seen.status === 'running' : objective !== drawn?.progress.objective);
    const earlier = JSON.stringify(result?.nearest);
    history = (await get(`v1/jobs/${id}/history`, signal)).items;
    if (isNew) result = await get(`v1/jobs/${id}/result`, signal).catch(unless(409));
    const trips = shownTrips(result);
    if (isNew && result && trips && (result.schedule || JSON.stringify(result.nearest) !== earlier)) {
      await schedule.show(result, trips);
      board.show(trips);
      manifests.show(result, trips);
      fill(sailings, unmetNotice(setting, result), sailingList(setting, trips));
    }
    const hasSchedule = Boolean(result?.schedule);
    top.show(seen, result, history);
    actions.show(seen, result);
    versions.show(seen);
    whatIf.show(hasSchedule);
    tabs.offer({ schedule: hasSchedule, trips: Boolean(trips), answer: hasSchedule || hasEnded(seen) });
    drawn = seen;
    return hasEnded(seen) ? null : REDRAW_MS;
  }

  if ((await catchUp()) !== null) {
    const live = [followJob(id, signal, (latest) => (job = latest)), repeat(signal, catchUp)];
    Promise.all(live).catch((error) => fill(alerts, problemNotice(error)));
  }
  const title = job.name || 'Untitled plan';
  const about = [kindOf(job.kind).name, job.reference, setting.calendar.span(), setting.calendar.zone];
  const sweep = job.sweep_id && [' · ', h('a', { href: `#/sweeps/${job.sweep_id}` }, 'one run of a what-if')];
  const head = heading(title, [about.filter(Boolean).join(' · '), sweep], actions.node);
  return {
    title,
    node: h('div', 'stack job', head, versions.node, tabs.nav, alerts, top.node, tabs.panels),
    showTab: tabs.show,
  };
}

/**
 * Tabs are links, so that each has an address.
 * @param {string} id @param {{name: string, label: string, panel: HTMLElement, needs: Need, open?: () => unknown}[]} tabs
 */
function tabSet(id, tabs) {
  const nav = h('nav', { class: 'tabs', 'aria-label': 'Views' });
  /** @type {string | undefined} */
  let wanted;
  /** @type {typeof tabs} */
  let offered = [];
  const draw = () => {
    const shown = offered.find(({ name }) => name === wanted) ?? offered[0];
    fill(
      nav,
      offered.map(({ name, label }) =>
        h(
          'a',
          { href: `#/jobs/${id}/${name}`, 'data-key': name, 'aria-current': name === shown.name && 'page' },
          label,
        ),
      ),
    );
    tabs.forEach((tab) => tab.panel.classList.toggle('away', tab !== shown));
    nav.classList.toggle('past-first', shown !== offered[0]);
    shown?.open?.();
  };
  return {
    nav,
    panels: tabs.map(({ panel }) => panel),
    /** @param {string | undefined} name */
    show(name) {
      wanted = name;
      draw();
    },
    /** @param {Record<Need, boolean>} has */
    offer(has) {
      const possible = tabs.filter((tab) => has[tab.needs]);
      if (possible.length === offered.length && possible.length > 0) return;
      offered = possible;
      draw();
    },
  };
}
