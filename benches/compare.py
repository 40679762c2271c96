#!/usr/bin/env python3
"""Compares `auto` with `milp`, PyVRP, VRPSolverEasy and CP-SAT, and prints Markdown.

It takes seeded plans, or your own files: plans, VRPLIB files (.vrp) and Solomon's (.txt).

The peers come from benches/requirements.txt. Run it on a quiet machine.
"""

import argparse
import json
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from statistics import geometric_mean, median

from offing import Json, Run, first_replanned_s, generate, solve, table, vessel_names

KINDS = ["crew_transfer", "maintenance", "weekly_supply", "cargo_orders", "replenishment"]
LIMITS_S = {"breakdown": 2, "everyday": 2, "tenfold": 5, "pyvrp": 3, "vrpsolver": 30}
SUFFIXES = (".json", ".vrp", ".txt")
Rows = Iterator[list[object]]


@dataclass
class Suite:
    kinds: list[str]
    seeds: int
    limit_s: float
    files: list[Path]
    jobs: int
    """How many plans are solved side by side against VRPSolverEasy."""
    other: str | None
    """Another build of Offing."""

    def plans(self, kind: str, size: str) -> list[Json]:
        if not self.files:
            return [generate(kind, size, seed) for seed in range(1 if size in ("large", "tenfold") else self.seeds)]
        documents = map(read, self.files)
        return [plan for plan in documents if isinstance(plan, dict) and plan.get("kind") == kind]

    def time_to_proof(self, run: Run) -> float:
        return run.result["stats"]["elapsed_s"] if run.is_proven else self.limit_s


def read(file: Path) -> object:
    if file.suffix == ".json":
        return json.loads(file.read_text())
    import vrplib_plans

    return vrplib_plans.read(file)


def files_of(path: Path) -> list[Path]:
    return sorted(file for file in path.rglob("*") if file.suffix in SUFFIXES) if path.is_dir() else [path]


def quality(run: Run) -> str:
    objective, gap = run.result["objective"], run.result["gap"]
    if objective is None:
        return str(run.result["status"])
    return f"{objective:.0f} ({'no bound' if gap is None else f'gap {gap:.2%}'})"


def require_agreement(kind: str, one: Run, other: Run) -> None:
    a, b = one.result["objective"] or 0, other.result["objective"] or 0
    if one.is_proven and other.is_proven and abs(a - b) > 2e-4 * abs(a) + 1e-4:
        raise SystemExit(f"{kind}: one run proves {a}, and another {b}")


def proofs(suite: Suite) -> Rows:
    for kind in suite.kinds:
        if not (plans := suite.plans(kind, "paper")):
            continue
        autos, milps = ([solve(plan, method, suite.limit_s, 1) for plan in plans] for method in ("auto", "milp"))
        for auto, milp in zip(autos, milps, strict=True):
            require_agreement(kind, auto, milp)
        means = [geometric_mean(map(suite.time_to_proof, runs)) for runs in (autos, milps)]
        proven = [f"{sum(run.is_proven for run in runs)} of {len(runs)}" for runs in (autos, milps)]
        yield [
            f"`{kind}`",
            proven[0],
            f"{means[0]:.3f} s",
            proven[1],
            f"{means[1]:.2f} s",
            f"{means[1] / means[0]:.0f}",
        ]


def everyday(suite: Suite) -> Rows:
    for kind in suite.kinds:
        if runs := [solve(plan, "auto", suite.limit_s, 2) for plan in suite.plans(kind, "everyday")]:
            gaps = [1.0 if run.result["gap"] is None else run.result["gap"] for run in runs if not run.is_proven]
            left = [f"{median(gaps):.2%}", f"{max(gaps):.2%}"] if gaps else ["-", "-"]
            yield [f"`{kind}`", f"{len(runs) - len(gaps)} of {len(runs)}", *left]


def other_build(suite: Suite) -> Rows:
    """The plans that the other build proves, each solved by both in turn."""
    for kind in suite.kinds if suite.other else []:
        ratios, proven = [], 0
        for plan in suite.plans(kind, "paper"):
            if (theirs := solve(plan, "auto", suite.limit_s, 2, str(suite.other))).is_proven:
                ours = solve(plan, "auto", suite.limit_s, 2)
                require_agreement(kind, ours, theirs)
                ratios.append(ours.seconds / theirs.seconds)
                proven += ours.is_proven
        if ratios:
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            yield [f"`{kind}`", f"{proven} of {len(ratios)}", f"{geometric_mean(ratios):.2f}", spread]


def equal_time(suite: Suite) -> Rows:
    for kind in suite.kinds:
        for plan in suite.plans(kind, "large"):
            yield [f"`{kind}`", *(quality(solve(plan, method, suite.limit_s, 1)) for method in ("auto", "milp"))]


def threads(suite: Suite) -> Rows:
    """Runs that one thread proves, and takes over a second to."""
    for kind in suite.kinds:
        plans = suite.plans(kind, "hard")
        ones = [(plan, solve(plan, "auto", suite.limit_s, 1)) for plan in plans]
        slow = [(plan, one) for plan, one in ones if one.is_proven and one.seconds > 1]
        ratios = [one.seconds / solve(plan, "auto", suite.limit_s, 2).seconds for plan, one in slow]
        figures = [f"{geometric_mean(ratios):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}"] if ratios else ["-", "-"]
        yield [f"`{kind}`", f"{len(slow)} of {len(plans)}", *figures]


def tenfold(suite: Suite) -> Rows:
    for kind in suite.kinds:
        for plan in suite.plans(kind, "tenfold"):
            run = solve(plan, "auto", suite.limit_s, 2)
            first = run.result["stats"]["first_schedule_s"]
            overrun = f"{max(0, run.seconds - suite.limit_s):.2f} s"
            yield [f"`{kind}`", "none" if first is None else f"{first:.2f} s", overrun, f"{run.mib:.0f}", quality(run)]


def breakdown(suite: Suite) -> Rows:
    """The vessel of the first trip breaks down for a day at its first stop, and a spare of its sort is in port."""
    for kind, name, rows in (("maintenance", "tasks", 60), ("cargo_orders", "orders", 40)):
        times = []
        for seed in range(suite.seeds if kind in suite.kinds else 0):
            plan = generate(kind, "large" if kind == "maintenance" else "tenfold", seed)
            plan[name] = plan[name][:rows]
            if not (trips := solve(plan, "auto", suite.limit_s, 1).result.get("schedule", {}).get("trips")):
                continue
            vessel, at = trips[0]["vessel"], datetime.fromisoformat(trips[0]["stops"][0]["start"])
            row = next(row for row in plan["vessels"] if vessel in vessel_names(row))
            plan["vessels"].append(row | {"id": "spare", "count": 1})
            events = [{"type": "breakdown", "vessel": vessel, "until": (at + timedelta(days=1)).isoformat()}]
            times.append(first_replanned_s(plan, trips, (at + timedelta(seconds=1)).isoformat(), events, suite.limit_s))
        if times:
            found = [seconds for seconds in times if seconds is not None]
            figures = [f"{median(found):.3f} s", f"{max(found):.3f} s"] if found else ["-", "-"]
            yield [f"`{kind}`, {rows} {name}", f"{len(found)} of {len(times)}", *figures]


def pyvrp(suite: Suite) -> Rows:
    import peer_pyvrp

    generated = [peer_pyvrp.generate(orders, seed) for orders in (25, 50, 100) for seed in range(suite.seeds)]
    plans = suite.plans("cargo_orders", "") if suite.files else generated
    plans = list(filter(peer_pyvrp.can_express, plans))
    for orders in sorted({len(plan["orders"]) for plan in plans}):
        theirs, ours, ratios, better = [], [], [], 0
        for plan in (plan for plan in plans if len(plan["orders"]) == orders):
            cost, seconds = peer_pyvrp.solve(plan, suite.limit_s)
            run = solve(plan, "auto", suite.limit_s, 1)
            theirs.append(seconds)
            ours.append(next((at for at, objective in run.objectives if objective <= cost + 0.01), suite.limit_s))
            ratios.append(run.result["objective"] / cost)
            better += run.result["objective"] < cost - 0.01
        counts = [sum(a <= b for a, b in zip(ours, theirs, strict=True)), ours.count(suite.limit_s), better]
        means = [f"{1000 * geometric_mean(max(at, 1e-4) for at in times):.1f} ms" for times in (theirs, ours)]
        yield [orders, *means, *(f"{count} of {len(ours)}" for count in counts), f"{geometric_mean(ratios) - 1:+.2%}"]


def vrpsolver(suite: Suite) -> Rows:
    """Each has one thread. VRPSolverEasy is given the cost of Offing's schedule as its cut-off, at no charge."""
    import peer_vrpsolver

    def race(plan: Json) -> tuple[Run, float | None]:
        run = solve(plan, "auto", suite.limit_s, 1)
        ours = run.result["objective"]
        optimum, seconds = peer_vrpsolver.prove(plan, ours * (1 + 1e-4), suite.limit_s) or (None, None)
        if optimum is not None and not run.result["bound"] - 0.01 <= optimum <= ours * (1 + 1e-4):
            raise SystemExit(f"{plan.get('name')}: VRPSolverEasy proves {optimum}, against {quality(run)}")
        return run, seconds

    plans = list(filter(peer_vrpsolver.can_express, suite.plans("cargo_orders", ""))) if suite.files else []
    races = []
    with ThreadPoolExecutor(suite.jobs) as pool:
        for plan, (run, seconds) in zip(plans, pool.map(race, plans), strict=True):
            ours = f"{suite.time_to_proof(run):.2f} s" if run.is_proven else f"gap {run.result['gap']:.2%}"
            yield [
                plan.get("name"),
                f"{run.result['objective']:.1f}",
                ours,
                "-" if seconds is None else f"{seconds:.2f} s",
            ]
            races.append((suite.time_to_proof(run) if run.is_proven else None, seconds))
    yield ["proven", f"of {len(races)}", *(sum(race[side] is not None for race in races) for side in (0, 1))]
    if both := [(ours_s, theirs_s) for ours_s, theirs_s in races if ours_s is not None and theirs_s is not None]:
        yield ["proven by both", len(both), *(f"{geometric_mean(times):.2f} s" for times in zip(*both, strict=True))]


def cp_sat(suite: Suite) -> Rows:
    import peer_cp_sat

    for plan in suite.plans("maintenance", "paper"):
        profit, is_proven, seconds = peer_cp_sat.solve(plan, suite.limit_s)
        run = solve(plan, "auto", suite.limit_s, 2)
        theirs = "none" if profit is None else f"{profit:.0f}{', proven' if is_proven else ''}"
        yield [
            len(plan["tasks"]),
            theirs,
            f"{seconds:.2f} s",
            quality(run),
            f"{run.result['stats']['elapsed_s']:.3f} s",
        ]


PARTS: dict[str, tuple[Callable[[Suite], Rows], list[str]]] = {
    "proofs": (proofs, ["kind", "`auto` proves", "in", "`milp` proves", "in", "times faster"]),
    "everyday": (everyday, ["kind", "proven", "median gap of the rest", "largest"]),
    "other-build": (other_build, ["kind", "proven of those that it proves", "our time over its time", "range"]),
    "equal-time": (equal_time, ["kind", "`auto`", "`milp`"]),
    "threads": (threads, ["kind", "runs over 1 s", "times faster on two threads", "range"]),
    "tenfold": (tenfold, ["kind", "first schedule", "past the limit", "MiB", "objective"]),
    "breakdown": (breakdown, ["plan", "have a schedule", "median time to the first", "longest"]),
    "pyvrp": (
        pyvrp,
        ["orders", "PyVRP's best after", "`auto` as good after", "sooner on", "never on", "better on", "cost"],
    ),
    "vrpsolver": (vrpsolver, ["case", "`auto`'s cost", "its proof", "VRPSolverEasy's"]),
    "cp-sat": (cp_sat, ["tasks", "CP-SAT", "after", "`auto`", "after"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="files and folders to use in place of generated plans")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, help="seconds for each run, in place of each part's own")
    parser.add_argument("--other", help="another build of offing, for the part other-build")
    parser.add_argument("--jobs", type=int, default=1, help="plans side by side, for the part vrpsolver")
    arguments = parser.parse_args()
    files = [file for path in arguments.paths for file in files_of(path)]
    for part in arguments.parts:
        rows, header = PARTS[part]
        limit_s = arguments.time_limit or LIMITS_S.get(part, 10)
        print(f"\n### {part}, within {limit_s:g} s")
        table(header, rows(Suite(arguments.kinds, arguments.seeds, limit_s, files, arguments.jobs, arguments.other)))


if __name__ == "__main__":
    main()
