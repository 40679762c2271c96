"""`cargo_orders` plans on PyVRP. Offing's checker costs what it finds."""

import itertools
import math
import random
import time

import pyvrp
from offing import Json, checked_objective, distance_function, one_trip_each

SCALE = 1000
"""PyVRP counts in whole numbers. Times and loads are rounded the safe way."""


def generate(orders: int, seed: int) -> Json:
    """Scattered platforms with time windows, after Solomon's random class."""
    rng = random.Random(f"{orders}/{seed}")
    places = [(35, 35)] + [(rng.randint(0, 70), rng.randint(0, 70)) for _ in range(orders)]
    sites = [{"id": f"P{n}", "x_nm": x, "y_nm": y} for n, (x, y) in enumerate(places)]
    rows = []
    for n in range(1, orders + 1):
        out = math.ceil(math.dist(places[0], places[n]))
        middle, half = rng.randint(out, 230 - out), rng.choice([15, 30, 60])
        window = {"earliest": max(0, middle - half), "latest": middle + half, "service_h": 10}
        rows.append(
            {"id": f"O{n}", "platform": f"P{n}", "direction": "deliver", "weight_t": rng.randint(1, 40)} | window
        )
    vessel = {"id": "PSV", "count": orders // 2, "speed_kn": 1, "capacity_t": 200, "cost_per_nm": 1, "max_trips": 1}
    plan = {"kind": "cargo_orders", "start": "2027-01-04", "days": 10, "vessels": [vessel], "orders": rows}
    return plan | {"bases": sites[:1], "platforms": sites[1:]}


def can_express(plan: Json) -> bool:
    """One scenario, cost by distance, one sort of vessel that sails once, and moments in hours."""
    vessel, rules = plan["vessels"][0], plan.get("rules", {})
    moments = [order.get(end, 0) for order in plan["orders"] for end in ("earliest", "latest")]
    return (
        len(plan["vessels"]) == 1
        and vessel.get("max_trips") == 1
        and not any(vessel.get(cost) for cost in ("cost_per_h", "fuel_t_per_day"))
        and not any(order.get(extra) for order in plan["orders"] for extra in ("spread", "scenario_t", "loading_h"))
        and not rules.keys() - {"return_by"}
        and not any(isinstance(moment, str) for moment in [*moments, rules.get("return_by")])
    )


def solve(plan: Json, limit_s: float) -> tuple[float, float]:
    """PyVRP's best cost, and the seconds after which it first had it, without building the model."""
    vessel, base, orders, nm = plan["vessels"][0], plan["bases"][0], plan["orders"], distance_function(plan)
    horizon = plan.get("rules", {}).get("return_by", 24 * plan["days"])
    model = pyvrp.Model()
    places = {site["id"]: model.add_location(0, 0) for site in [base, *plan["platforms"]]}
    model.add_depot(places[base["id"]])
    shift = {"tw_early": up(base.get("turnaround_h", 0)), "tw_late": down(horizon)}
    model.add_vehicle_type(vessel.get("count", 1), capacity=down(vessel["capacity_t"]), **shift)
    for order in orders:
        load = {"delivery" if order["direction"] == "deliver" else "pickup": up(order["weight_t"])}
        window = {"tw_early": up(order.get("earliest", 0)), "tw_late": down(order.get("latest", horizon))}
        model.add_client(places[order["platform"]], service_duration=up(order.get("service_h", 0)), **load, **window)
    for a, b in itertools.product(places, places):
        model.add_edge(places[a], places[b], round(SCALE * nm(a, b)), up(nm(a, b) / vessel["speed_kn"]))

    data, firsts, began = model.data(), dict[int, float](), time.perf_counter()

    def stop(best_cost: int) -> bool:
        seconds = time.perf_counter() - began
        firsts.setdefault(best_cost, seconds)
        return seconds > limit_s

    result = pyvrp.solve(data, stop, collect_stats=False)
    routes = [[visit.idx for visit in route if visit.is_client()] for route in result.best.routes()]
    return checked_objective(plan, one_trip_each(plan, routes)), firsts[min(firsts)]


def up(amount: float) -> int:
    return math.ceil(SCALE * amount - 1e-6)


def down(amount: float) -> int:
    return math.floor(SCALE * amount + 1e-6)
