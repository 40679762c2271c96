"""Light requests, timed while requests at the stated limits run."""

import json
import random
import subprocess
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

from offing import Json, generate
from service_nodes import REFUSALS, Database, Node, Rows, nodes, peak_mib, timed

DAYS = 732
BASE = {"start": "2027-01-01", "days": DAYS, "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}]}
BRIEFLY = {"solve": {"time_limit_s": 1}}


def platforms(count: int) -> list[Json]:
    return [{"id": f"P{n}", "x_nm": 5 + n % 50, "y_nm": n // 50} for n in range(count)]


def crew(count: int) -> Json:
    """Someone waits at each platform, so an empty schedule has a row for each platform and day."""
    return BASE | {
        "kind": "crew_transfer",
        "platforms": platforms(count),
        "vessels": [{"id": "CTV", "speed_kn": 20, "seats": 12, "day_rate": 1000, "sailing_cost_per_h": 100}],
        "transfers": [{"platform": f"P{n}", "day": 1, "pick_up": 1} for n in range(count)],
        "rules": {"waiting_cost_per_day": 0.01},
    }


def revenues(megabytes: float) -> Json:
    """Random digits, which compress badly and take many times their size once read."""
    rng = random.Random(0)
    task = {"platform": "P0", "work_h": 2, "team": {"fitter": 2}}
    count = int(megabytes * 1e6 / (4 * DAYS + 80))
    return BASE | {
        "kind": "maintenance",
        "platforms": platforms(1),
        "vessels": [{"id": "CTV", "speed_kn": 20, "seats": 12, "cost_per_nm": 10}],
        "rules": {"safety_distance_nm": 1},
        "technicians": [{"skill": "fitter", "available": 4}],
        "tasks": [task | {"id": f"t{n}", "revenue": rng.choices(range(100, 1000), k=DAYS)} for n in range(count)],
    }


def cargo(count: int) -> tuple[Json, Json]:
    """Uncertain orders, and a trip that carries them all."""
    order = {"platform": "P0", "direction": "deliver", "weight_t": 1, "spread": 0.1}
    stops = [{"site": "P0", "order": f"o{n}"} for n in range(count)] + [{"site": "port"}]
    return BASE | {
        "kind": "cargo_orders",
        "platforms": platforms(1),
        "vessels": [{"id": "PSV", "speed_kn": 10, "capacity_t": 2 * count}],
        "orders": [order | {"id": f"o{n}"} for n in range(count)],
        "uncertainty": {"samples": 2, "keep": 1},
    }, {"trips": [{"vessel": "PSV", "from": "port", "stops": stops}]}


def stocks() -> Json:
    """Six million stock-days, each with its level in the result."""
    rng, pairs = random.Random(0), [(f"P{n // 2}", f"fuel{n % 2}") for n in range(8000)]
    costs = {"holding_cost": 1, "shortage_cost": 5}
    return BASE | {
        "kind": "replenishment",
        "platforms": platforms(4000),
        "vessels": [{"id": "PSV", "count": 20, "speed_kn": 12, "home": "port", "capacity_t": 2000, "cost_per_nm": 1}],
        "products": [{"id": f"fuel{n}", "weight_t": 1} for n in range(2)],
        "stocks": [costs | {"platform": site, "product": product} for site, product in pairs],
        "demands": [
            {"platform": site, "product": product, "day": rng.randint(1, DAYS), "quantity": rng.uniform(1, 50)}
            for site, product in pairs * 10
        ],
        "solve": {"time_limit_s": 5},
    }


class Heavy:
    """Sends with curl, and from files, so that the thread which times the light requests keeps Python to itself."""

    def __init__(self, api: Node, folder: Path) -> None:
        self.api, self.folder = api, folder
        self.rows: Rows = []
        orders, trip = cargo(5000)
        first = datetime.fromisoformat("2026-01-01T00:00")
        waves = "".join(f"{first + timedelta(minutes=2 * n):%FT%R}Z,{n // 300 % 4}.1\n" for n in range(1_000_000))
        documents = {
            "crew": crew(4000) | BRIEFLY,
            "sheet": crew(1400) | BRIEFLY,
            "revenues": revenues(31) | BRIEFLY,
            "tenth": revenues(3) | BRIEFLY,
            "half": revenues(0.5) | BRIEFLY,
            "cargo": orders | BRIEFLY,
            "trip": trip,
            "stocks": stocks(),
            "empty": {"trips": []},
            "draws": {"draws": 200_000},
            "sweep": {"field": "/solve/seed", "values": list(range(100)), "solve": {"time_limit_s": 0.01}},
            "replan": {"at": 24},
            "roll": {"to": "2027-01-03"},
            "forecast": {"plan": crew(100), "series": f"time,wave_height\n{waves}", "options": {"limit_m": 1.5}},
        }
        for name, document in documents.items():
            (folder / name).write_text(json.dumps(document, separators=(",", ":")))

    def send(self, what: str, path: str, body: str | None = None, keep: str | None = None) -> Json:
        """Gives the answer, if that is a job or a sweep. `body` and `keep` name files."""
        answer = self.folder / (keep or f"answer-{threading.get_ident()}")
        post = ["-H", "Expect:", "--data-binary", f"@{self.folder / body}"] if body else []
        url, figures = f"http://127.0.0.1:{self.api.port}{path}", "%{http_code} %{time_total} %{size_download}"
        command = ["curl", "-s", "-o", str(answer), "-w", figures, *post, url]
        status, seconds, size = subprocess.check_output(command, text=True).split()
        if status[0] == "4":
            raise SystemExit(f"{what}: {answer.read_text()[:500]}")
        self.rows.append([what, f"{status} in {float(seconds):.1f} s, {int(size) / 1e6:.1f} MB"])
        made: Json = json.loads(answer.read_text()) if status in ("201", "202") else {}
        return made

    def stored(self, what: str, plan: str, schedule: str = "empty") -> tuple[str, str]:
        """The paths of the plan, and of a job with that schedule."""
        path = f"/v1/plans/{self.send(f'post {what}', '/v1/plans', plan).get('plan_id')}"
        return path, f"/v1/jobs/{self.send(f'store a schedule of {what}', f'{path}/schedules', schedule).get('id')}"

    def many_rows(self) -> None:
        plan, job = self.stored("4 000 platforms and 732 days", "crew")
        self.send("evaluate it", f"{plan}/evaluate", "empty")
        self.send("read its result", f"{job}/result")
        self.send("compare it", f"{job}/compare?with={job.rsplit('/')[-1]}")
        self.send("export a million rows as xlsx", f"{self.stored('1 400 platforms', 'sheet')[1]}/export?format=xlsx")
        self.send("a forecast of a million readings", "/v1/forecasts", "forecast")
        self.send("sweep 100 runs of 0.5 MB", f"{self.stored('0.5 MB of revenues', 'half')[0]}/sweeps", "sweep")

    def large_bodies(self) -> None:
        self.send("validate 31 MB of revenues", "/v1/validate", "revenues")
        plan, job = self.stored("31 MB of revenues", "revenues")
        self.send("replan it", f"{job}/replan", "replan")
        self.send("roll it", f"{job}/roll", "roll")
        self.send("download it as xlsx", f"{plan}?format=xlsx")
        # Its sheets have to unpack within the body limit.
        plan, _ = self.stored("3 MB of revenues", "tenth")
        self.send("download it as xlsx", f"{plan}?format=xlsx", keep="workbook")
        self.send("validate that workbook", "/v1/validate", "workbook")

    def long_work(self) -> None:
        job = f"{self.stored('5 000 orders', 'cargo', 'trip')[1]}/simulations"
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda _: self.send("simulate 200 000 draws of them", job, "draws"), range(2)))

    def large_solve(self) -> None:
        ended = self.api.solve(json.loads((self.folder / "stocks").read_text()))
        self.rows.append(["solve 6 000 000 stock-days in 5 s", f"{ended['status']}, {ended['outcome']}"])


def heavy(store: Database) -> Rows:
    with tempfile.TemporaryDirectory() as folder, nodes(store, ["serve"]) as [api], ThreadPoolExecutor() as pool:
        small, work = generate("maintenance", "tiny", 0) | BRIEFLY, Heavy(api, Path(folder))
        job = api.solve(generate("maintenance", "paper", 0) | BRIEFLY)
        path, schedule = f"/v1/jobs/{job['id']}", api.call(f"/v1/jobs/{job['id']}/result")["schedule"]
        light: dict[str, tuple[str, Json | None]] = {
            "poll": (path, None),
            "list": ("/v1/jobs", None),
            "readyz": ("/readyz", None),
            "result": (f"{path}/result", None),
            "evaluate": (f"/v1/plans/{job['plan_id']}/evaluate", schedule),
            "post": ("/v1/plans", small),
        }
        times, refused, child_mib = defaultdict[str, list[float]](list), 0, 0
        rounds: list[list[Callable[[], None]]] = [
            [work.many_rows, work.large_bodies],
            [work.long_work, work.large_solve],
        ]
        for clients in rounds:
            running = [pool.submit(client) for client in clients]
            while not all(client.done() for client in running):
                for name, request in light.items():
                    try:
                        times[name].append(timed(api, *request))
                    except REFUSALS:
                        refused += 1
                    time.sleep(0.02)
                child_mib = max([child_mib, *map(peak_mib, api.children("runner"))])
            for client in running:
                client.result()
        times["request of any sort"] = [ms for own in times.values() for ms in own]
        work.rows.extend([f"a light {name}", spread(own)] for name, own in times.items())
        return [
            *work.rows,
            ["light requests refused", refused],
            ["the server's peak memory", f"{peak_mib(api.process.pid)} MiB"],
            ["the largest runner's", f"{child_mib} MiB"],
        ]


def spread(times: list[float]) -> str:
    median, high, longest = (sorted(times)[int(share * (len(times) - 1))] for share in (0.5, 0.99, 1))
    return f"median {median:.1f} ms, 99th percentile {high:.1f} ms, longest {longest:.0f} ms, of {len(times)}"
