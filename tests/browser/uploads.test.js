import assert from 'node:assert/strict';
import { test } from 'node:test';
import { button, cell, downloadFrom, nextJob, part, paste, region, shuttle, upload, useDashboard } from './harness.js';

const dashboard = useDashboard();
const remark = (input) => input.locator('xpath=ancestor::tr/following-sibling::tr[1]').innerText();
const solve = (page) => nextJob(dashboard, page, () => button(page, 'Solve').click());

async function open(t, files) {
  const page = await dashboard.visit(t, '#/new');
  await upload(page, files);
  return page;
}

test('mistakes in a JSON file stand under their rows, and can be put right there', async (t) => {
  const plan = shuttle();
  plan.transfers[1].platform = 'P9';
  plan.vessels[0].seats = -4;
  const page = await open(t, { 'plan.json': JSON.stringify(plan) });
  await button(page, '2 mistakes').click();
  assert.match(await remark(cell(page, 'vessels', 1, 'seats')), /seats/);
  await page.locator(':focus[aria-invalid=true]').fill('12');
  await button(page, '1 mistake').click();
  assert.match(await remark(cell(page, 'transfers', 2, 'platform')), /"P9"/);
  await page.locator(':focus[aria-invalid=true]').fill('P1');
  await page.getByText('Ready to solve').waitFor();
  assert.equal((await solve(page)).progress.objective, 2400);
});

test('CSV files open in the editor with their mistakes, and a cell that may be read in two ways is asked about', async (t) => {
  const page = await open(t, {
    'settings.csv': 'field,value\nkind,crew_transfer\nstart,2027-06-07\ndays,40\nrules.waiting_cost_per_day,50\n',
    'bases.csv': 'id,lat,lon\nport,60,5\n',
    'platforms.csv': 'id,lat,lon,owner\nP1,60,4.3,us\n',
    'vessels.csv': 'id,speed_kn,seats,day_rate,sailing_cost_per_h\nTern,20,12,1000,100\n',
    'transfers.csv': 'platform,day,deliver\nP1,07/06/2027,3\n',
  });
  assert.match(await region(page, 'Notes on the import').innerText(), /platforms\.csv, row 1, column D: .*"owner"/i);
  await button(page, '1 mistake').click();
  assert.match(await remark(cell(page, 'transfers', 1, 'day')), /2027-06-07/);
  await cell(page, 'transfers', 1, 'day').fill('7 June 2027');
  assert.equal((await solve(page)).plan.transfers[0].day, '2027-06-07');
});

test('a lone list of platforms begins a plan, whose columns of positions outlast its rows', async (t) => {
  const page = await open(t, { 'ours.csv': 'Id;Latitude;Longitude\nA;60,1;4,2\nB;60,2;4,1\n' });
  await page.getByLabel('Kind of plan').selectOption('maintenance');
  await button(page, 'Begin').click();
  await part(page, 'Platforms');
  assert.equal(await cell(page, 'platforms', 2, 'lat').inputValue(), '60.2');
  await button(page, 'Clear').click();
  await cell(page, 'platforms', 1, 'id').pressSequentially('C7');
  await paste(cell(page, 'platforms', 1, 'lat'), [["55°30'N", "7°45'E"]]);
  await page.locator('.map .site').waitFor();
  assert.deepEqual(
    await page.locator('.cells tbody tr:first-child input').evaluateAll((all) => all.map(({ value }) => value)),
    ['C7', '', '55.5', '7.75'],
  );
});

test('a long table can be searched, a column pasted over it, and a row added', async (t) => {
  const transfers = Array.from({ length: 60 }, (_, day) => ({ platform: 'P1', day: day + 1, deliver: 1 }));
  const page = await open(t, { 'plan.json': JSON.stringify(shuttle({ days: 61, transfers })) });
  await part(page, 'Transfers');
  await paste(cell(page, 'transfers', 2, 'deliver'), [[4], [''], [6]]);
  await page.waitForFunction(() => document.querySelector('[data-cell="/transfers/3/deliver"]').value === '6');
  await page.getByRole('searchbox').pressSequentially('p1 47');
  assert.deepEqual(await page.getByRole('rowheader').allInnerTexts(), ['47', 'New']);
  await cell(page, 'transfers', 61, 'platform').pressSequentially('P1');
  await page.getByText('Not ready yet').waitFor();
  await cell(page, 'transfers', 61, 'day').fill('61');
  await page.getByText('Ready to solve').waitFor();
  const { plan } = await solve(page);
  assert.deepEqual(
    plan.transfers.slice(0, 5).map(({ deliver }) => deliver),
    [1, 4, undefined, 6, 1],
  );
  assert.deepEqual(plan.transfers[60], { platform: 'P1', day: 61 });
});

test('broken JSON is refused with its line', async (t) => {
  const page = await open(t, { 'plan.json': '{\n"kind": "maintenance",\n"days": }' });
  assert.match(await page.locator('.notice').innerText(), /line 3/);
});

test('an example’s workbook can be downloaded, dropped back in, edited and solved', async (t) => {
  const page = await dashboard.visit(t, '#/new');
  const { name, bytes } = await downloadFrom(
    page,
    button(page.getByRole('article', { name: 'Maintenance' }), 'Workbook'),
  );
  const dataTransfer = await page.evaluateHandle(
    ([name, content]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([new Uint8Array(content)], name));
      return transfer;
    },
    [name, [...bytes]],
  );
  await page.dispatchEvent('.drop', 'drop', { dataTransfer });
  await page.getByText('Ready to solve').waitFor();
  await part(page, 'Tasks');
  await cell(page, 'tasks', 1, 'work_h').fill('2:30');
  await page.getByLabel('Time limit (s)').fill('0.3');
  assert.equal((await solve(page)).plan.tasks[0].work_h, 2.5);
});
