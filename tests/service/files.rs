//! Spreadsheets in, and charts and exports out.

use std::io::{Cursor, Read, Write};

use calamine::{Data, Reader, Xlsx};
use serde_json::{Value, json};

use crate::harness::{EXAMPLES, Job, Reply, SMALL_OPTIMUM, Server, errors, example, offing, small_plan};

/// Posts a form. Each part has a field, a file name and content.
pub fn post_form(server: &Server, path: &str, parts: &[(&str, &str, &[u8])]) -> Reply {
    let mut body = Vec::new();
    for (field, name, bytes) in parts {
        write!(body, "--part\r\nContent-Disposition: form-data; name=\"{field}\"; filename=\"{name}\"\r\n\r\n")
            .unwrap();
        body.extend([bytes, &b"\r\n"[..]].concat());
    }
    body.extend(b"--part--\r\n");
    server.send("POST", path, &[("content-type", "multipart/form-data; boundary=part")], &body)
}

fn download(server: &Server, path: &str) -> Vec<u8> {
    let reply = server.get(path);
    reply.expect(200);
    assert!(reply.header("content-disposition").starts_with("attachment; filename="));
    reply.bytes
}

fn export(server: &Server, job: &Job, format: &str) -> Vec<u8> {
    download(server, &job.at(&format!("export?format={format}")))
}

fn unzip(bytes: &[u8]) -> Vec<(String, Vec<u8>)> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let files = (0..archive.len()).map(|index| {
        let (mut file, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
        file.read_to_end(&mut bytes).unwrap();
        (file.name().unwrap().into_owned(), bytes)
    });
    files.collect()
}

/// The plan that the service stored for a post.
fn stored(server: &Server, reply: &Reply) -> Value {
    server.get(&Job::of(&reply.expect(202)).plan).expect(200)["plan"].take()
}

/// A plan without its nulls, and with 2 and 2.0 alike.
fn plain(value: &Value) -> Value {
    match value {
        Value::Number(number) => json!(number.as_f64()),
        Value::Array(items) => items.iter().map(plain).collect(),
        Value::Object(fields) => {
            fields.iter().filter(|(_, value)| !value.is_null()).map(|(name, value)| (name, plain(value))).collect()
        }
        _ => value.clone(),
    }
}

#[test]
fn every_example_comes_back_from_a_workbook_a_zip_and_a_form() {
    let server = Server::with(&["--workers", "0"]);
    for name in EXAMPLES {
        let [workbook, zip] =
            ["xlsx", "csv"].map(|format| download(&server, &format!("/v1/examples/{name}?format={format}")));
        let files = unzip(&zip);
        let parts: Vec<_> = files.iter().map(|(name, bytes)| ("files", name.as_str(), bytes.as_slice())).collect();
        for reply in [
            server.send("POST", "/v1/plans", &[("content-type", "application/json")], &workbook),
            server.send("POST", "/v1/plans", &[], &zip),
            post_form(&server, "/v1/plans", &parts),
            post_form(&server, "/v1/plans", &[("file", "blob", &workbook)]),
        ] {
            assert_eq!(plain(&stored(&server, &reply)), plain(&example(name)), "{name}");
        }
    }
}

/// An example, and its job, which is stopped once it has a schedule.
pub fn first_schedule(server: &Server, name: &str) -> (Value, Job) {
    let mut plan = example(name);
    plan["solve"] = json!({"time_limit_s": 60, "method": "heuristic", "threads": 1});
    let job = server.submit(&plan);
    server.under_way(&job);
    server.post(&job.at("cancel"), &json!({}));
    server.ended(&job);
    (plan, job)
}

#[test]
fn every_kind_has_a_chart_and_its_schedule_survives_spreadsheets() {
    let server = Server::new();
    for name in EXAMPLES {
        let (mut plan, job) = first_schedule(&server, name);
        let (result, chart) = (server.result(&job), server.get(&job.at("gantt")).expect(200));
        let instant = |value: &Value| value.as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
        let bars = chart["bars"].as_array().unwrap();
        assert!(
            bars.iter().all(|bar| instant(&chart["start"]) <= instant(&bar["start"])
                && instant(&bar["end"]) <= instant(&chart["end"]))
        );
        assert!(
            bars.windows(2)
                .all(|bars| bars[0]["row"] != bars[1]["row"] || instant(&bars[0]["end"]) <= instant(&bars[1]["start"]))
        );

        for format in ["csv", "xlsx"] {
            let verdict =
                server.send("POST", &format!("{}/evaluate", job.plan), &[], &export(&server, &job, format)).expect(200);
            assert_eq!((&verdict["violations"], &verdict["valid"]), (&json!([]), &json!(true)), "{name} {format}");
            assert!((verdict["objective"].as_f64().unwrap() - result["objective"].as_f64().unwrap()).abs() < 0.1);
        }

        (plan["fixed"], plan["start_from"]) =
            (result["schedule"]["trips"].clone(), result["schedule"]["trips"].clone());
        plan["solve"]["time_limit_s"] = json!(0.01);
        let kept = server.submit(&plan).plan;
        for format in ["csv", "xlsx"] {
            let file = download(&server, &format!("{kept}?format={format}"));
            assert_eq!(
                plain(&stored(&server, &server.send("POST", "/v1/plans", &[], &file))),
                plain(&plan),
                "{name} {format}"
            );
        }
    }
}

#[test]
fn mistakes_in_files_name_their_cells() {
    let server = Server::with(&["--workers", "0"]);
    let mut files = unzip(&download(&server, &format!("{}?format=csv", server.submit(&small_plan()).plan)));
    files.retain(|(name, _)| name != "technicians.csv");
    let mut parts: Vec<_> = files.iter().map(|(name, bytes)| ("files", name.as_str(), bytes.as_slice())).collect();
    parts.push(("technicians", "", b"Roster\n\nSkill;Available;Day\nfitter;2;03/04/2027\nwelder;many;1\n"));
    let problem = post_form(&server, "/v1/validate", &parts).expect(422);
    assert_eq!(errors(&problem), [("ambiguous", "/technicians/0/day"), ("wrong_type", "/technicians/1/available")]);
    for (error, place) in problem["errors"].as_array().unwrap().iter().zip(["row 4, column C", "row 5, column B"]) {
        assert!(error["detail"].as_str().unwrap().starts_with(&format!("technicians, {place}: ")), "{error}");
    }
}

#[test]
fn json_in_utf16_is_read_and_what_cannot_be_read_is_refused() {
    let server = Server::with(&["--workers", "0"]);
    let utf16: Vec<u8> = format!("\u{feff}{}", small_plan()).encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(stored(&server, &server.send("POST", "/v1/plans", &[], &utf16)), small_plan());

    let workbook = download(&server, "/v1/examples/maintenance?format=xlsx");
    for body in
        [&workbook[..workbook.len() / 2], b"\xd0\xcf\x11\xe0", b"", b"hello, world", br#"{"kind": 1, "kind": 2}"#]
    {
        assert_eq!(errors(&server.send("POST", "/v1/validate", &[], body).expect(400)), [("unreadable", "")]);
    }
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("plan.csv", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(&vec![b' '; 33 << 20]).unwrap();
    let problem = server.send("POST", "/v1/plans", &[], archive.finish().unwrap().get_ref()).expect(413);
    assert!(problem["detail"].as_str().unwrap().contains("limit of 32 MiB"), "{problem}");
}

/// The small plan's one trip, pinned, and a task that nobody can do.
pub fn pinned_plan() -> Value {
    let mut plan = small_plan();
    let stop = |site: &str, task: &str, action: &str| json!({"site": site, "task": task, "action": action});
    let stops = [
        stop("T1", "near", "drop_off"),
        stop("T1", "near", "pick_up"),
        stop("T2", "far", "drop_off"),
        stop("T2", "far", "pick_up"),
        json!({"site": "port"}),
    ];
    plan["fixed"] = json!([{"vessel": "CTV", "from": "port", "day": 1, "technicians": {"fitter": 2}, "stops": stops}]);
    let tasks = plan["tasks"].as_array_mut().unwrap();
    tasks.push(json!({"id": "CTV", "platform": "T1", "work_h": 1, "team": {"diver": 1}, "revenue": 1}));
    plan
}

#[test]
fn the_chart_shows_legs_waits_and_work() {
    let server = Server::new();
    let job = server.solve(&pinned_plan());
    let chart = server.get(&job.at("gantt")).expect(200);
    let rows: Vec<&Value> = chart["rows"].as_array().unwrap().iter().map(|row| &row["id"]).collect();
    assert_eq!(rows, ["CTV", "near", "far", "task:CTV"]);
    assert!(chart["rows"][3]["note"].is_string());
    let line = |bar: &Value| {
        let text = |name: &str| bar[name].as_str().unwrap().to_owned();
        format!("{} {} {} {}", text("row"), text("type"), &text("start")[11..16], &text("end")[11..])
    };
    assert_eq!(
        chart["bars"].as_array().unwrap().iter().map(line).collect::<Vec<_>>(),
        [
            "CTV sail 08:00 08:30:00+02:00",
            "CTV wait 08:30 10:30:00+02:00",
            "CTV sail 10:30 11:00:00+02:00",
            "CTV wait 11:00 13:00:00+02:00",
            "CTV sail 13:00 14:00:00+02:00",
            "near work 08:30 10:30:00+02:00",
            "far work 11:00 13:00:00+02:00",
        ]
    );
    let dialect = |name: &str| server.get(&job.at(&format!("gantt?format={name}"))).expect(200);
    assert_eq!([&dialect("vis")["items"][0]["group"], &dialect("vis")["items"][0]["content"]], ["row-0", "port → T1"]);
    assert_eq!(dialect("frappe")[0]["start"], "2027-03-28 08:00");
    assert_eq!(
        [&dialect("dhtmlx")["data"][1]["parent"], &dialect("dhtmlx")["data"][1]["end_date"]],
        ["row-0", "28-03-2027 08:30"]
    );
    server.get(&job.at("gantt?format=other")).expect(400);
    assert!(
        server.get(&job.at("export?format=geojson")).expect(422)["detail"].as_str().unwrap().contains("lat and lon")
    );
}

#[test]
fn a_voyage_past_sunday_wraps_round_and_repeats_in_the_calendar() {
    let server = Server::new();
    let job = server.solve(&json!({
        "kind": "weekly_supply", "start": "2027-03-22", "time_zone": "Europe/Oslo",
        "bases": [{"id": "quay", "x_nm": 0, "y_nm": 0, "departures": {"sun": 1}}],
        "platforms": [{"id": "A", "x_nm": 100, "y_nm": 0, "visits_per_week": 1, "deck_m2_per_week": 10, "service_h": 2}],
        "vessels": [{"id": "PSV", "speed_kn": 10, "deck_m2": 100, "week_rate": 1, "sailing_cost_per_h": 1}]
    }));
    let tasks = server.get(&job.at("gantt?format=frappe")).expect(200);
    let line = |task: &Value| ["custom_class", "start", "end"].map(|name| task[name].as_str().unwrap()).join(" ");
    assert_eq!(
        tasks.as_array().unwrap().iter().map(line).collect::<Vec<_>>(),
        [
            "sail 2027-03-22 00:00 2027-03-22 02:00",
            "service 2027-03-22 02:00 2027-03-22 04:00",
            "sail 2027-03-22 04:00 2027-03-22 14:00",
            "turnaround 2027-03-28 08:00 2027-03-28 16:00",
            "sail 2027-03-28 16:00 2027-03-28 23:59",
        ]
    );
    let calendar = String::from_utf8(export(&server, &job, "ics")).unwrap();
    for line in ["DTSTART;TZID=Europe/Oslo:20270328T160000", "RRULE:FREQ=WEEKLY", "TZOFFSETTO:+0200"] {
        assert!(calendar.lines().any(|own| own == line), "{calendar}");
    }
}

#[test]
fn names_stay_text_in_every_export() {
    const NAME: &str = "=1+1;<script>alert(\"å\")</script>\r\nEND:VEVENT and so on, for longer than a line may be";
    let mut plan = small_plan();
    (plan["name"], plan["vessels"][0]["id"]) = (NAME.into(), NAME.into());
    plan["bases"] = json!([{"id": "port", "name": NAME, "lat": 60.0, "lon": 5.0}]);
    plan["platforms"] = json!([{"id": "T1", "lat": 60.0, "lon": 4.9}, {"id": "T2", "lat": 60.0, "lon": 4.8}]);
    let server = Server::new();
    let job = server.solve(&plan);
    let text = |format: &str| String::from_utf8(export(&server, &job, format)).unwrap();

    let table = text("csv");
    let first = csv::Reader::from_reader(table.as_bytes()).records().next().unwrap().unwrap();
    assert_eq!(&first[1], format!("'{NAME}"));
    let mut workbook = Xlsx::new(Cursor::new(export(&server, &job, "xlsx"))).unwrap();
    assert_eq!(workbook.worksheet_range("schedule").unwrap()[(1, 1)], Data::String(NAME.into()));
    assert!(workbook.sheet_names().iter().all(|name| workbook.worksheet_formula(name).unwrap().is_empty()));

    let picture = text("svg");
    assert!(picture.contains("&lt;script&gt;") && !picture.contains("<script"));
    for dialect in ["vis", "frappe", "dhtmlx"] {
        let mut chart = server.get(&job.at(&format!("gantt?format={dialect}"))).text();
        if dialect == "vis" {
            // Ids are keys, which the library never shows.
            chart = chart.replace(&json!(NAME).to_string(), "");
        }
        assert!(chart.contains("&lt;script&gt;") && !chart.contains("<script"), "{chart}");
    }

    let calendar = text("ics");
    assert!(calendar.split("\r\n").all(|line| line.len() <= 75));
    assert_eq!(calendar.lines().filter(|line| line.starts_with("END:VEVENT")).count(), 1);
    assert!(
        calendar
            .replace("\r\n ", "")
            .contains("SUMMARY:=1+1\\;<script>alert(\"å\")</script>\\nEND:VEVENT and so on\\,")
    );

    let map: Value = serde_json::from_str(&text("geojson")).unwrap();
    assert_eq!(map["features"][0]["geometry"], json!({"type": "Point", "coordinates": [5.0, 60.0]}));
    assert_eq!(
        [&map["features"][3]["properties"]["vessel"], &map["features"][3]["geometry"]["type"]],
        [NAME, "LineString"]
    );
}

#[test]
fn the_command_line_converts_solves_checks_and_exports_files() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("plan.json"), small_plan().to_string()).unwrap();
    let run = |arguments: &str| {
        let output = offing().current_dir(folder.path()).args(arguments.split(' ')).output().unwrap();
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    };
    let json = |arguments: &str| serde_json::from_slice::<Value>(&run(arguments)).unwrap();
    ["plan.json -o plan.xlsx", "plan.xlsx -o tables", "tables -o plan.zip"]
        .iter()
        .for_each(|files| drop(run(&format!("convert {files}"))));
    assert_eq!(json("convert plan.zip"), small_plan());
    std::fs::write(folder.path().join("result.json"), run("solve tables --threads 1")).unwrap();
    run("export plan.xlsx result.json -o stops.csv");
    assert_eq!(json("check plan.zip stops.csv")["objective"], SMALL_OPTIMUM);
    assert_eq!(json("export plan.json stops.csv --format gantt")["time_zone"], "Europe/Oslo");
}
