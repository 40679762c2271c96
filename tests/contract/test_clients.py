"""A TypeScript and a Python client, generated from the OpenAPI document, under strict type checking.

Each runs its example in the docs, and a script in clients/ that goes through every kind.
"""

import json
import os
import re
import subprocess
import sys

import pytest
from conftest import EXAMPLES, KINDS, ROOT
from strict import DOCUMENT_PATH
from typescript import compile_strictly

SCRIPTS = ROOT / "tests/contract/clients"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    return tmp_path


def in_the_docs(language, url):
    blocks = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs/clients.md").read_text(), re.MULTILINE | re.DOTALL)
    return "\n".join(blocks).replace("http://127.0.0.1:8080", url)


def run(folder, *command):
    """With no proxy in the environment."""
    return subprocess.check_output(command, cwd=folder, env={"PATH": os.environ["PATH"]}, text=True, timeout=600)


def test_typescript(url, folder):
    examples = f"""
        import type {{ components }} from './offing.js';
        export const examples: components['schemas']['Plan'][] = {json.dumps(list(EXAMPLES.values()))};
    """
    script = (SCRIPTS / "every-kind.ts").read_text()
    compile_strictly(folder, {"examples.ts": examples, "every-kind.ts": script, "docs.ts": in_the_docs("ts", url)})
    assert set(run(folder, "node", "every-kind.js", url).split()) == set(KINDS)
    assert "Tern" in run(folder, "node", "docs.js")


def test_python(url, folder):
    generate = ["openapi-python-client", "generate", "--path", DOCUMENT_PATH, "--meta", "none"]
    log = subprocess.check_output([*generate, "--output-path", "offing_client"], cwd=folder, stderr=subprocess.STDOUT)
    # It warns of all that it leaves out. Only the metrics are in a format that it does not know.
    assert re.findall(rb"^WARNING.*", log, re.MULTILINE) == [b"WARNING parsing GET /metrics within operations."], log
    (folder / "docs.py").write_text(in_the_docs("python", url))
    (folder / "every_kind.py").write_text((SCRIPTS / "every_kind.py").read_text())
    subprocess.run(
        ["mypy", "--strict", "--follow-imports", "silent", "docs.py", "every_kind.py"], cwd=folder, check=True
    )
    assert set(run(folder, sys.executable, "every_kind.py", url).split()) == set(KINDS)
    assert "Tern" in run(folder, sys.executable, "docs.py")
