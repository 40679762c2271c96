"""What can be checked of the container files without a Docker engine."""

import json
import re
import subprocess

import yaml
from conftest import OFFING, ROOT, running

DOCKERFILE = (ROOT / "docker/Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]


def test_the_image_is_given_every_file_that_the_build_reads():
    copied = [name for line in re.findall(r"^COPY (?!--)(.*) \S+$", DOCKERFILE, re.MULTILINE) for name in line.split()]
    allowed = re.findall(r"^!(.*)$", (ROOT / "docker/Dockerfile.dockerignore").read_text(), re.MULTILINE)
    assert sorted(copied) == sorted(allowed) and all((ROOT / name).exists() for name in copied)
    packaged = re.search(r"^cp -r (.*) \S+$", (ROOT / "scripts/package").read_text(), re.MULTILINE)[1].split()
    assert {name.split("/")[0] for name in packaged} <= set(copied)
    sources = [*(ROOT / "src").rglob("*.rs"), *(ROOT / "crates").rglob("*.rs")]
    for source in (source for source in sources if "tests" not in source.relative_to(ROOT).parts):
        for embedded in re.findall(r'include_(?:str|bytes)!\(\s*"([^"]+)"', source.read_text()):
            assert (source.parent / embedded).resolve().relative_to(ROOT).parts[0] in copied


def test_every_setting_in_the_files_exists():
    known = subprocess.check_output([OFFING, "serve", "--help"]) + subprocess.check_output([OFFING, "worker", "--help"])
    files = ["docker/Dockerfile", "compose.yaml", "packaging/offing.env", "packaging/offing.service"]
    for setting in re.findall(r"OFFING_\w+", "".join((ROOT / name).read_text() for name in files)):
        assert setting.encode() in known


def test_each_service_starts_with_its_settings_and_passes_the_health_check(tmp_path):
    """On loopback and SQLite, in place of the container's address and database."""
    check = json.loads(re.search(r"HEALTHCHECK .* CMD (.*)", DOCKERFILE)[1])
    for service in (service for service in SERVICES.values() if "build" in service):
        settings = {name: "" for name in service["environment"] if name != "OFFING_DATABASE"}
        settings |= {"OFFING_API_KEYS": "key", "OFFING_LISTEN": "127.0.0.1:0", "OFFING_PROBES": "127.0.0.1:0"}
        with running(tmp_path, service.get("command", ["serve"]), settings) as url:
            subprocess.run([word.replace("http://127.0.0.1:8080", url) for word in check], check=True)
