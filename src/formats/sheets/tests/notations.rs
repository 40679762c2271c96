//! Units, currencies, zones and other things in a file that change what a value means.

use serde_json::{Value, json};

use super::read;
use crate::formats::upload::{File, Refusal};
use offing_model::mistake::{Code, Mistake};

const CARGO: [(&str, &str); 5] = [
    ("plan.csv", "field,value\nkind,cargo_orders\nstart,2027-03-14\ndays,2\ncurrency,£\ntime_zone,Europe/Oslo\n"),
    ("bases.csv", "id,x_nm,y_nm\nport,0,0\n"),
    ("platforms.csv", "id,x_nm,y_nm\nA,30,0\nB,30,5\n"),
    ("vessels.csv", "id,speed_kn,capacity_t\nV,10,100\n"),
    ("orders.csv", "id,platform,direction,weight_t\na,A,deliver,30\n"),
];
const MAINTENANCE: [(&str, &str); 6] = [
    ("plan.csv", "field,value\nkind,maintenance\nstart,2027-04-03\ndays,2\nsafety_distance_nm,1\n"),
    ("bases.csv", "id;lat;lon\nport;55.5;8.25\n"),
    ("platforms.csv", "id;lat;lon\nA;55.25;7.5\n"),
    ("vessels.csv", "id,speed_kn,seats,cost_per_nm\nV,20,12,5\n"),
    ("technicians.csv", "skill,available\nfitter,4\n"),
    ("tasks.csv", "id,platform,work_h,team.fitter,revenue\na,A,2,2,900\n"),
];

/// One of the two plans, with some files replaced or added.
pub fn changed(plan: &[(&str, &str)], changes: &[(&str, &str)]) -> Result<(Value, Vec<Mistake>), Refusal> {
    let kept = plan.iter().filter(|(name, _)| changes.iter().all(|(own, _)| own != name));
    read(
        &kept
            .chain(changes)
            .map(|(name, text)| File { name: (*name).into(), bytes: (*text).into() })
            .collect::<Vec<_>>(),
    )
}

pub fn cargo(changes: &[(&str, &str)]) -> Result<(Value, Vec<Mistake>), Refusal> {
    changed(&CARGO, changes)
}

/// The cargo plan whose order has one more column.
fn order(header: &str, cell: &str) -> Result<(Value, Vec<Mistake>), Refusal> {
    let weight = if header.starts_with("Weight") { "#" } else { "weight_t" };
    let text = format!("id;platform;direction;{weight};{header}\na;A;deliver;30;{cell}\n");
    cargo(&[("orders.csv", &text)]).map(|(mut plan, warnings)| (plan["orders"][0].take(), warnings))
}

#[track_caller]
pub fn assert_names(mistakes: &[Mistake], code: Code, words: &str) {
    assert!(
        mistakes.iter().any(|mistake| mistake.code == code && mistake.detail.contains(words)),
        "{words}: {mistakes:#?}"
    );
}

#[test]
fn what_a_header_or_a_cell_says_of_a_value_is_used() {
    let cases = [
        ("Spread (%)", "7", "spread", json!(0.07)),
        ("Spread %", "7%", "spread", json!(0.07)),
        ("spread_pct", "12,5", "spread", json!(0.125)),
        ("Weight (kg)", "12 500", "weight_t", json!(12.5)),
        ("Weight [t]", "800 kg", "weight_t", json!(0.8)),
        ("Service (min)", "90", "service_h", json!(1.5)),
        ("Penalty (GBP)", "£ 500", "penalty", json!(500)),
        ("Latest (UTC)", "14.03.2027 09:30", "latest", json!("2027-03-14T09:30:00+00:00")),
        ("Latest (mm/dd/yyyy)", "04/03/2027 09:30", "latest", json!("2027-04-03T09:30")),
        ("latest", "14.03.2027 24:00", "latest", json!("2027-03-15T00:00")),
        ("latest", "14.03.2027 09:30 CET", "latest", json!("2027-03-14T09:30:00+01:00")),
    ];
    for (header, cell, field, expected) in cases {
        let (order, warnings) = order(header, cell).unwrap();
        assert_eq!((&order[field], &warnings[..]), (&expected, &[][..]), "{header}");
    }
    let fleet = "Vessel,Speed,Capacity (t),Cost per km (GBP)\n,km/h,,\nV,18.52,100,2.5\n";
    let expected = json!([{"id": "V", "speed_kn": 10, "capacity_t": 100, "cost_per_nm": 4.63}]);
    assert_eq!(cargo(&[("vessels.csv", fleet)]).unwrap().0["vessels"], expected);
    let settings = "field,value,unit\nkind,maintenance\nstart,2027-04-03\ndays,2\nsafety_distance_nm,926,m\n";
    assert_eq!(changed(&MAINTENANCE, &[("plan.csv", settings)]).unwrap().0["rules"]["safety_distance_nm"], 0.5);
}

#[test]
fn what_can_be_read_in_two_ways_is_refused() {
    let cases = [
        ("latest", "0930", Code::Ambiguous, "a time of day or hours"),
        ("latest", "09.30", Code::Ambiguous, "a time of day or hours"),
        ("Penalty (NOK)", "500", Code::Inconsistent, "is in NOK, but the plan's currency is £"),
        ("penalty", "18000 DKK", Code::Inconsistent, "row 2, column E"),
        ("Penalty (€)", "500", Code::Inconsistent, "is in €"),
        ("Penalty (1000 GBP)", "5", Code::UnknownField, "a unit or a remark that is not known"),
        ("Service h (%)", "5", Code::UnknownField, "service_h"),
        ("Latest (IST)", "14.03.2027 09:30", Code::UnknownField, "not known for latest"),
    ];
    for (header, cell, code, words) in cases {
        assert_names(&order(header, cell).unwrap_err().errors, code, words);
    }
    let refused = |changes: &[(&str, &str)]| changed(&MAINTENANCE, changes).unwrap_err().errors;
    let tasks = |revenue: &str| format!("id,platform,work_h,team.fitter,revenue\na,A,2,2,\"{revenue}\"\n");
    assert_names(&refused(&[("tasks.csv", &tasks("9000,7000"))]), Code::Ambiguous, "one number or a list");
    let two_currencies =
        [("tasks.csv", &*tasks("900 kr")), ("vessels.csv", "id,speed_kn,seats,cost_per_nm\nV,20,12,5 EUR\n")];
    assert_names(&refused(&two_currencies), Code::Inconsistent, "is in kr, but vessels.csv, row 2");
    for rate in ["3.400", "3,400"] {
        let text = format!("skill;available;day_rate\nfitter;4;{rate}\n");
        assert_names(&refused(&[("technicians.csv", &text)]), Code::Ambiguous, "3.4 or 3400");
    }
}

#[test]
fn what_may_have_been_meant_otherwise_gets_a_warning() {
    let cases = [
        ("latest", "15.03.2027", json!("2027-03-15T00:00"), "For the end of that day"),
        ("latest", "1430", json!(1430), "For 14:30, add the date"),
        ("latest", "31.12.9999", Value::Null, "no limit"),
        ("latest", "9999-12-31T23:59:59", Value::Null, "no limit"),
        ("latest", "2958465", Value::Null, "no limit"),
    ];
    for (header, cell, expected, words) in cases {
        let (order, warnings) = order(header, cell).unwrap();
        assert!(order[header] == expected && warnings[0].detail.contains(words), "{cell}: {order} {warnings:?}");
    }
    let warnings = |name: &str, text: &str| cargo(&[(name, text)]).unwrap().1;
    let titled = warnings(
        "orders.csv",
        "Weights in kg, prices in NOK\nid,platform,direction,weight_t,penalty\na,A,deliver,30,5\n",
    );
    assert_names(&titled, Code::UnusualValue, "a title says kg");
    assert_names(&titled, Code::Inconsistent, "a title names NOK");
    let twice = warnings("orders.csv", "id,platform,direction,Weight (kg),weight_t\na,A,deliver,30000,30\n");
    assert_names(&twice, Code::UnknownField, "\"Weight (kg)\", so the column is not read");
}

#[test]
fn the_horizon_settles_which_day_a_date_is() {
    for day in ["03/04/2027", "04/03/2027"] {
        let text = format!("skill,available,day\nfitter,4,{day}\n");
        assert_eq!(
            changed(&MAINTENANCE, &[("technicians.csv", &text)]).unwrap().0["technicians"][0]["day"],
            "2027-04-03"
        );
    }
}

#[test]
fn printed_lists_are_read_between_their_lines() {
    let header = "|id|platform|direction|weight_t|\n|------------------------------|\n";
    let printed = format!(
        "Orders   1\n{header}|a |A       |deliver  |  12,50 |\nOrders   2\n{header}|b |B |collect  |   7,25 |\n|* | | | 19,75|\n"
    );
    let markdown = "| id | platform | direction | weight_t |\n|:--|---|---|--:|\n| a | A | deliver | 12.5 |\n| b | B | collect | 7.25 |\n";
    let aligned =
        "id  platform  direction  Weight (t)\na   A         deliver    12.5\nb   B         collect     7.25\n";
    let order = |id, platform, direction, weight_t| json!({"id": id, "platform": platform, "direction": direction, "weight_t": weight_t});
    for text in [&printed, markdown, aligned] {
        let orders = cargo(&[("orders.csv", text)]).unwrap().0["orders"].take();
        assert_eq!(orders, json!([order("a", "A", "deliver", 12.5), order("b", "B", "collect", 7.25)]), "{text}");
    }
}
