"""The schemas that are written by hand, against real answers of every kind, so that neither can drift."""

import base64
import json
import queue
import re
import shutil
import subprocess
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler

import httpx
import pytest
from conftest import EXAMPLES, KINDS, OFFING, QUICK, ROOT, listening, running, solved
from strict import DOCUMENT, SCHEMAS, check, check_exchange, fields_in, resolved

HOURS = {"times": "hours"}


class Watched(httpx.Client):
    """A client that checks each exchange, and remembers the fields that it has seen."""

    def __init__(self, url):
        super().__init__(base_url=url, trust_env=False, timeout=70, event_hooks={"response": [self.see]})
        self.seen = set()

    def see(self, answer):
        self.seen.update(fields_in(*check_exchange(answer)))

    def read_all(self, job):
        """Gives the result, after all else that there is of the job."""
        result = self.get(f"/v1/jobs/{job['id']}/result", params=HOURS).raise_for_status().json()
        self.get(f"/v1/jobs/{job['id']}/result").raise_for_status()
        self.get(f"/v1/jobs/{job['id']}/history").raise_for_status()
        self.get(f"/v1/plans/{job['plan_id']}").raise_for_status()
        for chart in ["offing", "vis", "frappe", "dhtmlx"]:
            self.get(f"/v1/jobs/{job['id']}/gantt", params={"format": chart})
        for schedule in filter(None, [result.get("schedule"), result.get("nearest", {}).get("schedule")]):
            self.post(f"/v1/plans/{job['plan_id']}/evaluate", json=schedule).raise_for_status()
        return result

    def follow(self, plan):
        """Solves it, and then does all that builds on a schedule."""
        job = solved(self, "/v1/plans", plan | {"solve": QUICK})
        result, at = self.read_all(job), f"/v1/jobs/{job['id']}"
        if not result.get("schedule", {}).get("trips"):
            return
        self.post("/v1/validate", json=plan | {"fixed": result["schedule"]["trips"]}).raise_for_status()
        self.read_all(self.post(f"/v1/plans/{job['plan_id']}/schedules", json=result).raise_for_status().json())
        self.post(f"{at}/simulations", json={"draws": 20})
        trip = result["schedule"]["trips"][0]
        replan = {"at": trip["depart"] + 0.01, "solve": {"change_cost": 1}}
        if plan["kind"] == "weekly_supply":
            self.read_all(solved(self, "/v1/plans", plan | {"solve": QUICK, "start_from": [trip]}))
        else:
            replan["events"] = [{"type": "breakdown", "vessel": trip["vessel"]}]
            if plan["days"] > 1:
                second_day = str(date.fromisoformat(plan["start"]) + timedelta(days=1))
                self.read_all(solved(self, f"{at}/roll", {"to": second_day}))
        if "speed_kn" in trip:
            slower = [{"op": "replace", "path": "/vessels/*/speeds_kn", "value": [0.99 * trip["speed_kn"]]}]
            self.read_all(solved(self, f"{at}/replan", {"at": replan["at"], "keep": "stops", "patch": slower}))
        again = solved(self, f"{at}/replan", replan)
        self.read_all(again)
        self.get(f"/v1/jobs/{again['id']}/compare", params={"with": job["id"]})


def plans_of(kind):
    """Its examples, one that cannot be met, and small plans with every rule of the field in play."""
    examples = [plan | {"reference": "4711"} for plan in EXAMPLES.values() if plan["kind"] == kind]
    yield from examples
    yield examples[0] | {"barred": [{"platform": platform["id"]} for platform in examples[0]["platforms"]]}
    for seed in range(6):
        plan = subprocess.check_output([OFFING, "generate", kind, "--size", "tiny", "--seed", str(seed)])
        yield json.loads(plan, object_hook=lambda row: {name: own for name, own in row.items() if own is not None})


def declared(schema, owner=None):
    """As `fields_in`, for all that a value could have."""
    owner, schema = schema.get("$ref", f"/{owner}").rsplit("/", 1)[1], resolved(schema)
    if "items" in schema:
        yield from declared(schema["items"])
    # These come from Rust's own types.
    if owner not in ["Stats", "Reason"]:
        for name, field in schema.get("properties", {}).items():
            yield owner, name
            yield from declared(field)


@pytest.mark.parametrize("kind", KINDS)
def test_answers_have_the_fields_of_their_schemas_and_no_others(url, kind):
    http = Watched(url)
    for plan in plans_of(kind):
        http.follow(plan)
    own = [SCHEMAS[name]["discriminator"]["mapping"].get(kind) for name in ["Result", "Simulation"]]
    assert {field for name in own if name for field in declared({"$ref": name})} - http.seen == set()


def test_what_the_first_release_stored_fits_too(tmp_path):
    shutil.copy(ROOT / "tests/fixtures/format-1.db", tmp_path / "offing.db")
    with running(tmp_path, ["serve", "--listen", "127.0.0.1:0", "--workers", "0"]) as url:
        http = Watched(url)
        jobs = http.get("/v1/jobs", params={"status": "succeeded"}).json()["items"]
        assert {http.read_all(job)["kind"] for job in jobs} == set(KINDS)


@pytest.mark.parametrize("name", SCHEMAS["Event"]["discriminator"]["mapping"])
def test_an_event_needs_and_takes_just_the_fields_of_its_schema(url, name):
    http, schema = Watched(url), resolved({"$ref": SCHEMAS["Event"]["discriminator"]["mapping"][name]})
    job = solved(http, "/v1/plans", EXAMPLES["maintenance"] | {"solve": QUICK})
    values = {"vessel": "tern", "task": "WO-101", "hours": 1, "until": 30}

    def is_taken(fields):
        event = {"type": name} | {field: values[field] for field in fields}
        return http.post(f"/v1/jobs/{job['id']}/replan", json={"at": 6, "events": [event]}).is_success

    needed, allowed = (set(fields) - {"type"} for fields in [schema["required"], schema["properties"]])
    assert is_taken(needed) and is_taken(allowed)
    assert not any(is_taken(needed - {field}) for field in needed)
    assert not any(is_taken(needed | {field}) for field in values.keys() - allowed)


def test_every_type_of_event_has_a_schema(url):
    http = Watched(url)
    job = solved(http, "/v1/plans", EXAMPLES["maintenance"] | {"solve": QUICK})
    refusal = http.post(f"/v1/jobs/{job['id']}/replan", json={"at": 6, "events": [{"type": "?"}]}).json()
    offered = re.findall(r"\w+", refusal["errors"][0]["detail"].split("one of")[1])
    assert set(offered) == SCHEMAS["Event"]["discriminator"]["mapping"].keys()


def test_streamed_events_and_webhooks_fit_their_schemas(tmp_path):
    received = queue.Queue()

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received.put(json.loads(self.rfile.read(int(self.headers["content-length"]))))
            self.send_response(204)
            self.end_headers()

    with listening(Receiver) as receiver:
        secret = f"whsec_{base64.b64encode(bytes(32)).decode()}"
        settings = {"OFFING_WEBHOOKS": receiver, "OFFING_WEBHOOK_SECRET": secret}
        with running(tmp_path, ["serve", "--listen", "127.0.0.1:0"], settings) as url:
            http = Watched(url)
            job = http.post("/v1/plans", json=EXAMPLES["maintenance"] | {"solve": QUICK}).json()
            events = re.findall(r"^data: ?(.+)$", http.get(f"/v1/jobs/{job['id']}/events").text, re.MULTILINE)
            webhook = received.get(timeout=60)
    for event in events:
        check(SCHEMAS["JobEvent"]["properties"]["data"]["contentSchema"], json.loads(event))
    check(DOCUMENT["webhooks"]["job_ended"]["post"]["requestBody"]["content"]["application/json"]["schema"], webhook)
    assert json.loads(events[-1]) == webhook["data"]


def test_nothing_is_untyped_but_what_may_be_anything():
    def untyped(schema, place):
        if not schema.keys() - {"description"} or schema.get("additionalProperties") is True:
            yield place
        inner = [(f"{place}.{name}", field) for name, field in schema.get("properties", {}).items()]
        inner += [(place, part) for key in ["oneOf", "anyOf", "allOf"] for part in schema.get(key, [])]
        inner += [(place, schema[key]) for key in ["items", "additionalProperties"] if key in schema]
        for name, part in inner:
            yield from untyped(part, name) if isinstance(part, dict) else []

    places = {place for name, schema in SCHEMAS.items() for place in untyped(schema, name)}
    for route, item in DOCUMENT["paths"].items():
        for operation in item.values():
            for message in [operation.get("requestBody", {}), *operation["responses"].values()]:
                content = message.get("content", {}).get("application/json")
                places.update(untyped(content.get("schema", {}), route) if content else [])
    # What a result adds to a trip is not read in a plan, a series has the user's own columns, and tables
    # that are read and not validated keep a bad cell's text.
    places = {place for place in places if not re.search(r"Plan(Fixed|Sailed)Item\.|\.series$|^Tables\.", place)}
    assert places == {"SweepRequest.values", "SweepRow.value", "ValueOperation.value"}
