"""A running service, for the checks that need tools from the worlds of Python and JavaScript."""

import json
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import ThreadingHTTPServer
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
OFFING = ROOT / "target/release/offing"
NODE_MODULES = ROOT / "tests/contract/node_modules"
EXAMPLES = {path.stem: json.loads(path.read_text()) for path in sorted((ROOT / "examples").glob("*.json"))}
KINDS = sorted({plan["kind"] for plan in EXAMPLES.values()})
# A `solve` block for tests that need some schedule, and not the best.
QUICK = {"time_limit_s": 1, "threads": 1, "gap": 0.5}


@contextmanager
def running(folder, arguments, environment=None, program=OFFING):
    """Gives the URL that the command says it listens on."""
    log = folder / "service.log"
    with log.open("w") as out:
        process = subprocess.Popen([program, *arguments], cwd=folder, env=environment or {}, stderr=out)
    try:
        while '"ready"' not in log.read_text():
            assert process.poll() is None, log.read_text()
            time.sleep(0.05)
        yield next(json.loads(line)["url"] for line in log.read_text().splitlines() if '"ready"' in line)
    finally:
        process.terminate()
        process.wait()


@contextmanager
def listening(handler):
    """Gives the URL of a server of the test's own, on loopback."""
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def solved(http, route, body):
    """Posts what makes a job, and gives that job once it has succeeded."""
    answer = http.post(route, json=body)
    assert answer.is_success, answer.text
    job = http.get(answer.headers["location"], params={"wait": 60}).json()
    assert job["status"] == "succeeded", job
    return job


@pytest.fixture
def url(tmp_path):
    with running(tmp_path, ["serve", "--listen", "127.0.0.1:0"]) as url:
        yield url
