//! Amounts by name, lists of speeds, restrictions and the past, through files.

use serde_json::{Value, json};

use super::{assert_round_trip, read};
use crate::formats::upload::File;
use offing_model::mistake::{Code, Mistake};

const CLEAN: [(&str, &str); 5] = [
    ("plan.csv", "field,value\nkind,cargo_orders\nstart,2027-03-14\ndays,2\n"),
    ("bases.csv", "id,x_nm,y_nm\nport,0,0\n"),
    ("platforms.csv", "id,x_nm,y_nm\nA,30,0\n"),
    ("vessels.csv", "id,speed_kn,capacity_t,capacity.deck_m2,speeds_kn.1,speeds_kn.2\nV,10,100,90,8,10\n"),
    ("orders.csv", "id,platform,direction,load.deck_m2\na,A,deliver,30\n"),
];

/// The clean files, with one more or one replaced.
pub fn read_with(name: &str, text: &str) -> Result<(Value, Vec<Mistake>), Vec<Mistake>> {
    let files = CLEAN.into_iter().filter(|(own, _)| *own != name).chain([(name, text)]);
    let files: Vec<File> = files.map(|(name, text)| File { name: name.into(), bytes: text.into() }).collect();
    read(&files).map_err(|refusal| refusal.errors)
}

fn clean() -> Value {
    read_with(CLEAN[0].0, CLEAN[0].1).unwrap().0
}

#[test]
fn restrictions_notes_of_forecasts_and_the_past_come_back_the_same() {
    let mut plan = clean();
    let period = json!({"from": "2027-03-15T06:00:00+00:00", "until": "2027-03-15T09:30"});
    let more = json!({
        "closures": [period, {"platform": "A", "vessel": "V", "from": 40, "until": 41.5}],
        "rough_seas": [{"from": 30, "until": 33, "speed_loss_kn": 2}],
        "barred": [{"platform": "A", "vessel": "W"}],
        "unavailable": [{"vessel": "W"}, {"vessel": "V", "from": 44, "until": 45}],
        "forecast_rows": [{"table": "vessel_days", "vessel": "007", "date": "2027-03-14", "wrote": {"opens": "09:00"}, "replaced": {"closed": false}}],
        "sailed": [{
            "vessel": "V", "from": "port", "depart": -1, "speed_kn": 10, "stops": [], "bound_for": {"site": "A", "arrive": 2},
            "planned": [{"site": "A", "order": "a"}, {"site": "port"}],
        }],
        "sailed_until": 0,
    });
    json_patch::merge(&mut plan, &more);
    plan["vessels"]
        .as_array_mut()
        .unwrap()
        .push(json!({"id": "W", "speed_kn": 9, "capacity_t": 1, "capacity": {"t": 1, "a.b": 2}}));
    assert_round_trip(&plan);
}

#[test]
fn amounts_and_speeds_are_read_as_people_write_them() {
    let cases = [
        ("orders.csv", "Id,Platform,Direction,Load Deck m²\na,A,deliver,30\n"),
        ("orders.csv", "id,platform,direction,load.deck_m2\n,,,m2\na,A,deliver,30 m2\n"),
        ("orders.csv", "id,platform,direction,load\na,A,deliver,deck_m2: 30 m²\n"),
        ("vessels.csv", "id,speed_kn,Capacity (tonnes),CAPACITY.DECK_M2,Speeds (kn)\nV,10,100,90,8; 10 kn\n"),
        ("vessels.csv", "id,speed_kn,capacity_t,capacity.deck_m2,speeds_kn\nV,10,100,90,8/10\n"),
        (
            "vessels.csv",
            "id,speed_kn,capacity_t,capacity.deck_m2,speeds_kn.1,speeds_kn.2\nV,10,100,90,8,10\nTotal,10,100,90,8,10\n",
        ),
    ];
    for (name, text) in cases {
        assert_eq!(read_with(name, text).map(|(plan, _)| plan), Ok(clean()), "{text}");
    }
    let speeds =
        |text: &str| read_with("vessels.csv", text).map(|(mut plan, _)| plan["vessels"][0]["speeds_kn"].take());
    assert_eq!(speeds("id;speed_kn;capacity_t;speeds_kn\nV;10;100;10,5\n"), Ok(json!([10.5])));
    assert_eq!(speeds("id,speed_kn,capacity_t,speeds_kn\nV,10,100,\"8,10,12\"\n"), Ok(json!([8, 10, 12])));
    assert_eq!(speeds("id,speed_kn,capacity_t,speeds_kn\nV,10,100,\"10,12\"\n").unwrap_err()[0].code, Code::Ambiguous);
}

#[test]
fn only_its_name_makes_a_sheet_a_restriction() {
    for (name, text) in [("contacts.csv", "platform,phone\nA,123\n"), ("available.csv", "vessel,from,until\nV,1,9\n")] {
        let (plan, warnings) = read_with(name, text).unwrap();
        assert!(plan == clean() && warnings[0].detail.contains("is not read"), "{plan} {warnings:?}");
    }
    let (plan, _) = read_with("Week 11 closures.csv", "from,until\n1,2\n").unwrap();
    assert_eq!(plan["closures"], json!([{"from": 1, "until": 2}]));
    let (plan, _) = read_with("export.csv", "from,until,speed_loss_kn\n1,2,3\n").unwrap();
    assert_eq!(plan["rough_seas"][0]["speed_loss_kn"], 3);
}

#[test]
fn a_column_that_would_narrow_a_restriction_is_never_passed_over() {
    for (name, text, meant) in
        [("unavailable.csv", "vessel,from,to\nV,1,9\n", "until"), ("barred.csv", "platform,ship\nA,V\n", "vessel")]
    {
        let mistakes = read_with(name, text).unwrap_err();
        assert!(mistakes[0].detail.contains(&format!("Did you mean \"{meant}\"")), "{mistakes:?}");
    }
}
