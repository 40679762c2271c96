//! Series as their sources send them.

mod gridded;
mod properties;

use std::io::Write;

use serde_json::{Value, json};

use super::waves::Waves;
use super::{Forecast, apply};
use crate::formats::upload::{File, Refusal};
use crate::weather::options;
use offing_model::mistake::{Code, Mistake, Mistakes};
use offing_model::setting::Setting;

const LIMIT: usize = 32 << 20;
/// 00:00 UTC on 28 March 2027.
const START: i64 = 1_806_192_000;
/// Those of the hours from 06:00 UTC.
const HEIGHTS: [f64; 6] = [1.0, 1.0, 1.5, 2.0, 2.5, 1.0];

/// A lies at 60° N 3° E, and B at 61° N 2° E.
fn plan() -> Value {
    json!({
        "kind": "cargo_orders", "start": "2027-03-28", "days": 1, "bases": [{"id": "port", "lat": 60, "lon": 5}],
        "platforms": [{"id": "A", "lat": 60, "lon": 3}, {"id": "B", "lat": 61, "lon": 2}],
        "vessels": [{"id": "V", "speed_kn": 10, "capacity_t": 100}], "orders": [],
    })
}

fn lay(bytes: &[u8], mut options: Value) -> Result<Forecast, Refusal> {
    (options["limit_m"], options["beyond"]) = (2.into(), "keep".into());
    apply(&plan(), &File { name: "waves".into(), bytes: bytes.into() }, &options, LIMIT)
}

/// The hour and the height of each reading.
type Readings = Vec<(f64, Option<f64>)>;

fn read(bytes: impl AsRef<[u8]>, options: Value) -> Result<(Readings, Vec<Mistake>), Mistake> {
    let (setting, _) = Setting::read(&plan(), &(offing_cargo_orders::KIND.form)(), &mut Mistakes::default());
    let (file, mut mistakes) = (File { name: "waves".into(), bytes: bytes.as_ref().into() }, Mistakes::default());
    let waves = Waves::read(&file, &options::read(&options, &setting).unwrap(), None, LIMIT, &mut mistakes)?;
    let readings = waves.series.readings.iter();
    let rounded = |height: f64| (height * 100.0).round() / 100.0;
    Ok((readings.map(|own| ((own.at - START) as f64 / 3600.0, own.height_m.map(rounded))).collect(), mistakes.warnings))
}

fn expected() -> Readings {
    (6..).zip(HEIGHTS).map(|(hour, height)| (f64::from(hour), Some(height))).collect()
}

fn table(header: &str, row: impl Fn(i64, f64) -> String) -> String {
    (6..).zip(HEIGHTS).fold(format!("{header}\n"), |text, (hour, height)| text + &row(hour, height) + "\n")
}

fn records(record: impl Fn(String, f64) -> Value) -> Value {
    (6..).zip(HEIGHTS).map(|(hour, height)| record(format!("2027-03-28T{hour:02}:00:00Z"), height)).collect()
}

#[test]
fn tables_are_read_without_a_doubt() {
    let files = [
        table("#YY  MM DD hh mm WDIR  WVHT  SwH\n#yr  mo dy hr mn degT     m    m", |h, m| {
            format!("2027 03 28 {h:02} 00  210 {m:5.2}   MM")
        }),
        table("Datum Tid (UTC);Våghöjd, signifikant 30 min;Kvalitet", |h, m| {
            format!("2027-03-28 {h:02}:00:00;{m};G")
        }),
        table("% Time Tm01 Hsig\n% [ ] [sec] [m]", |h, m| format!("20270328.{h:02}0000 5.5 {m}")),
        table("YY MM DD hh WVHT TIDE", |h, m| format!("27 03 28 {h:02} {m}")),
        table("HINDCAST, LATITUDE: 60.1, LONGITUDE: 3.0\nYEAR  M  D  H  W10  HS  TP", |h, m| {
            format!("2027  3 28 {h} 9.5 {m} 7.1")
        }),
        table("Year;DOY;HHMM;Hm0 (cm)", |h, m| format!("2027;87;{h}00;{}", m * 100.0)),
        table("Dato;Tid (UTC+1);Signifikant bølgehøyde", |h, m| {
            format!("28.03.2027;{:02}:00;{m}", h + 1).replace(".5", ",5")
        }),
        table("Time CEST,Wave height in feet", |h, m| format!("2027-03-28 {:02}:00,{}", h + 2, m / 0.3048)),
        table("# Times are in Europe/Oslo\ntime,hs", |h, m| format!("2027-03-28 {:02}:00,{m}", h + 2)),
        table("Time (local),Time (UTC),hs", |h, m| format!("2027-03-28 {:02}:00,2027-03-28 {h:02}:00,{m}", h + 2)),
        table("datetime,tz_cd,hs", |h, m| format!("2027-03-28 {:02}:00,EDT,{m}", h - 4)),
        table("time,waveHs,waveFlagPrimary,sst_qc\nUTC,meter,,", |h, m| format!("2027-03-28T{h:02}:00:00,{m},1,4")),
        table(",hs_sea,hs,hmax", |h, m| format!("2027-03-28-{h:02},0.1,{m},9")),
        table("timestamp,hs", |h, m| format!("{},{m}", (START + 3600 * h) * 1000)),
        table("time (hours since 2027-03-27 00:00),VHM0", |h, m| format!("{},{m}", h + 24)),
        table("issue_time,forecast_time,swh", |h, m| format!("2027-03-27 18:00,2027-03-28 {h:02}:00,{m}")),
        table("time,step,swh", |h, m| format!("2027-03-27 18:00,0 days {:02}:00:00,{m}", h + 6)),
        table("dataDate,dataTime,validityDate,validityTime,swh", |h, m| format!("20270327,1800,20270328,{h}00,{m}")),
        table("time,lead_hours,hs", |h, m| format!("2027-03-28 {h:02}:00,{},{m}", h + 6)),
        table("time,parameter,value,unit", |h, m| {
            format!("2027-03-28 {h:02}:00,Tp,8,s\n2027-03-28 {h:02}:00,Hm0,{},cm", m * 100.0)
        }),
        table("time,wspd,wvht", |h, m| {
            format!("2027-03-28 {h:02}:00,5,{m}\n2027-03-28 {h:02}:20,5,99.00\n2027-03-28 {h:02}:40,5,")
        }),
        table("time,hs", |h, m| format!("{}2027-03-28 {h:02}:00,{m}", if h == 9 { "time,hs\n" } else { "" })),
    ];
    for file in files {
        assert_eq!(read(&file, json!({})), Ok((expected(), vec![])), "{file}");
    }
}

#[test]
fn json_is_read_however_it_nests() {
    let (times, heights) = (records(|time, _| time.into()), json!(HEIGHTS));
    let documents = [
        json!({"type": "Feature", "properties": {"meta": {"units": {"sea_surface_wave_height": "cm"}}, "timeseries":
            records(|time, m| json!({"time": time, "data": {"instant": {"details": {"sea_surface_wave_height": m * 100.0}}}}))}}),
        json!({"hours": records(|time, m| json!({"swellHeight": {"sg": 0.2}, "time": time, "waveHeight": {"sg": m}})), "meta": {}}),
        json!({"data": records(|time, m| json!({"time": time, "observations": [{"elementId": "wave_height", "value": m, "unit": "m"}]}))}),
        json!({"daily": {"time": ["2027-03-28", "2027-03-29"], "wave_height_max": [9, 9]}, "hourly": {"time": times, "wave_height": heights}}),
        json!({"table": {"columnNames": ["time", "wvht"], "columnUnits": ["UTC", "ft"], "rows": records(|time, m| json!([time, m / 0.3048]))}}),
        json!({"hs": (0..6).map(|index| (times[index].as_str().unwrap(), HEIGHTS[index])).collect::<Value>()}),
    ];
    for document in documents {
        assert_eq!(read(document.to_string().replace("0.2", "NaN"), json!({})), Ok((expected(), vec![])), "{document}");
    }
}

#[test]
fn a_compressed_file_is_read() {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(table("YYYY MM DD hh WVHT", |h, m| format!("2027 03 28 {h:02} {m}")).as_bytes()).unwrap();
    assert_eq!(read(encoder.finish().unwrap(), json!({})), Ok((expected(), vec![])));
}

#[test]
fn a_choice_between_columns_is_made_on_the_safe_side_and_named() {
    let at = |hour: i64| format!("2027-03-28 {hour:02}:00");
    let cases = [
        (
            table("time,waveHeight.noaa,waveHeight.sg", |h, m| format!("{},{},{m}", at(h), m - 0.2)),
            "the highest of them counts",
        ),
        (
            table("time,Hs (swell),Hs (wind sea)", |h, m| format!("{},{},{}", at(h), 0.6 * m, 0.8 * m)),
            "the sum of the squares",
        ),
        (table("# Units: feet\ntime,hs", |h, m| format!("{},{}", at(h), m / 0.3048)), "read in ft"),
        (table("time,sent,hs", |h, m| format!("{},{},{m}", at(h), at(h + 1))), "\"sent\" is not read"),
        (table("Time (CET),hs", |h, m| format!("{},{m}", at(h + 1))), "If the clocks go forward"),
    ];
    for (file, words) in cases {
        let (readings, warnings) = read(&file, json!({})).unwrap();
        assert!(
            readings == expected() && warnings.iter().any(|own| own.detail.contains(words)),
            "{file}{readings:?} {warnings:?}"
        );
    }
}

#[test]
fn what_cannot_be_told_is_asked_and_an_option_answers() {
    let at = |hour: i64| format!("2027-03-28 {hour:02}:00");
    let cases = [
        (table("time,Hs (swell)", |h, m| format!("{},{m}", at(h))), Code::Ambiguous, json!({"column": "Hs (swell)"})),
        (
            table("Time (local),hs", |h, m| format!("{},{m}", at(h + 2))),
            Code::Ambiguous,
            json!({"time_zone": "Europe/Oslo"}),
        ),
        (
            table("run,when,hs", |h, m| format!("{},{},{m}", at(0), 46_474.0 + h as f64 / 24.0)),
            Code::Ambiguous,
            json!({"time_column": "when"}),
        ),
        (
            table("a,b,c,d,hs", |h, m| format!("{h},28,3,2027,{m}")),
            Code::MissingField,
            json!({"time_column": "d,c,b,a"}),
        ),
        (table("", |h, m| format!("{},7,{m}", at(h))), Code::MissingField, json!({"column": "3"})),
        (table("time,hs", |h, m| format!("{},{}", at(h), m * 100.0)), Code::WrongLength, json!({"height_unit": "cm"})),
        (
            table("YEAR MO DY HR Hs Tp\nUTC ft sec", |h, m| format!("2027 03 28 {h} {} 9", m / 0.3048)),
            Code::Ambiguous,
            json!({"height_unit": "ft"}),
        ),
        (table("time,hs,qc", |h, m| format!("{},{m},7", at(h))), Code::WrongLength, json!({"good_flags": [7]})),
    ];
    for (file, code, options) in cases {
        assert_eq!(read(&file, json!({})).map_err(|mistake| mistake.code), Err(code), "{file}");
        assert_eq!(read(&file, options).map(|(readings, _)| readings), Ok(expected()), "{file}");
    }
}

#[test]
fn a_reading_that_failed_its_checks_is_missing() {
    let flags = [
        ("Flag", "0", "1"),
        ("VHM0_QC", "1", "4"),
        ("qc", "2", "3"),
        ("quality", "1", "0"),
        ("Status", "OK", "Failed"),
        ("flag", "", "M"),
    ];
    for (name, good, bad) in flags {
        let file = table(&format!("time,VHM0,{name}"), |h, m| {
            format!("2027-03-28 {h:02}:00,{m},{}", if h == 8 { bad } else { good })
        });
        let ((readings, warnings), mut expected) = (read(&file, json!({})).unwrap(), expected());
        expected[2].1 = None;
        assert!(
            readings == expected && warnings[0].detail.contains("row 4, column C"),
            "{file}{readings:?} {warnings:?}"
        );
    }
}

#[test]
fn the_wind_between_two_readings_of_the_waves_counts() {
    let file = table("time,hs,u10,v10", |h, _| {
        let gust = if h == 7 { "-12,12" } else { "3,4" };
        format!("2027-03-28 {h:02}:00,1,3,4\n2027-03-28 {h:02}:20,,{gust}\n2027-03-28 {h:02}:40,,3,4")
    });
    let closures = lay(file.as_bytes(), json!({"wind_limit_ms": 15})).unwrap().plan["closures"].take();
    assert_eq!(closures, json!([{"from": "2027-03-28T07:00:00+00:00", "until": "2027-03-28T07:40:00+00:00"}]));
}

/// Only B's sea rises above the limit, at 10:00.
#[track_caller]
fn assert_only_b_is_closed(forecast: &Forecast) {
    let closure = json!({"platform": "B", "from": "2027-03-28T09:00:00+00:00", "until": "2027-03-28T11:00:00+00:00"});
    assert_eq!(forecast.plan["closures"], json!([closure]));
}

#[test]
fn each_platform_has_the_sea_of_its_nearest_point_with_waves() {
    let file = table("time,latitude,longitude,swh", |h, m| {
        ["60,3,".into(), "60.1,3,0.5".into(), format!("61,2,{m}"), "65,0,9".into()]
            .map(|point: String| format!("2027-03-28 {h:02}:00,{point}"))
            .join("\n")
    });
    let forecast = lay(file.as_bytes(), json!({})).unwrap();
    assert_only_b_is_closed(&forecast);
    assert_eq!(json!(forecast.report.points[0]), json!({"platform": "A", "lat": 60.1, "lon": 3.0, "nm": 6.0}));
}
