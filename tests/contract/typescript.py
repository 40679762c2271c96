"""The generated TypeScript client, and its compiler."""

import json
import subprocess
from functools import cache

from conftest import NODE_MODULES
from strict import DOCUMENT_PATH


@cache
def client():
    """With the generator's defaults, as an integrator would first run it."""
    return subprocess.check_output([NODE_MODULES / ".bin/openapi-typescript", DOCUMENT_PATH], text=True)


def compile_strictly(folder, sources):
    """Writes the sources, given by name, beside the client, and makes JavaScript of them."""
    (folder / "node_modules").symlink_to(NODE_MODULES)
    (folder / "package.json").write_text(json.dumps({"type": "module"}))
    for name, source in (sources | {"offing.ts": client()}).items():
        (folder / name).write_text(source)
    options = ["--strict", "--skipLibCheck", "--target", "es2022", "--module", "nodenext", "--types", "node"]
    subprocess.run([NODE_MODULES / ".bin/tsc", *options, *sources], cwd=folder, check=True)
