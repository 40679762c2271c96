"""The Debian package and the archive, each unpacked outside the checkout. Nothing is installed on the machine."""

import json
import os
import re
import subprocess
from fnmatch import fnmatch

import httpx
import pytest
from conftest import OFFING, ROOT, running, solved

UNIT = "usr/lib/systemd/system/offing.service"
SETTINGS = "etc/offing/offing.env"


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    subprocess.run([ROOT / "scripts/package", "--binary", OFFING, folder], check=True)
    return folder


@pytest.fixture
def deb(packages):
    [deb] = packages.glob("*.deb")
    return deb


def assignments(text):
    return dict(re.findall(r"^(\w+)=(.*)$", text, re.MULTILINE))


def solves_an_example(url, examples):
    http = httpx.Client(base_url=url, trust_env=False, timeout=70)
    job = solved(http, "/v1/plans", json.loads((examples / "maintenance.json").read_text()))
    result = http.get(f"/v1/jobs/{job['id']}/result").json()
    assert result["status"] == "optimal" and result["tasks_done"] > 0
    assert http.get("/").is_success and http.get("/docs", follow_redirects=True).is_success


def test_the_archive_solves_an_example(packages, tmp_path):
    subprocess.run(["tar", "--extract", "--file", *packages.glob("*.tar.gz"), "--directory", tmp_path], check=True)
    [folder] = tmp_path.iterdir()
    with running(folder, ["serve", "--listen", "127.0.0.1:0"], program=folder / "offing") as url:
        solves_an_example(url, folder / "examples")


def test_the_packages_unit_solves_an_example_with_its_settings(deb, tmp_path):
    """It runs the unit's command as systemd would, with the paths moved into the folder, and on a free port."""
    subprocess.run(["dpkg-deb", "--extract", deb, tmp_path], check=True)
    unit = assignments((tmp_path / UNIT).read_text().replace("/var/lib/", f"{tmp_path}/var/lib/"))
    settings = assignments(unit["Environment"]) | assignments((tmp_path / unit["EnvironmentFile"][1:]).read_text())
    assert settings["OFFING_LISTEN"] == "127.0.0.1:8080"
    state, (program, *arguments) = tmp_path / "var/lib" / unit["StateDirectory"], unit["ExecStart"].split()
    state.mkdir(parents=True)
    with running(tmp_path, arguments, settings | {"OFFING_LISTEN": "127.0.0.1:0"}, tmp_path / program[1:]) as url:
        solves_an_example(url, tmp_path / "usr/share/offing/examples")
    assert (state / "offing.db").exists() and unit["WorkingDirectory"] == str(state)


def test_systemd_finds_no_fault_in_the_unit(deb, tmp_path):
    subprocess.run(["dpkg-deb", "--extract", deb, tmp_path], check=True)
    (tmp_path / UNIT).write_text((tmp_path / UNIT).read_text().replace("=/usr/bin/", f"={tmp_path}/usr/bin/"))
    command = ["systemd-analyze", "verify", "--man=no", "--recursive-errors=no", tmp_path / UNIT]
    verdict = subprocess.run(command, check=False, capture_output=True, text=True)
    assert (verdict.returncode, verdict.stderr) == (0, "")


def test_the_package_names_its_libraries_and_is_the_one_that_the_image_installs(deb):
    depends = subprocess.check_output(["dpkg-deb", "--field", deb, "Depends"], text=True)
    assert "libc6 (>= " in depends and "libstdc++6 (>= " in depends
    assert fnmatch(deb.name, re.search(r"/packages/(\S+\.deb)", (ROOT / "docker/Dockerfile").read_text())[1])


def test_installing_upgrading_and_purging_in_a_root_of_its_own(deb, tmp_path):
    for name in ["etc/passwd", "etc/group", "etc/shadow", "etc/gshadow", "var/lib/dpkg/status", "var/lib/offing/plans"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    wanted = tmp_path / "etc/systemd/system/multi-user.target.wants/offing.service"

    def dpkg(*arguments):
        own = [f"--root={tmp_path}", f"--log={tmp_path}/dpkg.log", "--force-script-chrootless,depends,not-root"]
        subprocess.run(["dpkg", *own, *arguments], check=True, env={"PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin"})

    dpkg("--install", deb)
    assert re.fullmatch(r"offing:x:\d{3}:\d{3}:.*:/usr/sbin/nologin\n", (tmp_path / "etc/passwd").read_text())
    assert wanted.is_symlink() and (tmp_path / SETTINGS).stat().st_mode & 0o777 == 0o600

    (tmp_path / SETTINGS).write_text("OFFING_WORKERS=1\n")
    wanted.unlink()
    dpkg("--install", deb)
    assert (tmp_path / SETTINGS).read_text() == "OFFING_WORKERS=1\n" and not wanted.is_symlink()

    dpkg("--purge", "offing")
    assert not (tmp_path / "usr/bin/offing").exists() and not (tmp_path / SETTINGS).exists()
    assert (tmp_path / "var/lib/offing/plans").exists()
