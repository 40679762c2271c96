"""Runs the docs' examples, and holds the docs' links and lists against the product.

Each page's `sh` blocks run in order, in one shell, against a fresh service. Commands that install,
serve or measure are marked `text` instead.
"""

import json
import os
import re
import subprocess
from functools import cache
from http.server import BaseHTTPRequestHandler

import httpx
import pytest
from conftest import OFFING, ROOT, listening, running
from strict import DOCUMENT, SCHEMAS, check_exchange, json_of, resolved, route_of
from typescript import compile_strictly

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def script(page):
    return "\n".join(re.findall(r"^```(?:sh|bash)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL))


@pytest.fixture(scope="module")
def answers_to(tmp_path_factory):
    """Runs a page's examples once, by way of a proxy that keeps what the service was asked and what it answered."""

    @cache
    def run(page):
        folder, answers = tmp_path_factory.mktemp(page.stem), []
        (folder / "examples").symlink_to(ROOT / "examples")

        class Proxy(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def forward(self):
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                headers = {name: value for name, value in self.headers.items() if name not in ["Host", "Expect"]}
                answer = http.request(self.command, self.path, headers=headers, content=body)
                answers.append(answer)
                self.send_response(answer.status_code)
                for name, value in (dict(answer.headers) | {"content-length": len(answer.content)}).items():
                    if name not in ["transfer-encoding", "content-encoding"]:
                        self.send_header(name, value)
                self.end_headers()
                self.wfile.write(answer.content)

            do_GET = do_POST = do_DELETE = forward

        with running(folder, ["serve", "--listen", "127.0.0.1:0"]) as url, listening(Proxy) as proxy:
            http = httpx.Client(base_url=url, trust_env=False, timeout=600)
            strict = 'set -euo pipefail; curl() { command curl --fail-with-body "$@"; }\n'
            commands = re.sub(r"(http://)?(127\.0\.0\.1|localhost):8080", proxy, script(page))
            path = f"{OFFING.parent}:{os.environ['PATH']}"
            subprocess.run(["bash", "-c", strict + commands], cwd=folder, env={"PATH": path}, check=True, timeout=600)
        return answers

    return run


@pytest.mark.parametrize("page", [page for page in PAGES if script(page)], ids=lambda page: page.name)
def test_the_examples_run_and_fit_the_schemas(page, answers_to):
    for answer in answers_to(page):
        check_exchange(answer)


def as_typescript(request):
    """The same call through the generated client."""
    route, in_path = route_of(request.url.path)
    declared = DOCUMENT["paths"][route][request.method.lower()].get("parameters", [])
    is_text = {own["name"]: "string" in str(resolved(own["schema"])) for own in declared}
    query = {name: value if is_text[name] else json.loads(value) for name, value in request.url.params.items()}
    options = {"params": {place: own for place, own in [("path", in_path), ("query", query)] if own}}
    options |= {"body": json_of(request)[1]} if request.content else {}
    return f"await api.{request.method}('{route}', {json.dumps(options)});"


def test_the_examples_calls_compile_in_typescript(answers_to, tmp_path):
    requests = [answer.request for page in PAGES if script(page) for answer in answers_to(page) if answer.is_success]
    in_json = [
        own for own in requests if route_of(own.url.path)[0] and (json_of(own)[1] is not None or not own.content)
    ]
    calls = dict.fromkeys(map(as_typescript, in_json))
    assert all(any(route in call for call in calls) for route in ["/replan", "/roll", "/sweeps", "/simulations"])
    head = "import createClient from 'openapi-fetch';\nimport type { paths } from './offing.js';\n"
    compile_strictly(tmp_path, {"calls.ts": head + "\n".join(["const api = createClient<paths>();", *calls])})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_route_code_and_setting_is_documented():
    docs = "".join(page.read_text() for page in PAGES)
    settings = re.findall(r"--[a-z-]+", subprocess.check_output([OFFING, "serve", "--help"], text=True))
    names = [*DOCUMENT["paths"], *SCHEMAS["Code"]["enum"], *SCHEMAS["JobErrorCode"]["enum"], *settings]
    assert [name for name in names if name not in docs] == []


@pytest.mark.parametrize("kind", ["crew-transfer", "maintenance", "weekly-supply", "cargo-orders", "replenishment"])
def test_a_worked_example_states_the_optimum(kind):
    result = json.loads(subprocess.check_output([OFFING, "solve", ROOT / f"examples/{kind}.json"]))
    example = (ROOT / f"docs/{kind}.md").read_text().split("## Example")[1].split("\n## ")[0]
    figures = [float(figure.replace(" ", "")) for figure in re.findall(r"\d[\d ]*\.\d\d", example)]
    assert result["status"] == "optimal"
    assert pytest.approx(result["objective"], rel=1e-4) in figures
