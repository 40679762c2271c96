"""Running the release binary, for the benchmarks."""

import json
import math
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]

BINARY = os.environ.get("OFFING_BINARY", str(Path(__file__).resolve().parents[1] / "target/release/offing"))


@dataclass
class Run:
    result: Json
    seconds: float
    """From the start of the process to its exit."""
    mib: float
    objectives: list[tuple[float, float]]
    """When each schedule that was reported was found, and its objective. Reports skip some schedules."""

    @property
    def is_proven(self) -> bool:
        return self.result["status"] in ("optimal", "infeasible")


def generate(kind: str, size: str, seed: int) -> Json:
    plan: Json = json.loads(subprocess.check_output([BINARY, "generate", kind, "--size", size, "--seed", str(seed)]))
    return plan


def solve(plan: Json, method: str, limit_s: float, threads: int, binary: str = BINARY) -> Run:
    flags = ["--method", method, "--time-limit", str(limit_s), "--threads", str(threads)]
    with tempfile.TemporaryDirectory() as folder:
        source, out, log = (Path(folder) / name for name in ("plan.json", "result.json", "log"))
        source.write_text(json.dumps(plan))
        with out.open("w") as stdout, log.open("w") as stderr:
            began = time.monotonic()
            process = subprocess.Popen([binary, "solve", source, *flags], stdout=stdout, stderr=stderr)
            usage = os.wait4(process.pid, 0)[2]
            seconds = time.monotonic() - began
        reports = re.findall(r"objective (-?[\d.]+) .* found at ([\d.]+)", log.read_text())
        objectives = [(float(at), float(objective)) for objective, at in reports]
        return Run(json.loads(out.read_text()), seconds, usage.ru_maxrss / 1024, objectives)


def first_replanned_s(plan: Json, trips: list[Json], at: str, events: list[Json], limit_s: float) -> float | None:
    """Seconds from the start of a replan's process to its first report of a valid schedule."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / name for name in ("plan.json", "schedule.json", "events.json")]
        for file, content in zip(files, (plan, {"trips": trips}, events), strict=True):
            file.write_text(json.dumps(content))
        flags = ["--at", at, "--events", str(files[2]), "--time-limit", str(limit_s), "--threads", "1"]
        began, command = time.monotonic(), [BINARY, "replan", *map(str, files[:2]), *flags]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
            is_found = any(re.search(r"objective -?\d", line) for line in process.stderr or [])
            seconds = time.monotonic() - began
            process.kill()
        return seconds if is_found else None


def one_trip_each(plan: Json, routes: list[list[int]]) -> list[Json]:
    """A peer's routes, by the indices of their orders, as trips of the first sort of vessel."""
    base, trips = plan["bases"][0]["id"], []
    for name, route in zip(vessel_names(plan["vessels"][0]), routes, strict=False):
        stops = [{"site": plan["orders"][index]["platform"], "order": plan["orders"][index]["id"]} for index in route]
        trips.append({"vessel": name, "from": base, "stops": [*stops, {"site": base}]})
    return trips


def checked_objective(plan: Json, trips: list[Json]) -> float:
    """What a peer's schedule is worth. It stops the benchmark if the schedule breaks a rule."""
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(plan, file)
        file.flush()
        schedule = json.dumps({"trips": trips})
        check = subprocess.run(
            [BINARY, "check", file.name, "-"], check=False, input=schedule, capture_output=True, text=True
        )
    if check.returncode != 0:
        raise SystemExit(f"a peer's schedule was refused: {check.stderr or check.stdout[:1000]}")
    return float(json.loads(check.stdout)["objective"])


def table(header: list[str], rows: Iterable[list[object]]) -> None:
    """Prints Markdown, a row at a time."""
    print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def distance_function(plan: Json) -> Callable[[str, str], float]:
    """Miles between two sites, as docs/plans.md defines them."""
    sites = {site["id"]: site for site in plan["bases"] + plan["platforms"]}
    listed = {(row["to"], row["from"]): row["nm"] for row in plan.get("distances", [])}
    listed |= {(row["from"], row["to"]): row["nm"] for row in plan.get("distances", [])}

    def unit_vector(site: Json) -> tuple[float, float, float]:
        lat, lon = math.radians(site["lat"]), math.radians(site["lon"])
        return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)

    def nm(origin: str, destination: str) -> float:
        a, b = sites[origin], sites[destination]
        if a is b or (origin, destination) in listed:
            return 0.0 if a is b else float(listed[origin, destination])
        if "lat" in a:
            return 2 * 3440.0695 * math.asin(math.dist(unit_vector(a), unit_vector(b)) / 2)
        return math.dist((a["x_nm"], a["y_nm"]), (b["x_nm"], b["y_nm"]))

    return nm


def vessel_names(row: Json) -> list[str]:
    count = row.get("count", 1)
    return [row["id"]] if count == 1 else [f"{row['id']}-{n + 1}" for n in range(count)]
