#!/usr/bin/env python3
"""Measures the service on loopback: faults survived, light requests beside heavy ones, polling, intake, the pace
of a backlog, and lists at scale.

It needs curl and wrk. With --database postgres it starts a PostgreSQL server of its own, and the faults also strike
separate workers.
"""

import argparse
import os
import re
import sqlite3
import statistics
import subprocess
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from offing import Json, generate, table
from service_faults import faults
from service_heavy import heavy
from service_nodes import Database, Rows, Sqlite, database, nodes, timed


def load(store: Database) -> Rows:
    """Polls and posts while every slot solves a plan that it cannot finish."""
    hard = generate("maintenance", "tenfold", 0) | {"solve": {"time_limit_s": 120, "gap": 0}}
    with nodes(store, ["serve"]) as [api]:
        busy = [api.call("/v1/plans", hard) for _ in range(os.cpu_count() or 1)]
        time.sleep(1)
        target = f"http://127.0.0.1:{api.port}/v1/jobs/{busy[0]['id']}"
        report = subprocess.check_output(["wrk", "-t1", "-c16", "-d8s", "--latency", target], text=True)
        if "Non-2xx" in report or "Socket errors" in report:
            raise SystemExit(report)
        small, began = generate("maintenance", "tiny", 0), time.monotonic()
        with ThreadPoolExecutor(8) as pool:
            posted = list(pool.map(lambda _: api.call("/v1/plans", small), range(1500)))
        return [
            ["polls a second, with every slot busy", re.findall(r"Requests/sec:\s+(\d+)", report)[0]],
            ["their 99th percentile", re.findall(r"99%\s+(\S+)", report)[0]],
            ["small plans accepted a second, with every slot busy", round(len(posted) / (time.monotonic() - began))],
        ]


def backlog(store: Database) -> Rows:
    with nodes(store, ["serve"]) as [api]:
        path, times = f"/v1/plans/{api.solve(generate('maintenance', 'tiny', 0))['plan_id']}/sweeps", []
        for _ in range(5):
            began, sweep = time.monotonic(), api.call(path, {"field": "/solve/seed", "values": list(range(60))})
            while sweep["status"] != "succeeded":
                sweep = api.call(f"/v1/sweeps/{sweep['id']}?wait=60")
            times.append(time.monotonic() - began)
        return [["a sweep of 60 tiny runs, median of 5", f"{statistics.median(times):.2f} s"]]


def scale(store: Database) -> Rows:
    """Median times at 1 000 and at 100 000 stored jobs. The jobs are copies of a real one, on SQLite alone."""
    if not isinstance(store, Sqlite):
        return []
    with nodes(store, ["serve"]) as [api]:
        job = api.call("/v1/plans", generate("maintenance", "tiny", 0) | {"reference": "first"})
        api.call(f"/v1/jobs/{job['id']}?wait=60")
        queries = ["", "?status=queued", "?kind=weekly_supply", "?reference=first&kind=maintenance"]
        queries.append("?ended_after=2000-01-01T00:00:00Z")
        paths = [f"/v1/jobs/{job['id']}", "/v1/plans", *(f"/v1/jobs{query}" for query in queries)]
        columns = []
        for copies in (999, 99_000):
            copy_job(store.file, job, copies)
            columns.append([f"{statistics.median(timed(api, path) for _ in range(200)):.2f} ms" for path in paths])
        names = ["/v1/jobs/{id}", *paths[1:]]
        return [[f"`{name}`", f"{few}, then {many}"] for name, few, many in zip(names, *columns, strict=True)]


def copy_job(file: Path, job: Json, copies: int) -> None:
    with sqlite3.connect(file, timeout=30) as connection:
        connection.execute("CREATE TEMP TABLE fresh (new TEXT)")
        connection.executemany("INSERT INTO fresh VALUES (?)", ([str(uuid.uuid4())] for _ in range(copies)))
        for name, original in (("plans", job["plan_id"]), ("jobs", job["id"]), ("results", job["id"])):
            columns = [row[1] for row in connection.execute(f"PRAGMA table_info({name})")]
            values = ", ".join("new" if column in ("id", "plan_id", "reference") else column for column in columns)
            connection.execute(f"INSERT INTO {name} SELECT {values} FROM {name}, fresh WHERE id = ?", [original])


def main() -> None:
    parts = {part.__name__: part for part in (faults, heavy, load, backlog, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--database", choices=["sqlite", "postgres"], default="sqlite")
    arguments = parser.parse_args()
    for part in arguments.parts:
        with database(arguments.database) as store:
            table([part, "measured"], parts[part](store))


if __name__ == "__main__":
    main()
