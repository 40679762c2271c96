"""Servers, workers and databases for the service benchmark, all on loopback."""

import http.client
import json
import os
import re
import resource
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from offing import BINARY, Json

Rows = list[list[object]]
REFUSALS = (OSError, ValueError, http.client.HTTPException)


class Node:
    """A server or a worker. A server keeps its port across restarts, and the log runs on."""

    def __init__(self, *arguments: str) -> None:
        self.arguments, self.port = arguments, 0
        self.log: list[str] = []
        self.start()

    def start(self) -> None:
        listen = ["--listen", f"127.0.0.1:{self.port}"] if self.arguments[0] == "serve" else []
        # It inherits Python's deafness to SIGXFSZ, so a limit on file size fails its writes as a full disk does.
        command = [BINARY, *self.arguments, *listen]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, restore_signals=False)
        lines: Iterable[str] = self.process.stderr or []
        for line in lines:
            self.log.append(line)
            if ready := re.search(r'"ready"(,"url":"[^"]*:(\d+))?', line):
                self.port = int(ready[2] or 0)
                threading.Thread(target=self.log.extend, args=[lines], daemon=True).start()
                return
        raise SystemExit("".join(self.log[-20:]))

    def children(self, command: str) -> list[int]:
        pids: list[int] = []
        for listed in Path(f"/proc/{self.process.pid}/task").glob("*/children"):
            with suppress(OSError):
                pids += (int(pid) for pid in listed.read_text().split() if command in read(pid, "cmdline"))
        return pids

    def call(self, path: str, body: Json | None = None, key: str | None = None) -> Any:
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=70)) as connection:
            method, content = ("GET", None) if body is None else ("POST", json.dumps(body))
            connection.request(method, path, content, {"Idempotency-Key": key} if key else {})
            response = connection.getresponse()
            if response.status >= 400:
                raise OSError(response.read())
            return json.load(response)

    def solve(self, plan: Json) -> Json:
        job: Json = self.call("/v1/plans", plan)
        while not job["finished_at"]:
            job = self.call(f"/v1/jobs/{job['id']}?wait=60")
        return job


def read(pid: int | str, name: str) -> str:
    """A file of a process in /proc, or nothing once it has gone."""
    with suppress(OSError):
        return Path(f"/proc/{pid}/{name}").read_text()
    return ""


def peak_mib(pid: int) -> int:
    peak = re.search(r"VmHWM:\s+(\d+)", read(pid, "status"))
    return int(peak[1]) >> 10 if peak else 0


class Sqlite:
    def __init__(self, folder: Path) -> None:
        self.file = folder / "offing.db"
        self.url = f"sqlite://{self.file}"

    def set_working(self, is_working: bool, nodes: list[Node]) -> None:
        """An outage is a disk that takes no write."""
        size = resource.RLIM_INFINITY if is_working else 0
        for node in nodes:
            resource.prlimit(node.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


class Postgres:
    """A server of the benchmark's own, with its default settings."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.user = folder, "postgres" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(folder, self.user)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"postgres://offing@127.0.0.1:{self.port}/postgres"
        self.run("initdb", "--no-sync", "--auth=trust", "--username=offing", "--encoding=UTF8")
        self.set_working(True, [])

    def set_working(self, is_working: bool, nodes: list[Node]) -> None:
        """An outage is a crash, from which it has to recover."""
        options = f"-p {self.port} -h 127.0.0.1 -k ''"
        self.run("pg_ctl", *(["start", "-l", "log", "-o", options] if is_working else ["stop", "-m", "immediate"]))

    def run(self, program: str, *arguments: str) -> None:
        path = shutil.which(program) or str(max(Path("/usr/lib/postgresql").glob(f"*/bin/{program}")))
        command = [path, "-D", "data", *arguments]
        subprocess.run(command, check=True, cwd=self.folder, user=self.user, stdout=subprocess.DEVNULL)


Database = Sqlite | Postgres


@contextmanager
def database(name: str) -> Iterator[Database]:
    with tempfile.TemporaryDirectory() as folder:
        made = Postgres(Path(folder)) if name == "postgres" else Sqlite(Path(folder))
        try:
            yield made
        finally:
            made.set_working(False, [])


@contextmanager
def nodes(store: Database, *commands: list[str]) -> Iterator[list[Node]]:
    started: list[Node] = []
    try:
        started.extend(Node(*command, "--database", store.url) for command in commands)
        yield started
    finally:
        for node in started:
            node.process.terminate()
            node.process.wait()


def timed(node: Node, path: str, body: Json | None = None) -> float:
    """The milliseconds that a call takes."""
    began = time.perf_counter()
    node.call(path, body)
    return 1000 * (time.perf_counter() - began)
