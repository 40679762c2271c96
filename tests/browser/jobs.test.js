import assert from 'node:assert/strict';
import { test } from 'node:test';
import { button, cell, inspect, link, nextJob, part, region, shownJob, shuttle, useDashboard } from './harness.js';

const dashboard = useDashboard();

/** Far too large to prove, so that it runs until it is stopped. */
function longRun() {
  const platforms = Array.from({ length: 200 }, (_, n) => ({
    id: `P${n}`,
    x_nm: 20 + ((n * n) % 61),
    y_nm: (n * 37) % 83,
  }));
  return {
    kind: 'cargo_orders',
    name: 'Long run',
    start: '2027-06-07',
    days: 14,
    bases: [{ id: 'port', x_nm: 0, y_nm: 40 }],
    platforms,
    vessels: [{ id: 'PSV', count: 8, speed_kn: 12, capacity_t: 500, cost_per_nm: 10 }],
    orders: platforms.map(({ id }, n) => ({ id, platform: id, direction: 'deliver', weight_t: 10 + (n % 23) })),
    solve: { time_limit_s: 600, gap: 0, threads: 1 },
  };
}

test('a running job appears in the list, shows its best so far, and can be stopped and kept', async (t) => {
  const page = await dashboard.visit(t, '');
  await page.getByText('Nothing in the offing').waitFor();
  const { id } = await dashboard.api('plans', longRun());
  t.after(() => dashboard.api(`jobs/${id}/cancel`, {}));
  await page.getByRole('row', { name: /Long run.*Running/ }).waitFor();
  await inspect(page, 'jobs');
  await link(page, 'Long run').click();
  await page.locator('.gantt .bar').first().waitFor();
  await page.locator('.progress .objective').waitFor();

  await button(page, 'Stop and keep').click();
  await page.getByText('Stopped after').waitFor();
  assert.equal((await dashboard.api(`jobs/${id}`)).status, 'cancelled');
  assert.equal(await page.locator('.gantt .bar').count(), (await dashboard.api(`jobs/${id}/gantt`)).bars.length);
  assert.ok(await button(page, 'Stop and keep').isHidden());
});

test('an impossible plan says why', async (t) => {
  const plan = await dashboard.api('examples/maintenance');
  Object.assign(plan.tasks[0], { required: true, work_h: 23 });
  const { id } = await dashboard.solve(plan);
  const page = await dashboard.visit(t, `#/jobs/${id}`);
  await page.getByRole('heading', { name: 'Impossible' }).waitFor();
  const [reason] = (await dashboard.api(`jobs/${id}/result`)).reasons;
  assert.ok((await region(page, 'Outcome').innerText()).includes(reason.detail.slice(1)));
});

test('an outcome never claims more than is proven', async (t) => {
  const page = await dashboard.visit(t, '');
  const cases = [
    ['optimal', 0, 'Proven best'],
    ['optimal', 0.03, 'Within 3% of the best possible'],
    ['feasible', 0.00301, 'Within 0.4% of the best possible'],
    ['feasible', 0.000001, 'Within 0.01% of the best possible'],
    ['feasible', null, 'A valid schedule'],
  ];
  const said = await page.evaluate(async (cases) => {
    const { verdict } = await import('./dashboard/words.js');
    return cases.map(([outcome, gap]) => verdict({ status: 'succeeded', outcome }, { objective: 1, gap }).words);
  }, cases);
  assert.deepEqual(
    said,
    cases.map(([, , words]) => words),
  );
});

test('a sweep shows each value’s costs side by side', async (t) => {
  const { id } = await dashboard.solve(shuttle());
  const page = await dashboard.visit(t, `#/jobs/${id}/what-if`);
  const form = region(page, 'Vary one field');
  await form.getByLabel('Field', { exact: true }).selectOption('/vessels/speed_kn');
  await form.getByLabel('Values').fill('10, -1');
  await button(form, 'Compare').click();
  assert.match(await form.getByRole('alert').innerText(), /speed_kn/);

  await inspect(page, 'what-if');
  await form.getByLabel('Values').fill('10, 20, 40');
  await button(form, 'Compare').click();
  await page.getByText('3 of 3 runs done').waitFor();
  assert.deepEqual(await page.locator('tbody strong').allInnerTexts(), ['2,800', '2,400', '2,200']);
  await page.locator('.stacks .best').waitFor();
  await inspect(page, 'sweep');
  const heights = await page
    .locator('.stacks .column')
    .evaluateAll((columns) =>
      columns.map((column) =>
        [...column.querySelectorAll('rect')].reduce((sum, block) => sum + block.height.baseVal.value, 0),
      ),
    );
  assert.deepEqual(
    heights.map((height) => Math.round((2400 * height) / heights[1])),
    [2800, 2400, 2200],
  );
});

test('a replan keeps what has sailed, and lists the changes', async (t) => {
  const { id } = await dashboard.solve(shuttle());
  const page = await dashboard.visit(t, `#/jobs/${id}/replan`);
  await page.getByLabel('From (Europe/Oslo)').fill('2027-06-07T22:00');
  await page.getByLabel('transfers, row 2, deliver').fill('many');
  await button(page, 'Replan').click();
  await page.locator('[aria-invalid=true]').waitFor();

  await button(page, 'Remove row 2 of transfers').click();
  await button(page, 'Replan').click();
  await page
    .getByText(/(Solved in|Searched for) /)
    .and(page.locator('main:has([aria-label=Changes]) *'))
    .waitFor();
  const changes = await region(page, 'Changes').innerText();
  assert.match(changes, /Replanned from Mon 7 Jun 22:00 · 1 change/);
  assert.match(changes, /Removed\s+Tern\s+Tern no longer sails port → P1 → port at Tue 8 Jun/);
  assert.match(changes, /It costs 1,200 NOK \(50%\) less than the version before/);
  assert.equal(await page.locator('.objective strong').innerText(), '1,200');
});

test('a refused replan says which kept trip is in the way, and what to do', async (t) => {
  const { id } = await dashboard.solve(shuttle());
  const page = await dashboard.visit(t, `#/jobs/${id}/replan`);
  await page.getByLabel('From (Europe/Oslo)').fill('2027-06-07T07:30');
  await page.getByLabel('Keep', { exact: true }).selectOption('trips');
  await part(page, 'Vessels');
  await cell(page, 'vessels', 1, 'seats').fill('2');
  await button(page, 'Replan').click();
  assert.match(
    await page.getByRole('alert').innerText(),
    /A trip that has left or is pinned would break a rule.*Tern.*Keep only what is done/,
  );
  assert.doesNotMatch(await page.locator('main').innerText(), /Fixed|0 rows/);
  await inspect(page, 'refused-replan');
});

test('the trips that a replanned job has sailed cannot move with the start of its copy', async (t) => {
  const { id } = await dashboard.api(`jobs/${(await dashboard.solve(shuttle())).id}/replan`, { at: 22 });
  const page = await dashboard.visit(t, `#/new/${(await dashboard.ended(id)).plan_id}`);
  await page.getByText('This plan holds 1 trip as sailed or pinned').waitFor();
  const start = page.getByLabel('Start', { exact: true });
  assert.equal(await start.isEditable(), false);
  await inspect(page, 'copy');
  await button(page, 'Release the trips').click();
  await start.fill('14.06.2027');
  const { plan } = await nextJob(dashboard, page, () => button(page, 'Solve').click());
  assert.deepEqual([plan.start, plan.fixed, plan.not_before], ['2027-06-14', undefined, undefined]);
});

test('a plan can be solved again, found by its reference, and deleted', async (t) => {
  const first = await dashboard.solve(shuttle({ reference: 'PO 7&8' }));
  const page = await dashboard.visit(t, `#/jobs/${first.id}`);
  await page.getByText('More', { exact: true }).click();
  await button(page, 'Solve again').click();
  await page.waitForURL((url) => !url.hash.includes(first.id));
  await dashboard.ended(await shownJob(page));

  await link(page, 'Jobs').click();
  await page.getByLabel('Reference', { exact: true }).and(page.getByRole('searchbox')).fill('PO 7&8');
  await page.keyboard.press('Enter');
  await page.waitForFunction(() => document.querySelectorAll('tbody tr').length === 2);
  await link(page, 'Shuttle').first().click();
  page.once('dialog', (dialog) => dialog.accept());
  await page.getByText('More', { exact: true }).click();
  await button(page, 'Delete the plan').click();
  await page.getByRole('heading', { name: 'Jobs' }).waitFor();
  assert.deepEqual((await dashboard.api(`jobs?plan_id=${first.plan_id}`)).items, []);
});
