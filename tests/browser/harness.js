// A real service on a loopback port, and a headless Chromium to visit it with.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { after, before } from 'node:test';
import { fileURLToPath } from 'node:url';
import axe from 'axe-core';
import { chromium } from 'playwright-core';

const BINARY = fileURLToPath(new URL('../../target/release/offing', import.meta.url));
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];
/** How long a test waits for something that has to happen. It guards against a hang, and measures nothing. */
const PATIENCE_MS = 60_000;

/** One service and one browser for the tests of a file. */
export function useDashboard(flags = []) {
  const dashboard = new Dashboard();
  before(() => dashboard.start(flags));
  after(() => dashboard.stop());
  return dashboard;
}

class Dashboard {
  async start(flags) {
    this.folder = mkdtempSync(join(tmpdir(), 'offing-browser-'));
    const database = `sqlite://${this.folder}/offing.db`;
    const serve = ['serve', '--listen', '127.0.0.1:0', '--database', database, '--workers', '1', ...flags];
    this.service = spawn(BINARY, serve, { env: {}, stdio: ['ignore', 'ignore', 'pipe'] });
    this.url = await announcedUrl(this.service);
    this.browser = await chromium.launch({ executablePath: findChromium(), args: FLAGS });
  }

  async stop() {
    await this.browser?.close();
    if (this.service.kill()) await once(this.service, 'exit');
    rmSync(this.folder, { recursive: true });
  }

  /**
   * Opens a page, perhaps with its clock stopped at `now`.
   * The test fails if a script throws, the policy is broken, or a request leaves the service.
   */
  async visit(t, hash, { now, ...options } = {}) {
    const context = await this.browser.newContext({
      viewport: { width: 1360, height: 900 },
      timezoneId: 'Asia/Tokyo',
      ...options,
    });
    context.setDefaultTimeout(PATIENCE_MS);
    if (now) await context.clock.setFixedTime(now);
    const [page, faults] = [await context.newPage(), []];
    page.on('pageerror', (error) => faults.push(error.stack));
    page.on('console', (message) => {
      const isExpectedRefusal =
        /status of (400|401|403|404|409|422)/.test(message.text()) && message.location().url.includes('/v1/');
      if (message.type() === 'error' && !isExpectedRefusal) faults.push(message.text());
    });
    page.on('request', (request) => new URL(request.url()).origin === this.url || faults.push(request.url()));
    t.after(async () => {
      await context.close();
      assert.deepEqual(faults, []);
    });
    await page.goto(`${this.url}/${hash}`);
    return page;
  }

  /** A GET, or a POST if there is a body. */
  async api(path, body) {
    const post = body && {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/json' },
    };
    const response = await fetch(`${this.url}/v1/${path}`, post);
    assert.ok(response.ok, `${path}: ${await response.clone().text()}`);
    return response.json();
  }

  /** Solves a plan through the API, and gives the job once it has ended. */
  async solve(plan) {
    return this.ended((await this.api('plans', plan)).id);
  }

  ended(id) {
    return this.api(`jobs/${id}?wait=60`);
  }
}

function announcedUrl(service) {
  const log = [];
  return new Promise((resolve, reject) => {
    createInterface(service.stderr).on('line', (line) => {
      log.push(line);
      const url = /"url":"([^"]+)"/.exec(line)?.[1];
      if (url) resolve(new URL(url).origin);
    });
    service.on('error', () => reject(new Error(`${BINARY} cannot be run. Build it with cargo build --release`)));
    service.on('exit', () => reject(new Error(`the service exited:\n${log.join('\n')}`)));
  });
}

function findChromium() {
  const names = ['chromium', 'chromium-browser', 'google-chrome'];
  const found = process.env.PATH.split(delimiter)
    .flatMap((folder) => names.map((name) => join(folder, name)))
    .find(existsSync);
  assert.ok(found, 'there is no chromium on PATH');
  return found;
}

export const button = (scope, name) => scope.getByRole('button', { name, exact: true });
export const link = (scope, name) => scope.getByRole('link', { name, exact: true });
export const region = (page, name) => page.getByRole('region', { name, exact: true });

/** The id of the job whose page is on show, or is about to be. */
export async function shownJob(page) {
  await region(page, 'Outcome').waitFor();
  return page.url().match(/#\/jobs\/([\w-]+)/)[1];
}

/** Does something that makes a job, and gives that job once its page shows how it ended. */
export async function nextJob(dashboard, page, act) {
  const before = /#\/jobs\/([\w-]+)/.exec(page.url())?.[1] ?? 'none';
  await act();
  await page.waitForURL(({ hash }) => hash.startsWith('#/jobs/') && !hash.includes(before));
  const id = await shownJob(page);
  await page.locator(`main:not([aria-busy]) .tabs a[href*="${id}"]`).first().waitFor();
  await button(page, 'Stop and keep').waitFor({ state: 'hidden' });
  const job = await dashboard.ended(id);
  return {
    ...job,
    plan: (await dashboard.api(`plans/${job.plan_id}`)).plan,
    result: await dashboard.api(`jobs/${id}/result`),
  };
}

/**
 * Holds the page to axe-core's rules, and sees that it shows no stray value.
 * With OFFING_SCREENSHOTS set to a folder, it also leaves pictures there, at the widths of a desktop and a tablet.
 */
export async function inspect(page, name) {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ['violations'] }));
  const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
  assert.deepEqual(
    serious.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${name}, ${id}: ${html}`)),
    [],
  );
  assert.doesNotMatch(await page.locator('body').textContent(), /undefined|NaN|\[object/);
  const [folder, desktop] = [process.env.OFFING_SCREENSHOTS, page.viewportSize()];
  for (const size of folder ? [{ width: 820, height: 1180 }, desktop] : []) {
    await page.setViewportSize(size);
    await page.waitForTimeout(200);
    const fullPage = (await page.getByRole('dialog').count()) === 0;
    await page.screenshot({ path: join(folder, `${name}-${size.width}.png`), fullPage });
  }
}

/** Opens a part of the plan in the editor. */
export function part(page, name) {
  return page.getByRole('navigation', { name: 'Parts of the plan' }).getByRole('button', { name }).click();
}

export const cell = (page, table, row, column) => page.getByLabel(`${table}, row ${row}, ${column}`, { exact: true });

/** Pastes rows as a spreadsheet puts them on the clipboard. */
export async function paste(input, rows) {
  await input.focus();
  await input.evaluate(
    (element, text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData('text/plain', text);
      element.dispatchEvent(new ClipboardEvent('paste', { clipboardData, bubbles: true, cancelable: true }));
    },
    rows.map((row) => `${row.join('\t')}\r\n`).join(''),
  );
}

/** Gives files to the one file chooser within `scope`. */
export function upload(scope, files) {
  const given = Object.entries(files).map(([name, content]) => ({
    name,
    mimeType: 'application/octet-stream',
    buffer: Buffer.from(content),
  }));
  return scope.locator('input[type=file]').setInputFiles(given);
}

export async function downloadFrom(page, control) {
  const [download] = await Promise.all([page.waitForEvent('download'), control.click()]);
  return {
    name: download.suggestedFilename(),
    bytes: Buffer.concat(await (await download.createReadStream()).toArray()),
  };
}

/**
 * One boat takes three people to one platform on each of two days. Each leg is an hour and each call 15 minutes,
 * so a day costs 1,000 of charter and 200 of sailing.
 */
export function shuttle(changes = {}) {
  return {
    kind: 'crew_transfer',
    name: 'Shuttle',
    currency: 'NOK',
    start: '2027-06-07',
    time_zone: 'Europe/Oslo',
    days: 2,
    bases: [{ id: 'port', lat: 60, lon: 5 }],
    platforms: [{ id: 'P1', lat: 60, lon: 4.3, setup_min: 15 }],
    distances: [{ from: 'port', to: 'P1', nm: 20 }],
    vessels: [{ id: 'Tern', speed_kn: 20, seats: 12, day_rate: 1000, sailing_cost_per_h: 100 }],
    transfers: [
      { platform: 'P1', day: 1, deliver: 3 },
      { platform: 'P1', day: 2, deliver: 3 },
    ],
    rules: { waiting_cost_per_day: 50, positioning_min: 0, lift_min: 0 },
    solve: { time_limit_s: 5, threads: 1 },
    ...changes,
  };
}
