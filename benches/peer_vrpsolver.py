"""`cargo_orders` plans on VRPSolverEasy, with its CLP. Offing's checker costs what it finds."""

import itertools
import multiprocessing
import os
import tempfile
import time

import peer_pyvrp
from offing import Json, checked_objective, distance_function, one_trip_each
from VRPSolverEasy import Model

PROVEN = (0, 2)
"""Its statuses for an optimum, and for no schedule under the cut-off."""
GRACE_S = 5


def can_express(plan: Json) -> bool:
    """As for PyVRP, with one delivery of whole tonnes at each platform, and no time in port."""
    orders = plan["orders"]
    return (
        peer_pyvrp.can_express(plan)
        and len({order["platform"] for order in orders}) == len(orders)
        and all(order["direction"] == "deliver" and float(order["weight_t"]).is_integer() for order in orders)
        and not plan["bases"][0].get("turnaround_h")
    )


def prove(plan: Json, cut_off: float, limit_s: float) -> tuple[float, float] | None:
    """The optimum and the seconds that its proof took, if it came in time. It needs a cut-off, as it has no search."""
    # It may overrun its limit, and writes a file where it runs, so it has a process and a folder of its own.
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, spawn.Pool(1, os.chdir, (folder,)) as pool:
        try:
            status, routes, seconds = pool.apply_async(solve, (plan, cut_off, limit_s)).get(limit_s + GRACE_S)
        except multiprocessing.TimeoutError:
            return None
    if status not in PROVEN or seconds > limit_s:
        return None
    return checked_objective(plan, one_trip_each(plan, routes)) if routes else cut_off, seconds


def solve(plan: Json, cut_off: float, limit_s: float) -> tuple[int, list[list[int]], float]:
    """Its status, the orders of each route, and its seconds without building the model."""
    vessel, orders, nm, model = plan["vessels"][0], plan["orders"], distance_function(plan), Model()
    is_timed = any("latest" in order for order in orders)
    horizon = plan.get("rules", {}).get("return_by", 24 * plan["days"]) if is_timed else 0
    fleet = {"capacity": int(vessel["capacity_t"]), "max_number": vessel.get("count", 1), "tw_end": horizon}
    model.add_vehicle_type(1, start_point_id=0, end_point_id=0, var_cost_dist=vessel["cost_per_nm"], **fleet)
    model.add_depot(0, tw_end=horizon)
    for number, order in enumerate(orders, 1):
        service_h = order.get("service_h", 0) if is_timed else 0
        # Its windows close when the service ends.
        window = {"tw_begin": order.get("earliest", 0), "tw_end": order.get("latest", horizon) + service_h}
        model.add_customer(number, service_time=service_h, demand=int(order["weight_t"]), **window)
    sites = list(enumerate([plan["bases"][0]["id"], *(order["platform"] for order in orders)]))
    for (a, origin), (b, destination) in itertools.permutations(sites, 2):
        miles, is_even = nm(origin, destination), nm(origin, destination) == nm(destination, origin)
        if a < b or not is_even:
            model.add_link(a, b, is_directed=not is_even, distance=miles, time=is_timed * miles / vessel["speed_kn"])
    model.set_parameters(time_limit=limit_s, upper_bound=cut_off, print_level=-2)
    # Its library prints whatever the level is, which would break the table.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    began = time.perf_counter()
    model.solve()
    routes = [[point - 1 for point in route.point_ids if point] for route in model.solution.routes]
    return model.status, routes, time.perf_counter() - began
