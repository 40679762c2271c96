import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  button,
  downloadFrom,
  link,
  nextJob,
  part,
  region,
  shownJob,
  upload,
  shuttle,
  useDashboard,
} from './harness.js';

const dashboard = useDashboard();

/** The order for A must go. That for B costs less to leave than to deliver. */
function supplyDay(changes = {}) {
  return {
    kind: 'cargo_orders',
    name: 'Supply day',
    start: '2027-06-07',
    days: 2,
    bases: [{ id: 'port', x_nm: 0, y_nm: 0 }],
    platforms: [
      { id: 'A', x_nm: 30, y_nm: 0 },
      { id: 'B', x_nm: 60, y_nm: 0, opens: '07:00', closes: '19:00' },
    ],
    vessels: [{ id: 'PSV', speed_kn: 10, capacity_t: 100, cost_per_nm: 10, capacity: { deck_m2: 90 } }],
    orders: [
      { id: 'a', platform: 'A', direction: 'deliver', weight_t: 10, service_h: 2, load: { deck_m2: 30 } },
      { id: 'b', platform: 'B', direction: 'deliver', weight_t: 10, penalty: 5 },
    ],
    closures: [{ from: 0, until: 5 }],
    unavailable: [{ vessel: 'PSV', from: 30 }],
    solve: { time_limit_s: 5, threads: 1 },
    ...changes,
  };
}

test('the timeline shades what is closed, and the view has named loads and orders left out', async (t) => {
  const { id } = await dashboard.solve(supplyDay());
  const page = await dashboard.visit(t, `#/jobs/${id}`);
  await page.locator('.gantt .bar').first().waitFor();
  const labels = (selector) =>
    page.locator(selector).evaluateAll((bands) => bands.map((band) => band.ariaLabel.split(',')[0]));
  assert.deepEqual(await labels('.gantt-row .band'), ['PSV out of service', 'All platforms closed']);
  assert.deepEqual(await labels('.gantt-lane .band'), Array(3).fill('B closed for the night'));
  assert.match(await region(page, 'Loads').innerText(), /10 kn[^]*Deck \(m²\)\s+30 of 90/);
  assert.match(await region(page, 'Vessels out of service').innerText(), /PSV\s+Tue 8 Jun 06:00\s+Further notice/);
  assert.match(await region(page, 'Orders left out').innerText(), /1 of 2 served[^]*B, penalty 5/);
  assert.doesNotMatch(await page.locator('main').textContent(), /undefined|NaN|\[object/);
});

test('an impossible plan shows its nearest schedule, marked wherever it goes', async (t) => {
  const plan = supplyDay();
  plan.orders[1] = { id: 'anchor', platform: 'B', direction: 'deliver', weight_t: 500 };
  const { id } = await dashboard.solve(plan);
  const page = await dashboard.visit(t, `#/jobs/${id}`);
  await page.locator('.gantt .bar').first().waitFor();
  assert.match(await region(page, 'Unmet').innerText(), /does not meet the plan[^]*1 demand unmet[^]*anchor/i);
  assert.equal(await link(page, 'Replan').count(), 0);
  await page.getByText('Download', { exact: true }).click();
  const { name, bytes } = await downloadFrom(page, button(page, 'Stops (csv)'));
  assert.match(`${name} ${bytes}`, /^nearest-to-Supply-day\.csv[^]*does not meet the plan/);
  await page.emulateMedia({ media: 'print' });
  assert.ok(await page.locator('.sailings .unmet').isVisible());
});

test('the editor takes amounts by name and lists as a spreadsheet has them', async (t) => {
  const page = await dashboard.visit(t, '#/new');
  await upload(page, { 'plan.json': JSON.stringify(supplyDay()) });
  await page.getByText('Ready to solve').waitFor();
  await part(page, 'Vessels');
  await page.getByLabel('All columns').check();
  await page.getByLabel('vessels, row 1, capacity', { exact: true }).fill('deck_m2: 40; mud_m3: 2.5');
  await page.getByLabel('vessels, row 1, speeds_kn').fill('8; 10');
  await button(page, 'Solve').click();
  const job = await dashboard.ended(await shownJob(page));
  const [{ capacity, speeds_kn }] = (await dashboard.api(`plans/${job.plan_id}`)).plan.vessels;
  assert.deepEqual([capacity, speeds_kn], [{ deck_m2: 40, mud_m3: 2.5 }, [8, 10]]);
});

test('people who cannot go out on their day may be allowed to go late, and are shown ashore', async (t) => {
  const plan = shuttle();
  plan.transfers[0].closed = true;
  const page = await dashboard.visit(t, `#/jobs/${(await dashboard.solve(plan)).id}`);
  await button(page, 'Allow lateness').click();
  await page.getByLabel('Cost of each person and day late').fill('300');
  const { result } = await nextJob(dashboard, page, () => button(page.getByRole('dialog'), 'Solve again').click());
  assert.equal(result.objective, 1200 + 3 * 300);
  assert.match(await region(page, 'People still ashore').innerText(), /Mon 7 Jun\s+P1\s+3/);
});
