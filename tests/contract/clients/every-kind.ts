// Posts a plan of each kind through the generated client, reads the kind's own fields, and replans.

import assert from 'node:assert/strict';
import process from 'node:process';
import createClient from 'openapi-fetch';
import { examples } from './examples.js';
import type { components, paths } from './offing.js';

type Schemas = components['schemas'];
const api = createClient<paths>({ baseUrl: process.argv[2] });
const solve: Schemas['Solve'] = { time_limit_s: 1, threads: 1, gap: 0.5 };
const sum = (numbers: number[]) => numbers.reduce((total, number) => total + number, 0);

function answer<T>({ data, error }: { data?: T; error?: Schemas['Problem'] }): T {
  assert.ok(data, JSON.stringify(error));
  return data;
}

async function resultOf(id: string): Promise<Schemas['Result']> {
  answer(await api.GET('/v1/jobs/{id}', { params: { path: { id }, query: { wait: 60 } } }));
  return answer(await api.GET('/v1/jobs/{id}/result', { params: { path: { id }, query: { times: 'hours' } } }));
}

/** Holds two of the kind's own fields against each other, and gives a patch to a plan of that kind. */
function read(result: Schemas['Result']): Schemas['Patch'] {
  assert.ok(result.schedule && result.figures);
  switch (result.kind) {
    case 'crew_transfer': {
      const stops = result.schedule.trips.flatMap((trip) => trip.stops);
      assert.equal(sum(stops.map((stop) => stop.deliver ?? 0)), result.figures.delivered);
      // @ts-expect-error: this is another kind's.
      assert.equal(stops[0].task, undefined);
      return { rules: { waiting_cost_per_day: 400 } } satisfies Schemas['CrewTransferPatch'];
    }
    case 'maintenance': {
      const done = result.schedule.trips.flatMap((trip) => trip.stops).filter((stop) => stop.action === 'drop_off');
      assert.equal(new Set(done.map((stop) => stop.task)).size, result.figures.tasks_done);
      assert.ok(result.left_out?.some((row) => row.task === 'WO-114'));
      return [{ op: 'replace', path: '/vessels/*/cost_per_nm', value: 30 }];
    }
    case 'weekly_supply':
      assert.equal(sum(result.fleet?.map((vessel) => vessel.voyages) ?? []), result.schedule.trips.length);
      return { name: null };
    case 'cargo_orders': {
      const served = result.schedule.trips.flatMap((trip) => trip.stops).filter((stop) => stop.order);
      assert.equal(served.length, result.figures.orders_served);
      return [{ op: 'remove', path: '/name' }];
    }
    case 'replenishment':
      assert.equal(sum(result.stocks?.map((stock) => stock.days_short) ?? []), result.figures.stock_days_short);
      return [{ op: 'copy', from: '/name', path: '/reference' }];
  }
}

for (const plan of examples) {
  const job = answer(await api.POST('/v1/plans', { body: { ...plan, solve } }));
  const [result, params] = [await resultOf(job.id), { path: { id: job.id } }];
  const patch = read(result);

  const gantt = answer(await api.GET('/v1/jobs/{id}/gantt', { params }));
  assert.ok(gantt.bars?.some((bar) => bar.type === 'sail'));
  const vis = answer(await api.GET('/v1/jobs/{id}/gantt', { params: { ...params, query: { format: 'vis' } } }));
  assert.equal((vis as Schemas['VisChart']).items.length, gantt.bars?.length);

  if (plan.kind === 'weekly_supply' || plan.kind === 'cargo_orders') {
    const draws = answer(await api.POST('/v1/jobs/{id}/simulations', { params, body: { draws: 20 } }));
    assert.ok((draws.kind === 'weekly_supply' ? draws.total_cost.mean : draws.trips[0].fuel_t.high) > 0);
  }

  assert.ok(result.schedule);
  const [{ vessel, depart }] = result.schedule.trips;
  const events: Schemas['Event'][] = plan.kind === 'weekly_supply' ? [] : [{ type: 'delay', vessel, hours: 0.01 }];
  const body = { at: Number(depart) + 0.01, events, patch };
  const replanned = await resultOf(answer(await api.POST('/v1/jobs/{id}/replan', { params, body })).id);
  assert.ok(replanned.changes?.every((change) => plan.vessels.some(({ id }) => change.vessel.startsWith(id))));
  console.log(replanned.kind);
}
