import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import {
  button,
  downloadFrom,
  inspect,
  link,
  nextJob,
  region,
  shownJob,
  shuttle,
  upload,
  useDashboard,
} from './harness.js';

const dashboard = useDashboard();
const HOSTILE = '<img src=x onerror="document.title=1">\'"</script>&amp;';

async function visitShuttle(t, changes, options) {
  const { id } = await dashboard.solve(shuttle(changes));
  const page = await dashboard.visit(t, `#/jobs/${id}`, options);
  await page.locator('.gantt-axis .day').first().waitFor();
  return page;
}

function hostilePlan(vesselId) {
  const plan = shuttle({ name: HOSTILE, reference: HOSTILE, currency: HOSTILE });
  plan.vessels[0] = { ...plan.vessels[0], id: vesselId, name: HOSTILE };
  plan.platforms[0].name = HOSTILE;
  return plan;
}

test('the Gantt chart works by pointer and by keyboard, on the plan’s clock', async (t) => {
  const page = await visitShuttle(t);
  const [first, tip] = [page.locator('.bar').first(), page.getByRole('tooltip')];
  await first.hover();
  assert.match(await tip.innerText(), /port → P1\s+Mon 7 Jun 07:00 – 08:00 \(1 h\)/);

  const width = async () => (await first.boundingBox()).width;
  const fitted = await width();
  await button(page, 'Zoom in').click();
  assert.ok(Math.abs((await width()) / fitted - 2) < 0.02);
  await page.keyboard.press('Tab');
  await page.keyboard.press('-');
  assert.ok(Math.abs((await width()) / fitted - 1) < 0.02);
  await page.keyboard.press('ArrowRight');
  await page.keyboard.press('ArrowRight');
  assert.match(await tip.innerText(), /P1: deliver 3\s+Mon 7 Jun 08:00 – 08:15 \(15 min\)/);
});

test('a trip’s departure and a stop’s people can be set without dragging', async (t) => {
  const { id } = await dashboard.solve(shuttle());
  const page = await dashboard.visit(t, `#/jobs/${id}/edit`);
  const [dialog, monday] = [page.getByRole('dialog'), page.getByRole('cell', { name: 'Tern, Mon 7 Jun' })];
  await monday.getByRole('button', { name: /^Trip of/ }).press('Enter');
  await dialog.getByLabel('Leaves no earlier than').fill('09:30');
  await button(dialog, 'Apply').click();
  await monday.getByRole('button', { name: /^10:30\s*P1 3 out/ }).click();
  await dialog.getByLabel('People to deliver').fill('2');
  await inspect(page, 'stop');
  await button(dialog, 'Apply').click();
  assert.match(
    await page.getByRole('list', { name: 'Broken rules' }).innerText(),
    /P1 needs 3 delivered on day 1, and gets 2/,
  );
  await button(page, 'Undo').click();
  await page.getByText('Keeps every rule').waitFor();
  const { result } = await nextJob(dashboard, page, () => button(page, 'Save as my own').click());
  assert.deepEqual(
    result.schedule.trips.map(({ depart }) => depart),
    ['2027-06-07T09:30:00+02:00', '2027-06-08T07:00:00+02:00'],
  );
});

test('a day on which the clocks go back is 25 hours wide', async (t) => {
  const page = await visitShuttle(t, { start: '2027-10-30' });
  const [saturday, sunday] = await page
    .locator('.gantt-axis .day')
    .evaluateAll((days) => days.map((day) => day.offsetWidth));
  assert.ok(Math.abs(sunday / saturday - 25 / 24) < 0.005);
  assert.equal(await page.getByRole('button', { name: 'port → P1, Sun 31 Oct 07:00 – 08:00' }).count(), 1);
});

test('the map shows one day’s routes, also when the plan has no positions', async (t) => {
  const page = await visitShuttle(t, { bases: [{ id: 'port' }], platforms: [{ id: 'P1' }] });
  await page.getByText('this is a diagram').waitFor();
  assert.equal(await page.locator('.route').count(), 2);
  await region(page, 'Routes').getByLabel('Day').selectOption('Tue 8 Jun');
  assert.equal(await page.locator('.route').count(), 1);
});

test('a plan with no vessels and no work has a page', async (t) => {
  const page = await visitShuttle(t, { vessels: [], transfers: [] });
  await link(page, 'Sailing list').click();
  await page.getByText('No vessel sails').waitFor();
  assert.doesNotMatch(await page.locator('main').textContent(), /undefined|NaN/);
});

test('every export format downloads', async (t) => {
  const page = await visitShuttle(t);
  const marks = {
    xlsx: /^PK/,
    csv: /Tern/,
    ics: /^BEGIN:VCALENDAR/,
    svg: /<svg/,
    geojson: /FeatureCollection/,
    json: /"objective"/,
  };
  for (const [format, mark] of Object.entries(marks)) {
    await page.getByText('Download', { exact: true }).click();
    const { name, bytes } = await downloadFrom(page, page.getByRole('button', { name: `(${format})` }));
    assert.equal(name, `Shuttle.${format}`);
    assert.match(bytes.toString(), mark);
  }
});

test('a job prints as its sailing list alone, dark on light', async (t) => {
  const page = await visitShuttle(t, {}, { colorScheme: 'dark' });
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const onScreen = await background();
  await page.emulateMedia({ media: 'print' });
  const printed = await page.locator('body').innerText();
  assert.match(
    printed,
    /^Shuttle\s.*Mon 7 Jun.*Tern.*port\s+07:00\s+3 aboard\s+P1\s+08:00\s+08:15\s+20\s+deliver 3\s+port\s+09:15/s,
  );
  assert.doesNotMatch(printed, /Timeline|Download|Breakdown/);
  assert.equal(await background(), 'rgb(255, 255, 255)');
  assert.notEqual(onScreen, await background());
});

test('nothing is wider than a tablet', async (t) => {
  const page = await visitShuttle(
    t,
    { name: 'W'.repeat(200) },
    { viewport: { width: 768, height: 1024 }, hasTouch: true },
  );
  for (const name of ['Sailing list', 'Manifests', 'Edit trips', 'What-if', 'Replan', 'Schedule', 'Jobs', 'New plan']) {
    await link(page, name).first().tap();
    await link(page, name).and(page.locator('[aria-current]')).waitFor();
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 768, name);
  }
});

test('at a tablet’s width every day keeps its heading, and no two labels of the map collide', async (t) => {
  const plan = await dashboard.api('examples/crew-transfer');
  const { id } = await dashboard.solve({ ...plan, solve: { time_limit_s: 1, threads: 1 } });
  const page = await dashboard.visit(t, `#/jobs/${id}`, {
    viewport: { width: 820, height: 1180 },
    colorScheme: 'dark',
  });
  await page.locator('.coast .land').waitFor();
  assert.deepEqual(
    (await page.locator('.gantt-axis .day').allInnerTexts()).map((day) => day.slice(0, 3)),
    ['Mon', 'Tue', 'Wed', 'Thu'],
  );
  const boxes = await page
    .locator('.map :is(text, .joined, .credit)')
    .evaluateAll((all) => all.map((each) => each.getBoundingClientRect().toJSON()));
  const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  assert.ok(boxes.length > plan.platforms.length);
  assert.deepEqual(
    boxes.filter((box) => boxes.some((other) => overlap(box, other))),
    [],
  );
  await inspect(page, 'dark');
});

test('a hostile name stays text on every page', async (t) => {
  const page = await dashboard.visit(t, '#/new');
  const staysText = async (locator) => {
    assert.ok((await locator.first().textContent()).includes(HOSTILE));
    assert.equal(await page.locator('body img[src=x], body script').count(), 0);
  };
  await upload(page, { 'plan.json': JSON.stringify(hostilePlan('__proto__')) });
  await page.getByText('Ready to solve').waitFor();
  await staysText(page.locator('h1'));
  await button(page, 'Solve').click();
  const { plan_id } = await dashboard.ended(await shownJob(page));
  await page.getByText(/(Solved in|Searched for) /).waitFor();
  await page.locator('.bar').first().hover();
  for (const selector of ['h1', '.objective', '.gantt-row .name', '#tip', '.sailings'])
    await staysText(page.locator(selector));
  assert.equal(await page.title(), `${HOSTILE} · Offing`);
  for (const [tab, selector] of [
    ['Edit trips', '.board'],
    ['Manifests', '.manifest'],
  ]) {
    await link(page, tab).click();
    await staysText(page.locator(selector));
  }

  await dashboard.api(`plans/${plan_id}/sweeps`, { patches: [{ label: HOSTILE, patch: {} }] });
  await link(page, 'Jobs').click();
  await staysText(page.locator('.lead a'));
  await page.locator('.lead a').first().click();
  await page.getByText('1 of 1 run done').waitFor();
  await staysText(page.locator('.lead a'));
});

test('the policy stops inline scripts and markup from strings', async (t) => {
  const policy = (await fetch(dashboard.url)).headers.get('content-security-policy');
  assert.match(policy, /default-src 'none'; script-src 'self'; style-src 'self';/);
  assert.doesNotMatch(policy, /unsafe/);
  const page = await dashboard.browser.newPage();
  t.after(() => page.close());
  await page.goto(dashboard.url);
  await assert.rejects(
    page.evaluate(() => (document.body.innerHTML = '<b>')),
    /TrustedHTML/,
  );
});

test('the real vis-timeline draws the vis format', async (t) => {
  const { id } = await dashboard.solve(hostilePlan('Tern'));
  const [chart, { start, end, bars }] = [
    await dashboard.api(`jobs/${id}/gantt?format=vis`),
    await dashboard.api(`jobs/${id}/gantt`),
  ];
  const page = await dashboard.browser.newPage({ viewport: { width: 1400, height: 600 } });
  t.after(() => page.close());
  await page.addScriptTag({
    path: createRequire(import.meta.url).resolve('vis-timeline/standalone/umd/vis-timeline-graph2d.min.js'),
  });
  await page.evaluate(
    ([{ items, groups }, start, end]) => {
      const box = document.body.appendChild(document.createElement('div'));
      new window.vis.Timeline(box, items, groups, { start, end, stack: false });
    },
    [chart, start, end],
  );

  await page.waitForFunction((count) => document.querySelectorAll('.vis-item.vis-range').length === count, bars.length);
  assert.deepEqual(await page.locator('.vis-label').allTextContents(), [HOSTILE]);
  assert.deepEqual(
    (await page.locator('.vis-item-content').allTextContents()).sort(),
    bars.map((bar) => bar.label).sort(),
  );
  assert.equal(await page.locator('img').count(), 0);
  await page.waitForFunction(() => {
    const [leg, call] = ['sail', 'service'].map(
      (type) => document.querySelector(`.vis-item.${type}`).getBoundingClientRect().width,
    );
    return Math.abs(leg / call - 4) < 0.1;
  });
});
