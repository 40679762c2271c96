// Four days at the desk, each from end to end.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { button, cell, inspect, link, nextJob, part, paste, region, upload, useDashboard } from './harness.js';
import { supplyWeek, waves } from './plans.js';

const dashboard = useDashboard();

const versions = (page) => page.getByRole('navigation', { name: 'Versions' });
const press = (page, name, scope = page) => nextJob(dashboard, page, () => button(scope, name).click());
const shown = (amount) => Math.round(amount).toLocaleString('en-GB');

async function drag(page, source, target) {
  await target.scrollIntoViewIfNeeded();
  await source.hover();
  await page.mouse.down();
  const { x, y } = await target.boundingBox();
  await page.mouse.move(x + 40, y + 3, { steps: 3 });
  await page.mouse.up();
}

test('a newcomer plans crew changes to ten platforms of their own', async (t) => {
  const page = await dashboard.visit(t, '#/new', { now: '2027-06-01T08:00:00Z', timezoneId: 'Europe/Amsterdam' });
  await button(page.getByRole('article', { name: 'Crew transfer' }), 'Start blank').waitFor();
  await inspect(page, 'newcomer-1-start');
  await button(page.getByRole('article', { name: 'Crew transfer' }), 'Start blank').click();
  await page.getByText('Not ready yet').waitFor();
  await inspect(page, 'newcomer-2-blank');
  const settings = {
    Name: 'Den Helder shuttle',
    Currency: 'EUR',
    Start: '14 June 2027',
    Days: '2',
    'Waiting cost per day': '250',
  };
  for (const [label, text] of Object.entries(settings)) await page.getByLabel(label, { exact: true }).fill(text);

  await part(page, 'Bases');
  await inspect(page, 'newcomer-3-world');
  const base = { id: 'DHR', name: 'Den Helder', lat: '52°57\'36"N', lon: '4°46\'48"E', opens: '6:00 AM' };
  for (const [column, text] of Object.entries(base)) await cell(page, 'bases', 1, column).fill(text);

  // Nine come from a spreadsheet, one of them with a slip in its longitude.
  await part(page, 'Platforms');
  const names = ['Alk', 'Bergeend', 'Dodaars', 'Eider', 'Fuut', 'Grutto', 'Kluut', 'Lepelaar', 'Meeuw'];
  const sites = names.map((name, n) => [
    `L${n + 1}`,
    name,
    `53°${String(5 * ((n * 4) % 9)).padStart(2, '0')}'N`,
    n === 4 ? '12,6' : `4,${10 + 4 * n}`,
  ]);
  await paste(cell(page, 'platforms', 1, 'id'), [['ID', 'Name', 'Latitude', 'Longitude'], ...sites]);
  await page.getByText(/L5 .*lies on land/).waitFor();
  await inspect(page, 'newcomer-4-inland');
  await cell(page, 'platforms', 5, 'lon').fill('4,26');
  await page.getByText(/lies on land/).waitFor({ state: 'detached' });
  await page.waitForFunction(() => document.querySelectorAll('.map .site').length === 10);
  await button(page, 'Field').click();
  await page.locator('.map').click();
  await cell(page, 'platforms', 10, 'name').fill('Noordse stern');

  await part(page, 'Vessels');
  await paste(cell(page, 'vessels', 1, 'id'), [['CTV', 'Zeehond', '24 kn', 2, 24, '2 400', 210]]);
  await cell(page, 'vessels', 2, 'id').waitFor();
  await part(page, 'Transfers');
  const ids = [...sites.map(([id]) => id), 'P10'];
  const transfers = ids.map((id, n) => `${id};${14 + (n % 2)}.06.2027;${2 + (n % 3)};2`);
  await upload(page, { 'week 24.csv': ['Platform;Day;Deliver;Pick up', ...transfers].join('\n') });
  await page.getByText('Ready to solve').waitFor();

  await button(page, 'Clear').click();
  await page.getByText('Not ready yet').waitFor();
  await page.keyboard.press('Control+z');
  await page.getByText('Ready to solve').waitFor();
  await link(page, 'New plan').click();
  await page.reload();
  await link(region(page, 'Your drafts'), 'Den Helder shuttle').click();
  await part(page, 'Platforms');
  await page.locator('.coast .land').waitFor();
  await inspect(page, 'newcomer-5-ready');

  await page.getByLabel('Time limit (s)').fill('20');
  const { plan, result } = await press(page, 'Solve');
  assert.deepEqual(plan.bases, [{ id: 'DHR', name: 'Den Helder', lat: 52.96, lon: 4.78, opens: '06:00' }]);
  assert.deepEqual([plan.start, plan.platforms.length, plan.vessels[0].day_rate], ['2027-06-14', 10, 2400]);
  const clicked = plan.platforms[9];
  assert.ok(
    Math.abs(clicked.lat - 53.33) < 0.02 && Math.abs(clicked.lon - 4.26) < 0.02,
    'the click was amid the field',
  );
  assert.equal(result.figures.delivered, 29);
  await inspect(page, 'newcomer-6-schedule');

  await link(page, 'Manifests').click();
  await inspect(page, 'newcomer-7-manifests');
  await page.emulateMedia({ media: 'print' });
  await page.evaluate(() => dispatchEvent(new Event('beforeprint')));
  const sheets = await page.locator('.manifest:visible').allInnerTexts();
  assert.equal(sheets.length, result.schedule.trips.length);
  assert.match(
    sheets[0],
    /Manifest: Zeehond-\d, Mon 14 Jun.*Den Helder\s+52°57\.60′N 004°46\.80′E.*in 24 seats.*Master/s,
  );
  assert.doesNotMatch(await page.locator('body').innerText(), /Timeline|Print these/);
  await page.emulateMedia({ media: 'screen' });

  await link(page, 'New plan').click();
  await link(page, 'Sites and fleet').click();
  assert.equal(await page.getByLabel('Start', { exact: true }).inputValue(), '2027-06-16');
  assert.match(
    await page.getByRole('navigation', { name: 'Parts of the plan' }).innerText(),
    /Platforms\s+10\s+Vessels\s+1\s+Transfers\s+Weather/,
  );
});

test('a wind-farm day has a forecast, a breakdown and the roll to tomorrow', async (t) => {
  const page = await dashboard.visit(t, '#/new', { now: '2027-04-12T03:30:00Z' });
  await page.getByRole('button', { name: 'Three spring days' }).click();
  await part(page, 'Weather');
  const swell = (hour) => 0.8 + 1.5 * Math.exp(-(((hour - 62) / 7) ** 2));
  await upload(page, { 'forecast.csv': waves('2027-04-11T22:00Z', 96, swell) });
  await page.getByLabel('Wave limit (m)').fill('1.5');
  await page.getByText(/Limit 1\.5 m/).waitFor();
  await inspect(page, 'farm-1-forecast');
  await button(page, 'Use this forecast').click();
  await page.getByText('The forecast is in the plan').waitFor();
  await page.getByLabel('Time limit (s)').fill('20');
  const morning = await press(page, 'Solve');
  assert.ok(
    morning.result.schedule.trips.every(({ day }) => day < 3),
    'the third day is too rough',
  );
  assert.match(await page.getByRole('group', { name: 'Waves' }).innerText(), /up to 2\.3 m\s+Limit 1\.5 m/);
  await page.getByText('Now 05:30').waitFor();
  assert.ok((await page.locator('.gantt-row .band').count()) > 0);
  await inspect(page, 'farm-2-morning');

  await page.clock.setFixedTime('2027-04-12T08:00:00Z');
  const dialog = page.getByRole('dialog');
  const [first] = morning.result.schedule.trips.filter(({ vessel }) => vessel === 'tern');
  const { task } = first.stops.findLast(({ action }) => action === 'pick_up');
  await page.getByRole('button', { name: `Report on ${task}` }).click();
  await dialog.getByLabel('Hours lost').fill('0.25');
  await button(dialog, 'Add more first').click();
  await button(page, 'Add an urgent task').click();
  const urgent = {
    Name: 'Yaw fault',
    Platform: 'B05',
    'Work (h)': '1:30',
    Team: 'electrical: 2',
    Revenue: '9 000',
    Required: 'no',
  };
  for (const [label, text] of Object.entries(urgent)) await dialog.getByLabel(label, { exact: true }).fill(text);
  await inspect(page, 'farm-3-urgent');
  await button(dialog, 'Add more first').click();
  await page.getByText('Tasks changed').first().waitFor();
  await page.reload();
  await button(page, 'Report on Tern').click();
  await dialog.getByLabel('What has happened').selectOption('breakdown');
  await dialog.getByLabel('Back in service').fill('2027-04-13T06:00');
  await inspect(page, 'farm-4-breakdown');
  const rescue = await press(page, 'Replan', dialog);
  assert.deepEqual([rescue.parent_id, rescue.plan.not_before], [morning.id, '2027-04-12T10:00']);
  assert.deepEqual(rescue.plan.tasks.at(-1).team, { electrical: 2 });
  const workOf = ({ plan }) => plan.tasks.find(({ id }) => id === task).work_h;
  assert.equal(workOf(rescue), workOf(morning) + 0.25);
  const loss = shown(morning.result.objective - rescue.result.objective);
  assert.match(
    await region(page, 'Changes').innerText(),
    new RegExp(`It earns ${loss} EUR .*less than the version before`),
  );
  assert.match(await region(page, 'Vessels out of service').innerText(), /Tern\s+Mon 12 Apr 10:00\s+Tue 13 Apr 06:00/);
  await inspect(page, 'farm-5-rescue');

  await link(page, 'Edit trips').click();
  await page.getByText('Keeps every rule').waitFor();
  await inspect(page, 'farm-6-at-sea');
  await link(page, 'Schedule').click();
  const tomorrow = await press(page, 'Roll on to Tue 13 Apr');
  const done = rescue.result.schedule.trips
    .filter(({ day }) => day === 1)
    .flatMap(({ stops }) => stops.map(({ task }) => task));
  assert.equal(tomorrow.plan.start, '2027-04-13');
  assert.deepEqual(
    tomorrow.plan.tasks.map(({ id }) => id),
    rescue.plan.tasks.map(({ id }) => id).filter((id) => !done.includes(id)),
  );
  assert.match(await versions(page).innerText(), /First plan.*Replanned Mon 12 Apr 10:00.*Rolled to Tue 13 Apr/s);
  await page.getByText('There is no forecast after Thu 15 Apr 00:00').waitFor();
  await inspect(page, 'farm-7-tomorrow');
});

test('a supply day has a storm, one order too many and a dragged stop', async (t) => {
  const first = await dashboard.solve(supplyWeek());
  const page = await dashboard.visit(t, `#/jobs/${first.id}`, { now: '2027-11-07T23:00:00Z' });
  const dialog = page.getByRole('dialog');
  await button(page, 'Bring in a forecast').click();
  await upload(dialog, {
    'storm.csv': waves('2027-11-07T22:00Z', 80, (hour) => 1.8 + 3.4 * Math.exp(-(((hour - 12) / 11) ** 2))),
  });
  await dialog.getByLabel('Wave limit (m)').fill('4');
  await dialog.getByText(/Limit 4 m/).waitFor();
  await inspect(page, 'supply-1-storm');
  const storm = await press(page, 'Replan', dialog);
  const [closure] = storm.plan.closures;
  const starts = storm.result.schedule.trips.flatMap(({ stops }) => stops.map(({ start }) => Date.parse(start)));
  assert.ok(starts.every((start) => start >= Date.parse(closure.until)));
  await page
    .getByRole('img', { name: /All platforms closed/ })
    .first()
    .waitFor();
  assert.match(await region(page, 'Loads').innerText(), /Deck \(m²\)\s+340 of 600\s+Mud \(m³\)\s+110 of 200/);
  await inspect(page, 'supply-2-replanned');

  await button(page, 'Add an urgent order').click();
  const urgent = { Id: 'pump', Platform: 'S', 'Weight (t)': '30 t', 'Service (h)': '1', Latest: '8.11.2027 12:00' };
  for (const [label, text] of Object.entries(urgent)) await dialog.getByLabel(label, { exact: true }).fill(text);
  assert.equal((await press(page, 'Replan', dialog)).outcome, 'infeasible');
  assert.match(await region(page, 'Unmet').innerText(), /1 demand unmet.*pump/is);
  await inspect(page, 'supply-3-too-many');
  await button(page, 'Make it optional').click();
  await dialog.getByLabel('Cost of leaving it out').fill('5000');
  await inspect(page, 'supply-4-mend');
  const mended = await press(page, 'Solve again', dialog);
  assert.equal(shown(mended.result.objective), shown(storm.result.objective + 5000));

  await link(page, 'Edit trips').click();
  const stop = (order) => page.getByRole('button', { name: `deliver ${order}` });
  const teist = page.getByRole('cell', { name: 'Teist, Tue 9 Nov' });
  await drag(page, stop('mud'), teist);
  await page.getByText('Breaks 1 rule').waitFor();
  assert.match(await teist.innerText(), /deliver mud.*Teist.*mud_m3/s);
  assert.ok(await button(page, 'Save as my own').isDisabled());
  await inspect(page, 'supply-5-broken');
  await button(page, 'Undo').click();
  await page.getByText('As the job').waitFor();
  await drag(page, stop('food'), teist);
  await page.locator('.launch .pill', { hasText: '+' }).waitFor();
  const cost = await page.locator('.launch .objective strong').innerText();
  await teist.getByRole('button', { name: /^Pin/ }).click();
  await page.reload();
  await teist.getByText('Pinned').waitFor();
  await inspect(page, 'supply-6-dragged');

  const pinned = await press(page, 'Keep 1 pinned trip, solve the rest');
  const own = pinned.result.schedule.trips.find(({ vessel }) => vessel === 'teist');
  assert.deepEqual([own.depart.slice(0, 10), own.stops[0].order, pinned.outcome], ['2027-11-09', 'food', 'optimal']);
  assert.ok(
    pinned.result.objective > mended.result.objective && pinned.result.objective < Number(cost.replace(',', '')) + 1,
  );
  assert.match(await versions(page).innerText(), /First plan.*Replanned.*no schedule.*Plan changed.*Trips pinned/s);
  assert.match(await region(page, 'Outcome').innerText(), /among the schedules that keep what has sailed or is pinned/);
  await link(page, 'Sailing list').click();
  assert.match(await page.locator('.sailings').innerText(), /Sei.*deliver food: 100 t, 100\sm²\sdeck/);
  await inspect(page, 'supply-7-sailings');
  await link(page, 'Manifests').click();
  await inspect(page, 'supply-8-manifests');
});

test('a manager compares the manual plan with the solver’s', async (t) => {
  const best = await dashboard.solve(supplyWeek({ name: 'Week 45', reference: 'W45' }));
  const page = await dashboard.visit(t, `#/jobs/${best.id}/edit`);
  await page.getByText('As the job').waitFor();
  const manual = [
    'trip,vessel,from,site,order',
    '1,skarv,TAN,N,casing',
    '1,,,V,tools',
    '1,,,V,mud',
    '1,,,TAN,',
    '2,teist,TAN,S,food',
    '2,,,TAN,',
  ];
  await upload(page, { 'as we sail it.csv': manual.join('\n') });
  await page.locator('.launch .pill', { hasText: '+' }).waitFor();

  // The two stops at Vågehval change places, by keyboard.
  const mud = page.getByRole('button', { name: 'deliver mud' });
  for (const key of ['Space', 'ArrowUp', 'Space']) await mud.press(key);
  const own = await press(page, 'Save as my own');
  assert.equal(own.result.stats.method, 'manual');
  const orders = own.result.schedule.trips.find(({ vessel }) => vessel === 'skarv').stops.map(({ order }) => order);
  assert.deepEqual(orders, ['casing', 'mud', 'tools', undefined]);
  assert.match(await versions(page).innerText(), /First plan.*Own schedule/s);
  await inspect(page, 'manager-1-own');

  await link(page, 'Compare').click();
  const extra = shown(own.result.objective - best.progress.objective);
  assert.match(
    await page.locator('.verdict').innerText(),
    new RegExp(`^A costs ${extra} NOK \\(\\d+%\\) more than B. It is proven that no schedule costs less than`),
  );
  assert.match(await region(page, 'Figures').innerText(), /Trips\s+2\s+1\s+\+1/);
  assert.match(await region(page, 'From B to A').innerText(), /Teist now sails Tananger → Sei → Tananger/);
  const days = (side) =>
    region(page, `Timeline of ${side}`)
      .locator('.gantt-sheet')
      .evaluate((sheet) => sheet.offsetWidth);
  await button(region(page, 'Timeline of A'), 'Zoom in').click();
  assert.ok(Math.abs((await days('A')) / (await days('B')) - 1) < 0.01, 'the timelines zoom together');
  await inspect(page, 'manager-2-compare');
  await link(page, 'Swap sides').click();
  await page.getByText(`A costs ${extra} NOK`).and(page.locator(':text("less than B")')).waitFor();
});
