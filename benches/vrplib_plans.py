"""Standard routing benchmarks as `cargo_orders` plans: VRPLIB files (.vrp) and Solomon's (.txt).

A unit of distance is a mile, of time an hour, and of demand a tonne. Distances follow CVRPLIB, so that costs are the
published ones: truncated to one decimal with time windows, and otherwise rounded to whole numbers. The fleet is unlimited
unless the file states one.
"""

import itertools
import math
from pathlib import Path

import vrplib
from offing import Json

FORMATS = {".vrp": "vrplib", ".txt": "solomon"}
KNOWN_TYPES = ("CVRP", "VRPTW", "CVRPTW")
LONGEST_PLAN_DAYS = 732


def read(file: Path) -> Json:
    case = vrplib.read_instance(file, instance_format=FORMATS[file.suffix])
    if case.get("type", "VRPTW") not in KNOWN_TYPES or list(case.get("depot", [0])) != [0] or "distance" in case:
        raise SystemExit(f"{file}: only {', '.join(KNOWN_TYPES)} are read, with the depot first and no longest route")
    nodes, windows, weights = range(len(case["demand"])), case.get("time_window"), case["edge_weight"]

    def nm(a: int, b: int) -> float:
        exact = float(weights[a][b])
        return math.floor(exact + 0.5) if windows is None else math.floor(10 * exact + 1e-9) / 10

    def order(node: int) -> Json:
        row = {"id": str(node), "platform": str(node), "direction": "deliver", "weight_t": float(case["demand"][node])}
        if windows is None:
            return row
        service = case.get("service_time", 0)
        service_h = float(service if isinstance(service, int | float) else service[node])
        return row | {"earliest": float(windows[node][0]), "latest": float(windows[node][1]), "service_h": service_h}

    if windows is None:
        # Fast enough for one trip to go out and back to every customer within the longest plan.
        round_nm = sum(nm(0, node) + nm(node, 0) for node in nodes)
        speed_kn, return_by = max(10, math.ceil(round_nm / 24 / LONGEST_PLAN_DAYS)), 24.0 * LONGEST_PLAN_DAYS
    else:
        speed_kn, return_by = 1, float(windows[0][1])
    pairs = [(a, b) for a, b in itertools.permutations(nodes, 2) if a < b or nm(a, b) != nm(b, a)]
    vessel = {"id": "V", "count": int(case.get("vehicles", len(nodes) - 1)), "speed_kn": speed_kn, "max_trips": 1}
    return {
        "kind": "cargo_orders",
        "name": file.stem,
        "start": "2027-01-04",
        "days": math.ceil(return_by / 24),
        "bases": [{"id": "0"}],
        "platforms": [{"id": str(node)} for node in nodes[1:]],
        "distances": [{"from": str(a), "to": str(b), "nm": nm(a, b)} for a, b in pairs],
        "vessels": [vessel | {"capacity_t": float(case["capacity"]), "cost_per_nm": 1}],
        "orders": [order(node) for node in nodes[1:]],
        "rules": {"return_by": return_by},
    }
