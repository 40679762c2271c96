"""Kills and database outages, while one client posts plans and another follows their ends."""

import json
import os
import random
import re
import signal
import threading
import time
from collections import Counter
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from offing import Json, generate
from service_nodes import REFUSALS, Database, Node, Postgres, Rows, nodes, peak_mib, read

KILLS = 50
OUTAGES_S = [0.5, 1, 6, 0.5, 2, 1, 14, 0.5, 3, 1]
"""One is longer than the silence after which a node counts as dead."""
SECRET = "whsec_b25seS1mb3ItdGhlLXNlcnZpY2UtYmVuY2htYXJr"


class Clients:
    """What an ERP does: it posts under idempotency keys, follows `ended_after`, and receives webhooks."""

    def __init__(self) -> None:
        self.accepted: list[str] = []
        self.listed: list[Json] = []
        self.announced: set[str] = set()
        self.resume, self.done = "2000-01-01T00:00:00Z", threading.Event()
        announced = self.announced

        class Receiver(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                with suppress(*REFUSALS):
                    announced.add(json.loads(self.rfile.read(int(self.headers["content-length"])))["data"]["id"])
                    self.send_response_only(204)
                    self.end_headers()

        self.receiver = ThreadingHTTPServer(("127.0.0.1", 0), Receiver)
        threading.Thread(target=self.receiver.serve_forever, daemon=True).start()

    def post(self, api: Node) -> None:
        plans = [generate("maintenance", size, 0) | {"solve": {"time_limit_s": 0.4}} for size in ("tiny", "large")]
        is_answered = True
        while not (self.done.wait(0.15) and is_answered):
            is_answered, number = False, len(self.accepted)
            with suppress(*REFUSALS):
                self.accepted.append(api.call("/v1/plans", plans[number % 2], str(number))["id"])
                is_answered = True
                self.follow(api)

    def follow(self, api: Node) -> None:
        page = api.call(f"/v1/jobs?limit=500&ended_after={self.resume}")
        self.listed += page["items"]
        self.resume = page["resume"]


def faults(store: Database) -> Rows:
    is_shared, clients = isinstance(store, Postgres), Clients()
    hooks = ["--webhooks", f"http://127.0.0.1:{clients.receiver.server_port}", "--webhook-secret", SECRET]
    commands = [["serve", "--workers", "1" if is_shared else "3"]] + [["worker", "--workers", "1"]] * 2 * is_shared
    with nodes(store, *(command + hooks for command in commands)) as cluster:
        api = cluster[0]
        endless = {"time_limit_s": 3600, "gap": 0, "threads": 1}
        long = api.call("/v1/plans", generate("maintenance", "tenfold", 0) | {"solve": endless})["id"]
        poster = threading.Thread(target=clients.post, args=[api], daemon=True)
        poster.start()
        for seconds in OUTAGES_S:
            time.sleep(2)
            store.set_working(False, cluster)
            time.sleep(seconds)
            store.set_working(True, cluster)
        time.sleep(15)
        restarts = logged(cluster, "job started")[long] - 1
        api.call(f"/v1/jobs/{long}/cancel", {})
        peak = peak_mib(api.process.pid)
        kills, orphans = kill(cluster)
        clients.done.set()
        poster.join()

        deadline, accepted = time.monotonic() + 120, {long, *clients.accepted}
        while time.monotonic() < deadline and not accepted <= clients.announced:
            time.sleep(0.2)
        clients.follow(api)
        jobs = {job: api.call(f"/v1/jobs/{job}") for job in accepted}
        ends, listed = logged(cluster, "job ended"), Counter(job["id"] for job in clients.listed)
        changed = {job["id"] for job in clients.listed if jobs.get(job["id"], job) != job}
        return [
            ["database outages", f"{len(OUTAGES_S)}, of {min(OUTAGES_S)} to {max(OUTAGES_S)} s"],
            ["restarts of a job that ran through them all", restarts],
            ["kill -9s", dict(kills)],
            ["accepted jobs", dict(Counter((job["error"] or {}).get("code", job["status"]) for job in jobs.values()))],
            ["never ended", sum(not job["finished_at"] for job in jobs.values())],
            ["ended twice, or changed after their end", len(changed | {job for job in ends if ends[job] > 1})],
            ["stored twice by a retry", len(listed.keys() - accepted)],
            ["skipped or repeated by `ended_after`", sum(listed[job] != 1 for job in accepted)],
            ["without their webhook", len(accepted - clients.announced)],
            ["orphan processes", sum(read(pid, "cmdline") != "" for pid in orphans)],
            ["the server's peak memory before the kills", f"{peak} MiB"],
        ]


def kill(cluster: list[Node]) -> tuple[Counter[str], list[int]]:
    """Gives what was killed, and the children of the nodes among that."""
    rng, kills, orphans = random.Random(0), Counter[str](), list[int]()
    while kills.total() < KILLS:
        time.sleep(rng.uniform(0.1, 0.8))
        node, command = rng.choice(cluster), rng.choice(["solver", "solver", "runner"])
        if (children := node.children(command)) and rng.random() < 0.6:
            with suppress(ProcessLookupError):
                os.kill(rng.choice(children), signal.SIGKILL)
                kills[command] += 1
        else:
            orphans += node.children("")
            node.process.kill()
            node.process.wait()
            kills[node.arguments[0]] += 1
            node.start()
    return kills, orphans


def logged(cluster: list[Node], message: str) -> Counter[str]:
    """How often each job has that line."""
    log = "".join(line for node in cluster for line in list(node.log))
    return Counter(re.findall(f'"{message}".*?"job_id":"([^"]+)"', log))
