//! Tables on their own: for an editor, in a folder, and as a spreadsheet saves an export again.

use serde_json::{Value, json};

use crate::files::{first_schedule, post_form};
use crate::harness::{EXAMPLES, Server, errors, offing, small_plan};

fn read(server: &Server, query: &str, text: &str) -> Value {
    server.send("POST", &format!("/v1/tables?{query}"), &[], text.as_bytes()).expect(200)
}

#[test]
fn a_lone_table_is_read_for_an_editor_and_named_as_such_elsewhere() {
    let (server, text) = (Server::with(&["--workers", "0"]), "Name;Latitude;Longitude\nA;55°30'N;7,25\nB;north;7\n");
    let answer = read(&server, "kind=maintenance", text);
    let sites = json!([{"id": "A", "lat": 55.5, "lon": 7.25}, {"id": "B", "lat": "north", "lon": 7}]);
    assert_eq!(answer["tables"], json!({"platforms": sites}));
    assert_eq!(read(&server, "kind=maintenance&table=bases", text)["tables"], json!({"bases": sites}));
    assert_eq!(
        errors(&server.send("POST", "/v1/tables?kind=maintenance&table=task", &[], b"id").expect(422)),
        [("unknown_value", "/table")]
    );
    for route in ["/v1/validate", "/v1/tables"] {
        let problem = server.send("POST", route, &[], text.as_bytes()).expect(422);
        assert_eq!(errors(&problem), [("missing_field", "/kind")]);
        assert!(problem["detail"].as_str().unwrap().contains("holds platforms, which is one table"), "{problem}");
    }
}

#[test]
fn pasted_cells_keep_their_lines() {
    let server = Server::with(&["--workers", "0"]);
    let query = "kind=maintenance&table=tasks&columns=work_h,team";
    let answer = read(&server, query, "2:30\telectrical: 3\n\n1,5\n");
    assert_eq!(answer["tables"]["tasks"], json!([{"work_h": 2.5, "team": {"electrical": 3}}, {}, {"work_h": 1.5}]));
    assert_eq!(answer["has_header"], false);
    assert_eq!(read(&server, query, "1.250")["tables"]["tasks"], json!([{"work_h": 1.25}]));
    let answer = read(&server, query, "Id\tWork (min)\na\t90\n");
    assert_eq!(
        (&answer["tables"]["tasks"], &answer["has_header"]),
        (&json!([{"id": "a", "work_h": 1.5}]), &json!(true))
    );
}

#[test]
fn a_plan_with_mistakes_is_read_as_far_as_it_goes_and_refused_with_its_warnings() {
    let server = Server::with(&["--workers", "0"]);
    let parts: [(&str, &str, &[u8]); 2] = [
        ("files", "plan.csv", b"kind,maintenance\nstart,03/04/2027\n"),
        ("files", "platforms.csv", b"id,Northing\nA,6100000\n"),
    ];
    let answer = post_form(&server, "/v1/tables", &parts).expect(200);
    assert_eq!((&answer["plan"]["start"], errors(&answer)), (&json!("03/04/2027"), vec![("ambiguous", "/start")]));
    let problem = post_form(&server, "/v1/validate", &parts).expect(422);
    assert_eq!(problem["warnings"][0]["pointer"], "/platforms/0/Northing");
}

#[test]
fn a_folder_gives_its_workbooks_too_and_names_what_it_leaves_out() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| offing().current_dir(folder.path()).args(arguments.split(' ')).output().unwrap();
    std::fs::write(folder.path().join("plan.json"), small_plan().to_string()).unwrap();
    run("convert plan.json -o tables");
    run("convert plan.json -o tables/plan.xlsx");
    std::fs::remove_file(folder.path().join("tables/vessel_days.csv")).unwrap();
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write_row_matrix(0, 0, [["vessel", "day", "closes"], ["CTV", "1", "18:00"]]).unwrap();
    workbook.save(folder.path().join("tables/vessel_days.xlsx")).unwrap();
    let output = run("convert tables");
    let plan: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(plan["vessel_days"], json!([{"vessel": "CTV", "day": 1, "closes": "18:00"}]));
    assert!(String::from_utf8_lossy(&output.stderr).contains("plan.xlsx is not read"));
    assert!(String::from_utf8_lossy(&run("convert tables/platforms.csv").stderr).contains("one table of a plan"));
}

/// The export as a spreadsheet saves it: its moments on the local clock, moved by `shift_s` and cut as `pattern` shows them.
fn saved(export: &[u8], pattern: &str, shift_s: f64) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().delimiter(b';').from_writer(Vec::new());
    for record in csv::ReaderBuilder::new().has_headers(false).from_reader(export).records() {
        let shown = |text: &str| {
            let local = text.parse::<jiff::civil::DateTime>().ok().filter(|_| text.contains('T'))?;
            Some((local + jiff::SignedDuration::from_secs_f64(shift_s)).strftime(pattern).to_string())
        };
        writer.write_record(record.unwrap().iter().map(|text| shown(text).unwrap_or(text.into()))).unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn an_export_passes_with_its_times_rounded_but_not_with_one_that_is_wrong() {
    let server = Server::new();
    for name in EXAMPLES {
        let (_, job) = first_schedule(&server, name);
        let (export, objective) =
            (server.get(&job.at("export?format=csv")).bytes, server.result(&job)["objective"].as_f64().unwrap());
        let check = |file: &[u8]| server.send("POST", &format!("{}/evaluate", job.plan), &[], file).expect(200);
        for (pattern, shift_s) in [("%d.%m.%Y %H:%M:%S", 0.5), ("%Y-%m-%d %H:%M", 0.0), ("%-m/%-d/%Y %-H:%M", 30.0)] {
            let verdict = check(&saved(&export, pattern, shift_s));
            assert_eq!(verdict["violations"], json!([]), "{name} {pattern}");
            assert!(
                (verdict["objective"].as_f64().unwrap() - objective).abs() <= 1e-3 * objective.abs(),
                "{name} {pattern}"
            );
        }
    }
    let plan = server.submit(&small_plan()).plan;
    let hasty = "trip,vessel,from,day,depart,site,arrive,task,action,technicians.fitter\n\
        1,CTV,port,1,2027-03-28 08:00,T1,2027-03-28 08:29,near,drop_off,2\n1,,,,,T1,,near,pick_up\n1,,,,,port\n";
    let verdict = server.send("POST", &format!("{plan}/evaluate"), &[], hasty.as_bytes()).expect(200);
    assert_eq!(verdict["violations"][0]["code"], "arrives_too_soon");
}
