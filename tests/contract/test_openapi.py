"""The OpenAPI document, against a fuzzer."""

import copy
import json
import subprocess

import httpx
from conftest import EXAMPLES
from strict import DOCUMENT


def for_cargo_orders():
    """The plan with a real id is of that kind, and would refuse another's patch at its first field."""
    document = copy.deepcopy(DOCUMENT)
    document["components"]["schemas"]["MergePatch"] = {"$ref": "#/components/schemas/CargoOrdersPatch"}
    for route in ["/v1/plans/{id}/evaluate", "/v1/plans/{id}/schedules"]:
        body = document["paths"][route]["post"]["requestBody"]["content"]["application/json"]
        body["schema"] = {"$ref": "#/components/schemas/Schedule"}
    return document


def fuzz(url, folder, settings=""):
    # The schemas cannot say that an id must exist, so a plan that fits them may still be refused.
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance"
    (folder / "schemathesis.toml").write_text(settings)
    (folder / "openapi.json").write_text(json.dumps(for_cargo_orders()))
    command = ["schemathesis", "run", "openapi.json", "--url", url, "--checks", f"{checks},response_schema_conformance"]
    limits = ["--max-examples", "15", "--seed", "1", "--phases", "coverage,fuzzing", "--suppress-health-check", "all"]
    subprocess.run([*command, *limits], cwd=folder, check=True, timeout=900)


def test_schemathesis_finds_no_server_error_and_no_mismatch(url, tmp_path):
    """Made-up ids would reach only 404s, so each route gets a real one."""
    http = httpx.Client(base_url=url, trust_env=False, timeout=70)
    plan = EXAMPLES["cargo-orders"] | {"solve": {"time_limit_s": 1}}
    job, doomed = (http.post("/v1/plans", json=plan).json() for _ in range(2))
    http.get(f"/v1/jobs/{job['id']}?wait=60")
    sweep = http.post(f"/v1/plans/{job['plan_id']}/sweeps", json={"field": "/solve/seed", "values": [1]}).json()
    simulation = http.post(f"/v1/jobs/{job['id']}/simulations", json={"draws": 10}).json()
    ids = {"plans": job["plan_id"], "jobs": job["id"], "sweeps": sweep["id"], "simulations": simulation["id"]}
    settings = ""
    for path, item in DOCUMENT["paths"].items():
        for method in item if "{id}" in path else []:
            real = doomed["plan_id"] if method == "delete" else ids[path.split("/")[2]]
            settings += f'[[operations]]\ninclude-name = "{method.upper()} {path}"\nparameters = {{ id = "{real}" }}\n'
    fuzz(url, tmp_path, settings)
