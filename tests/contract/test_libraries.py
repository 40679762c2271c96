"""Each Gantt format as its real library from npm draws it, and the calendar as ical.js reads it."""

import json
import shutil
import subprocess
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import httpx
import pytest
from conftest import EXAMPLES, QUICK, ROOT, running, solved

CHARTS = ["vis", "frappe", "dhtmlx"]
MARKUP = "<b>Tern</b> & co; a, b\\c"


def night_trip(start):
    """It leaves at 01:20 in Oslo, and each leg and each call takes 40 minutes. The second vessel stays in port."""
    return {
        "kind": "cargo_orders",
        "start": start,
        "time_zone": "Europe/Oslo",
        "days": 1,
        "bases": [{"id": "port", "x_nm": 0, "y_nm": 0}],
        "platforms": [{"id": "A", "x_nm": 8, "y_nm": 0}],
        "vessels": [
            {"id": "tern", "name": MARKUP, "speed_kn": 12, "capacity_t": 10},
            {"id": "idle", "speed_kn": 12, "capacity_t": 10},
        ],
        "orders": [
            {"id": name, "platform": "A", "direction": "deliver", "weight_t": 1, "service_h": 2 / 3, "penalty": 1}
            for name in ["one", "two"]
        ],
        "fixed": [
            {
                "vessel": "tern",
                "from": "port",
                "depart": f"{start}T01:20",
                "stops": [{"site": "A", "order": "one"}, {"site": "A", "order": "two"}, {"site": "port"}],
            }
        ],
    }


PLANS = {
    name: EXAMPLES[name] for name in ["crew-transfer", "maintenance", "weekly-supply", "cargo-storm", "replenishment"]
}
PLANS |= {
    "clocks-go-back": night_trip("2027-10-31"),
    "clocks-go-forward": night_trip("2027-03-28"),
    "empty": night_trip("2027-06-01") | {"fixed": [], "barred": [{"platform": "A"}]},
    "nearest": EXAMPLES["crew-transfer"] | {"barred": [{"platform": "GOD"}]},
}


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """By plan: its result, Offing's own chart, and what each library made of its format."""
    seen, files = {}, []
    with running(tmp_path_factory.mktemp("libraries"), ["serve", "--listen", "127.0.0.1:0"]) as url:
        http = httpx.Client(base_url=url, trust_env=False, timeout=70)
        for name, plan in PLANS.items():
            job = f"/v1/jobs/{solved(http, '/v1/plans', plan | {'solve': QUICK})['id']}"
            calendar = http.get(f"{job}/export?format=ics").text
            seen[name] = {"result": http.get(f"{job}/result").json(), "own": http.get(f"{job}/gantt").json()}
            seen[name]["lines"] = calendar.encode().split(b"\r\n")
            files += [(name, chart, http.get(f"{job}/gantt?format={chart}").json()) for chart in CHARTS]
            files.append((name, "ics", calendar))
    given = json.dumps([{"format": format, "content": content} for _, format, content in files])
    command = ["node", ROOT / "tests/contract/draw.js", shutil.which("chromium")]
    answers = json.loads(subprocess.check_output(command, input=given, text=True, timeout=600))
    for (name, format, _), answer in zip(files, answers, strict=True):
        seen[name][format] = answer
    return seen


def times(bar):
    return [datetime.fromisoformat(bar[end]) for end in ["start", "end"]]


@pytest.mark.parametrize("chart", CHARTS)
@pytest.mark.parametrize("plan", PLANS)
def test_the_library_draws_every_bar_at_its_time(drawn, plan, chart):
    own, bars = drawn[plan]["own"], {bar["id"]: bar for bar in drawn[plan][chart]}
    marks = [f"unmet-{index}" for index in range(1 + len(own["unmet"]))] if plan == "nearest" else []
    rows = [f"row-{index}" for index, row in enumerate(own["rows"]) if any(b["row"] == row["id"] for b in own["bars"])]
    assert bars.keys() == {*marks, *(bar["id"] for bar in own["bars"]), *(rows if chart == "dhtmlx" else [])}
    assert bool(bars) == (plan != "empty")
    for bar in own["bars"]:
        start, end = times(bars[bar["id"]])
        assert start < end and bar["label"] in bars[bar["id"]]["text"]
        # The browser is in UTC, so a time without an offset is drawn as that time in UTC.
        expected = [time if chart == "vis" else time.replace(tzinfo=UTC) for time in times(bar)]
        if chart == "vis" or plan != "clocks-go-back":
            assert max(abs(start - expected[0]), abs(end - expected[1])) <= timedelta(minutes=2)


@pytest.mark.parametrize("chart", ["frappe", "dhtmlx"])
def test_bars_keep_their_order_when_the_clocks_go_back(drawn, chart):
    own = drawn["clocks-go-back"]["own"]["bars"]
    assert any(times(bar)[1].time() < times(bar)[0].time() for bar in own), "no bar is across the change"
    bars = [times(bar) for bar in drawn["clocks-go-back"][chart] if bar["id"].startswith("bar-")]
    assert [f"{start:%H:%M} {end:%H:%M}" for start, end in bars] == [
        "01:20 02:00",
        "02:00 02:40",
        "02:40 02:41",
        "02:40 03:00",
    ]
    assert all(earlier[0] <= later[0] for earlier, later in pairwise(bars))


@pytest.mark.parametrize("chart", ["frappe", "dhtmlx"])
def test_a_name_stays_text(drawn, chart):
    assert any(MARKUP in bar["text"] for bar in drawn["clocks-go-back"][chart])


@pytest.mark.parametrize("plan", PLANS)
def test_the_calendar_is_valid_and_has_each_trip(drawn, plan):
    result, calendar, lines = (drawn[plan][part] for part in ["result", "ics", "lines"])
    trips = result.get("nearest", result)["schedule"]["trips"]
    assert calendar["components"], "RFC 5545 asks for at least one"
    assert lines[-1] == b"" and all(0 < len(line) <= 75 and b"\n" not in line for line in lines[:-1])
    assert len({event["id"] for event in calendar["events"]}) == len(trips) + (plan == "nearest")
    for trip, event in zip(trips, calendar["events"][plan == "nearest" :], strict=True):
        sailed = times({"start": trip["depart"], "end": trip["stops"][-1]["end"]})
        assert all(abs(a - b) <= timedelta(seconds=1) for a, b in zip(sailed, times(event), strict=True))
        assert MARKUP in event["text"] or not plan.startswith("clocks")
