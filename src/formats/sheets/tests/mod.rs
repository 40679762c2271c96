//! Plans through files and back, and files as people save them.

mod notations;
mod properties;
mod rules;
mod sites;
mod workbooks;

use serde_json::{Value, json};

use crate::formats::archive;
use crate::formats::download::{self, PlanFormat};
use crate::formats::upload::{self, File, Refusal};
use crate::planners::{Size, kinds};
use offing_model::mistake::{Code, Mistake};

const LIMIT: usize = 32 << 20;

/// A plan without what says nothing: nulls, empty tables and blocks, and the point of a whole number.
fn essence(plan: &Value) -> Value {
    match plan {
        Value::Number(number) => json!(number.as_f64()),
        Value::Array(items) => items.iter().map(essence).collect(),
        Value::Object(fields) => {
            let fields = fields.iter().map(|(name, value)| (name.clone(), essence(value)));
            let says_nothing = |value: &Value| [json!(null), json!([]), json!({})].contains(value);
            Value::Object(fields.filter(|(name, value)| name == "departures" || !says_nothing(value)).collect())
        }
        _ => plan.clone(),
    }
}

#[track_caller]
fn assert_round_trip(plan: &Value) {
    for format in [PlanFormat::Xlsx, PlanFormat::Csv] {
        let file = File { name: "plan".into(), bytes: download::plan(plan, format).unwrap() };
        let upload = upload::plan(&[file], LIMIT).unwrap();
        assert_eq!(essence(&upload.json), essence(plan), "{format:?}");
        assert_eq!(upload.warnings, []);
        assert_eq!(upload.validate().err(), None);
    }
}

#[test]
fn examples_and_generated_plans_come_back_the_same() {
    for kind in kinds() {
        kind.examples.iter().for_each(|example| assert_round_trip(&serde_json::from_str(example.json).unwrap()));
        (0..10).for_each(|seed| assert_round_trip(&(kind.generate)(Size::Tiny, seed)));
        assert_round_trip(&(kind.generate)(Size::Paper, 0));
    }
}

#[test]
fn awkward_text_comes_back_the_same() {
    let texts = [
        "=1+1",
        "'=1",
        "-5",
        "@a",
        " a ",
        "",
        "'",
        "'t Harde",
        "007",
        "1,5",
        "a;b\r\n\"c\"",
        "_x0041_",
        "[1]",
        "TRUE",
        "Total",
        "Ø 海",
    ];
    for text in texts {
        let id = format!("{text}.");
        assert_round_trip(&json!({
            "kind": "maintenance", "name": text, "start": "2027-03-28", "days": 1,
            "bases": [{"id": "port", "name": text, "x_nm": 0, "y_nm": -0.001, "closes": "24:00"}],
            "platforms": [{"id": id, "x_nm": 1.234, "y_nm": 1e-7}],
            "vessels": [{"id": "V", "speed_kn": 10, "seats": 4, "cost_per_nm": 0.1 + 0.2}],
            "technicians": [{"skill": id, "available": 2, "day": "2027-03-28"}],
            "tasks": [{"id": "a", "platform": id, "work_h": 2, "team": {&id: 2}, "revenue": [5]}],
            "rules": {"safety_distance_nm": 1}, "not_before": "2027-03-28T09:30",
        }));
    }
}

const CLEAN: [(&str, &str); 6] = [
    ("plan.csv", "field,value\nkind,maintenance\nstart,2027-03-14\ndays,2\nrules.safety_distance_nm,1.5\n"),
    ("bases.csv", "id,lat,lon,opens\nÅs,60.5,-3.25,07:30\n"),
    ("platforms.csv", "id,lat,lon\n7,60.75,-3\n"),
    ("vessels.csv", "id,speed_kn,seats,cost_per_nm\nV,20.5,12,1250.5\n"),
    ("technicians.csv", "skill,available,day\nFitter,4,2027-03-14\n"),
    ("tasks.csv", "id,platform,work_h,team.Fitter,revenue.1,revenue.2,required\na,7,2.5,2,900,800,true\n"),
];

/// The clean files, with the one at `index` replaced.
fn read_with(index: usize, name: &str, bytes: &[u8]) -> Result<(Value, Vec<Mistake>), Vec<Mistake>> {
    let mut files = CLEAN.map(|(name, text)| File { name: name.into(), bytes: text.into() });
    files[index] = File { name: name.into(), bytes: bytes.into() };
    read(&files).map_err(|refusal| refusal.errors)
}

/// The plan and its warnings.
fn read(files: &[File]) -> Result<(Value, Vec<Mistake>), Refusal> {
    let upload = upload::plan(files, LIMIT)?;
    let warnings = upload.validate()?.warnings;
    Ok((upload.json, warnings))
}

#[test]
fn files_as_people_save_them_give_the_clean_plan() {
    let (clean, _) = read_with(0, CLEAN[0].0, CLEAN[0].1.as_bytes()).unwrap();
    assert_eq!(clean["bases"], json!([{"id": "Ås", "lat": 60.5, "lon": -3.25, "opens": "07:30"}]));
    let utf16: Vec<u8> = "\u{feff}id\tlat\tlon\topens\r\nÅs\t60,5\t-3,25\t7:30 AM\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let cases: [(usize, &str, &[u8]); 13] = [
        (0, "Settings.csv", b"March, final\n\nKind;Maintenance\nStart;14.03.2027\nDays;2\nSafety distance (nm);1,5\n"),
        (0, "plan.csv", b"value,field\nmaintenance,kind\n46460,start\n2.0,days\n1.5E0,RULES.SAFETY_DISTANCE_NM\n"),
        (1, "bases.csv", &utf16),
        (1, "BASES.CSV", b"ID;Latitude;Longitude;Opens\r\xc5s;60\xb030'N;3\xb0 15,0' W;07.30\r;;;\r"),
        (1, "bases.csv", "\u{feff}sep=|\nid|lat|lon|opens|\n Ås |60.5|\u{2212}3.25|0.3125|\n".as_bytes()),
        (2, "Week 11 - platforms.csv", b",id,lat,lon\n0,7,60.75,-3\n"),
        (
            3,
            "vessels.csv",
            b"Fleet\n\nId, Speed (kn), Seats, Cost per nm, Notes\n,kn,-,EUR\n\nV, 20.5 kn, 12, \"1,250.50\", \"a, b\"\n",
        ),
        (3, "export.csv", "id;speed_kn;seats;cost_per_nm\nV;20,5;12;1\u{a0}250,5".as_bytes()),
        (4, "technicians.csv", b"skill,available,day\nFitter,4,3/14/27\n"),
        (4, "technician.csv", b"day,skill,available\n\"Sun 14 Mar 2027\",Fitter,4\n"),
        (5, "tasks.csv", b"ID,PLATFORM,WORK_H,Team Fit-ter,REVENUE.2,REVENUE.1,REQUIRED\na,7,2:30,2,800,900,Yes\n"),
        (5, "tasks.csv", b"id,platform,work_h,team,revenue,required\na,7,2.5,Fitter: 2,900; 800,x\n"),
        (
            5,
            "tasks.csv",
            b"id,platform,work_h,team,revenue,required,owner\na,7,2.5,\"{\"\"Fitter\"\":2}\",\"[900,800]\",1,me\n",
        ),
    ];
    for (index, name, bytes) in cases {
        let read = read_with(index, name, bytes).map(|(plan, _)| plan);
        assert_eq!(read, Ok(clean.clone()), "{}", String::from_utf8_lossy(bytes));
    }
}

#[test]
fn a_mistake_names_its_file_row_and_column() {
    let cases = [
        (
            0,
            "field,value\r\nkind,maintenance\r\n\r\nstart,03/04/2027\r\ndays,2\r\n",
            Code::Ambiguous,
            "/start",
            "plan.csv, row 4, column B",
        ),
        (
            0,
            "kind,maintenance\nstart,2027-03-14\ndays,2\n",
            Code::MissingField,
            "/rules/safety_distance_nm",
            "is required",
        ),
        (
            0,
            "kind,maintenance\ndayz,2\n",
            Code::UnknownField,
            "/dayz",
            "row 2: there is no field \"dayz\". Did you mean \"days\"",
        ),
        (1, "id,lat,lon,opens\nÅs,60.5,-3.25,7.5\n", Code::Ambiguous, "/bases/0/opens", "row 2, column D"),
        (1, "id,lat,lon,open\nÅs,60.5,-3.25,07:30\n", Code::UnknownField, "/bases/0/open", "Did you mean \"opens\""),
        (1, "id,lat,lon\nÅs,60,5,3,25\n", Code::WrongLength, "/bases/0", "row 2, column D"),
        (1, "id,lat,lon\n\"Ås,60.5,3\n", Code::Unreadable, "", "bases.csv, row 2"),
        (3, "id;speed_kn;seats;cost_per_nm\nV;20;12;1.900\n", Code::Ambiguous, "/vessels/0/cost_per_nm", "1.9 or 1900"),
        (3, "id\tspeed_kn\tseats\tcost_per_nm\nV\t20\t12\t1.900\n", Code::Ambiguous, "/vessels/0/cost_per_nm", "row 2"),
        (2, "id,lat,lat,lon\n7,60,61,3\n", Code::Ambiguous, "/platforms/0/lat", "row 1, column C"),
        (3, "id,speed_kn,seats,cost_per_nm\nV,#REF!,12,5\n", Code::WrongType, "/vessels/0/speed_kn", "row 2, column B"),
        (
            5,
            "Tasks\n\nid,platform,work_h,team,revenue\n\na,8,1,Fitter=1,5\n",
            Code::UnknownSite,
            "/tasks/0/platform",
            "tasks.csv, row 5, column B",
        ),
    ];
    for (index, text, code, pointer, words) in cases {
        let mistakes = read_with(index, CLEAN[index].0, text.as_bytes()).unwrap_err();
        let is_it =
            |mistake: &Mistake| (mistake.code, &*mistake.pointer) == (code, pointer) && mistake.detail.contains(words);
        assert!(mistakes.iter().any(is_it), "{text}\n{mistakes:#?}");
    }
}

#[test]
fn another_script_in_an_old_code_page_is_refused() {
    let mistakes = read_with(2, "platforms.csv", b"id,name,lat,lon\n7,\xcc\xee\xf0\xe5,60,3\n").unwrap_err();
    assert!(mistakes[0].detail.contains("not UTF-8 text at line 2 column 3"), "{mistakes:?}");
}

#[test]
fn what_is_passed_over_gets_a_warning() {
    let text = "id,speed_kn,seats,cost_per_nm,owner\nV,20,12,5,me\nW,10,6,5,\nTotal,30,18,10,\n";
    let (plan, warnings) = read_with(3, "vessels.csv", text.as_bytes()).unwrap();
    assert_eq!(plan["vessels"].as_array().unwrap().len(), 2);
    assert!(
        warnings[0].detail.contains("row 4: the totals") && warnings[1].detail.contains("\"owner\""),
        "{warnings:?}"
    );
}

#[test]
fn a_workbook_may_have_numbers_as_ids_and_merged_cells() {
    use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().set_name("Vessel days").unwrap();
    sheet.write_row(2, 1, ["Vessel", "Day", "Closes"]).unwrap();
    sheet.merge_range(3, 1, 4, 1, "V", &Format::new()).unwrap();
    for (row, day, closes) in [(3, 14, 0.75), (4, 15, 1.0)] {
        let date = ExcelDateTime::from_ymd(2027, 3, day).unwrap();
        sheet.write_with_format(row, 2, &date, &Format::new().set_num_format("dd/mm/yyyy")).unwrap();
        sheet.write_with_format(row, 3, closes, &Format::new().set_num_format("h:mm")).unwrap();
    }
    let sheet = workbook.add_worksheet().set_name("Platforms").unwrap();
    sheet.write_row(0, 0, ["id", "lat", "lon"]).unwrap().write_row(1_000_000, 0, [7.0, 60.75, -3.0]).unwrap();
    let (plan, _) = read_with(2, "book", &workbook.save_to_buffer().unwrap()).unwrap();
    assert_eq!(plan["platforms"], json!([{"id": "7", "lat": 60.75, "lon": -3}]));
    let day = |day: &str, closes: &str| json!({"vessel": "V", "day": day, "closes": closes});
    assert_eq!(plan["vessel_days"], json!([day("2027-03-14", "18:00"), day("2027-03-15", "24:00")]));
}

#[test]
fn an_archive_that_understates_its_size_is_still_stopped() {
    let size = 1_000_000u32;
    let mut bytes = archive::pack(&[File { name: "plan.csv".into(), bytes: vec![b' '; size as usize] }]).unwrap();
    while let Some(at) = bytes.windows(4).position(|window| window == size.to_le_bytes()) {
        bytes[at..at + 4].copy_from_slice(&100u32.to_le_bytes());
    }
    let mistakes = upload::plan(&[File { name: "plan.zip".into(), bytes }], 10_000).unwrap_err().errors;
    assert!(matches!(mistakes[0].code, Code::TooLarge | Code::Unreadable), "{mistakes:?}");
}

#[test]
fn one_long_text_in_many_cells_counts_for_each() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write_column(0, 0, vec!["x".repeat(30_000); 100]).unwrap();
    let file = File { name: "plan.xlsx".into(), bytes: workbook.save_to_buffer().unwrap() };
    let mistakes = upload::plan(&[file], 1 << 20).unwrap_err().errors;
    assert_eq!((mistakes[0].code, &*mistakes[0].pointer), (Code::TooLarge, ""));
}
