import assert from 'node:assert/strict';
import { test } from 'node:test';
import { button, link, region, shownJob, useDashboard } from './harness.js';

const dashboard = useDashboard();

const KINDS = [
  { kind: 'Crew transfer', view: 'Day by day', items: 'tbody tr', count: (result) => result.costs_by_day.length },
  {
    kind: 'Maintenance',
    view: 'Tasks left out',
    items: 'tbody tr',
    count: (result) => Math.min(result.left_out.length, 5),
  },
  {
    kind: 'Weekly supply',
    view: 'The week’s departures',
    items: '.dot',
    simulates: 'Weeks with a shortfall',
    count: (result) => result.visits.flatMap((visit) => visit.departure_days).length,
  },
  {
    kind: 'Cargo orders',
    view: 'Loads',
    items: '.holds',
    simulates: 'Over capacity (t)',
    count: (result) => Math.min(result.schedule.trips.length, 8),
  },
  {
    kind: 'Replenishment',
    view: 'Stock levels',
    items: 'figure',
    count: (result) => Math.min(result.stocks.length, 12),
  },
];

for (const { kind, view, items, count, simulates } of KINDS) {
  test(`${kind} goes from its example to a Gantt chart, a map and its own view`, async (t) => {
    const page = await dashboard.visit(t, '#/new');
    await page.getByRole('article', { name: kind }).getByRole('group').getByRole('button').first().click();
    await page.getByText('Ready to solve').waitFor();
    await page.getByLabel('Time limit (s)').fill('2');
    await button(page, 'Solve').click();
    const id = await shownJob(page);
    await page.getByText(/(Solved in|Searched for) /).waitFor();

    const [result, gantt] = [await dashboard.api(`jobs/${id}/result`), await dashboard.api(`jobs/${id}/gantt`)];
    assert.ok(gantt.bars.length > 0);
    assert.equal(await page.locator('.gantt .bar').count(), gantt.bars.length);
    assert.equal(await page.locator('.gantt-row').count(), gantt.rows.length);
    await page.locator('.map .route').first().waitFor();
    assert.equal(await page.locator('.map .route').count(), result.schedule.trips.length);
    assert.equal(await region(page, view).locator(items).count(), count(result));
    const objective = Number((await page.locator('.objective strong').innerText()).replaceAll(',', ''));
    assert.ok(Math.abs(objective - result.objective) <= 0.5, `${objective} is shown for ${result.objective}`);
    await link(page, 'Manifests').click();
    assert.equal(await page.getByRole('article').count(), Math.min(result.schedule.trips.length, 6));
    // Hidden tabs count too: a field that a result has renamed would show as one of these.
    assert.doesNotMatch(await page.locator('main').textContent(), /undefined|NaN|\[object/);

    // The first trip goes to the next day by keyboard, and the service's verdict on that is shown.
    await link(page, 'Edit trips').click();
    await page.getByText('As the job').waitFor();
    const trip = page.getByRole('button', { name: /^Trip of/ }).first();
    const before = await trip.getAttribute('aria-label');
    for (const key of ['Space', 'ArrowRight', 'Space']) await trip.press(key);
    await page.locator('.board:not(:has(time:text-is("…")))').waitFor();
    const after = await page.locator(':focus').getAttribute('aria-label');
    assert.equal(after.split(',')[0], before.split(',')[0]);
    assert.notEqual(after.split(',')[1], before.split(',')[1]);
    await page.keyboard.press('Control+z');
    await page.getByText('As the job').waitFor();
    assert.equal(await trip.getAttribute('aria-label'), before);

    if (!simulates) return;
    await link(page, 'What-if').click();
    await page.getByLabel('Draws', { exact: true }).fill('200');
    await button(page, 'Simulate').click();
    await page.getByText(simulates).waitFor();
    assert.doesNotMatch(await page.locator('main').innerText(), /undefined|NaN/);
  });
}
