"""Runs the docs' examples, and holds the docs' links and lists against the product.

Each page's `sh` blocks run in order, in one shell, against a fresh service. Commands that install,
serve or measure are marked `text` instead.
"""

import json
import os
import re
import subprocess

import pytest
from conftest import OFFING, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def script(page):
    return "\n".join(re.findall(r"^```(?:sh|bash)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL))


@pytest.mark.parametrize("page", [page for page in PAGES if script(page)], ids=lambda page: page.name)
def test_the_examples_run(page, url, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    strict = 'set -euo pipefail; curl() { command curl --fail-with-body "$@"; }\n'
    commands = re.sub(r"(http://)?(127\.0\.0\.1|localhost):8080", url, script(page))
    path = f"{OFFING.parent}:{os.environ['PATH']}"
    subprocess.run(["bash", "-c", strict + commands], cwd=tmp_path, env={"PATH": path}, check=True, timeout=600)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_route_code_and_setting_is_documented():
    docs = "".join(page.read_text() for page in PAGES)
    document = json.loads((ROOT / "openapi/openapi.json").read_text())
    schemas = document["components"]["schemas"]
    settings = re.findall(r"--[a-z-]+", subprocess.check_output([OFFING, "serve", "--help"], text=True))
    names = [*document["paths"], *schemas["Code"]["enum"], *schemas["JobErrorCode"]["enum"], *settings]
    assert [name for name in names if name not in docs] == []


@pytest.mark.parametrize("kind", ["crew-transfer", "maintenance", "weekly-supply", "cargo-orders", "replenishment"])
def test_a_worked_example_states_the_optimum(kind):
    result = json.loads(subprocess.check_output([OFFING, "solve", ROOT / f"examples/{kind}.json"]))
    example = (ROOT / f"docs/{kind}.md").read_text().split("## Example")[1].split("\n## ")[0]
    figures = [float(figure.replace(" ", "")) for figure in re.findall(r"\d[\d ]*\.\d\d", example)]
    assert result["status"] == "optimal"
    assert pytest.approx(result["objective"], rel=1e-4) in figures
