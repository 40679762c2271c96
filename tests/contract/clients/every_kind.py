"""Posts a plan of each kind through the generated client, reads the kind's own fields, and replans."""

import json
import sys
from pathlib import Path
from typing import TypeVar, assert_never

from offing_client import AuthenticatedClient, models
from offing_client.api.jobs import get_job
from offing_client.api.plans import create_plan
from offing_client.api.results import get_gantt, get_result
from offing_client.api.what_if import create_simulation, replan_job
from offing_client.types import Unset

T = TypeVar("T")
Plan = (
    models.CrewTransferPlan
    | models.MaintenancePlan
    | models.WeeklySupplyPlan
    | models.CargoOrdersPlan
    | models.ReplenishmentPlan
)
Result = (
    models.CrewTransferResult
    | models.MaintenanceResult
    | models.WeeklySupplyResult
    | models.CargoOrdersResult
    | models.ReplenishmentResult
)
PLANS: dict[str, type[Plan]] = {
    "crew-transfer": models.CrewTransferPlan,
    "maintenance": models.MaintenancePlan,
    "weekly-supply": models.WeeklySupplyPlan,
    "cargo-orders": models.CargoOrdersPlan,
    "replenishment": models.ReplenishmentPlan,
}
client = AuthenticatedClient(sys.argv[1], token="unused")


def given(value: T | Unset | models.Problem | None) -> T:
    assert value is not None and not isinstance(value, Unset | models.Problem), value
    return value


def result_of(job_id: str) -> Result:
    given(get_job.sync(job_id, client=client, wait=60))
    result = get_result.sync(job_id, client=client, times=models.GetResultTimes.HOURS)
    assert isinstance(result, Result), result
    return result


def read(result: Result, replan: models.ReplanRequest) -> None:
    """Holds two of the kind's own fields against each other, and gives the replan a patch for that kind."""
    match result:
        case models.CrewTransferResult():
            delivered = sum(stop.deliver or 0 for trip in given(result.schedule).trips for stop in trip.stops)
            assert delivered == given(result.figures).delivered
            replan.patch = models.CrewTransferPatch(rules=models.CrewTransferPatchRules(waiting_cost_per_day=400))
        case models.MaintenanceResult():
            done = {stop.task for trip in given(result.schedule).trips for stop in trip.stops if stop.task}
            assert len(done) == given(result.figures).tasks_done
            assert "WO-114" in [row.task for row in given(result.left_out)]
            replan.patch = [models.ValueOperation(models.ValueOperationOp.REPLACE, "/vessels/*/cost_per_nm", 30)]
        case models.WeeklySupplyResult():
            assert sum(vessel.voyages for vessel in given(result.fleet)) == len(given(result.schedule).trips)
            replan.patch, replan.events = models.WeeklySupplyPatch(name=None), []
        case models.CargoOrdersResult():
            served = [stop.order for trip in given(result.schedule).trips for stop in trip.stops if stop.order]
            assert len(served) == given(result.figures).orders_served
            replan.patch = [models.RemoveOperation(models.RemoveOperationOp.REMOVE, "/name")]
        case models.ReplenishmentResult():
            assert sum(stock.days_short for stock in given(result.stocks)) == given(result.figures).stock_days_short
        case _:
            assert_never(result)


for name, form in PLANS.items():
    solve = {"time_limit_s": 1, "threads": 1, "gap": 0.5}
    plan = form.from_dict(json.loads(Path(f"examples/{name}.json").read_text()) | {"solve": solve})
    job = given(create_plan.sync(client=client, body=plan))
    result = result_of(job.id)

    gantt = get_gantt.sync(job.id, client=client)
    assert isinstance(gantt, models.Gantt) and models.GanttActivity.SAIL in [bar.type_ for bar in gantt.bars]
    simulation = create_simulation.sync(job.id, client=client, body=models.SimulationRequest(draws=20))
    if isinstance(result, models.WeeklySupplyResult):
        assert isinstance(simulation, models.WeeklySupplySimulation) and simulation.total_cost.mean > 0
    if isinstance(result, models.CargoOrdersResult):
        assert isinstance(simulation, models.CargoOrdersSimulation) and simulation.trips[0].fuel_t.high > 0

    assert not isinstance(result.schedule, Unset)
    trip = result.schedule.trips[0]
    delay = models.DelayEvent(models.DelayEventType.DELAY, trip.vessel, 0.01)
    replan = models.ReplanRequest(at=float(trip.depart) + 0.01, events=[delay])
    read(result, replan)
    replanned = result_of(given(replan_job.sync(job.id, client=client, body=replan)).id)
    fleet = tuple(vessel.id for vessel in plan.vessels)
    assert all(change.vessel.startswith(fleet) for change in given(replanned.changes))
    print(replanned.kind)
