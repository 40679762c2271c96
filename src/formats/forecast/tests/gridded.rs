//! The grids that `tests/fixtures/make.py` writes. A's own point is land, and only B's sea rises.

use serde_json::json;

use super::{LIMIT, assert_only_b_is_closed, lay, plan};
use crate::formats::forecast::apply;
use crate::formats::upload::File;
use offing_model::mistake::Code;

const GRIB: &[u8] = include_bytes!("../../../../tests/fixtures/waves.grib2");
const CLASSIC: &[u8] = include_bytes!("../../../../tests/fixtures/waves.nc");
const ENSEMBLE: &[u8] = include_bytes!("../../../../tests/fixtures/ensemble.nc");

#[test]
fn a_grid_is_read_at_the_platforms() {
    for (bytes, warnings) in [(GRIB, 0), (CLASSIC, 0), (ENSEMBLE, 1)] {
        let forecast = lay(bytes, json!({})).unwrap();
        assert_only_b_is_closed(&forecast);
        assert_eq!(json!(forecast.report.points[0]), json!({"platform": "A", "lat": 60.0, "lon": 2.5, "nm": 15.0}));
        assert_eq!((forecast.report.readings, forecast.report.warnings.len()), (6, warnings), "{:?}", forecast.report);
    }
}

#[test]
fn the_wind_of_a_grid_comes_from_its_components() {
    let closures = lay(GRIB, json!({"wind_limit_ms": 15})).unwrap().plan["closures"].take();
    assert_eq!(
        closures[0],
        json!({"platform": "A", "from": "2027-03-28T06:00:00+00:00", "until": "2027-03-28T08:00:00+00:00"})
    );
}

#[test]
fn a_grid_that_misses_a_platform_or_is_cut_short_is_refused() {
    for bytes in [GRIB, CLASSIC, ENSEMBLE] {
        let code = |position, bytes: &[u8]| {
            let mut plan = plan();
            json_patch::merge(&mut plan["platforms"][1], &position);
            let file = File { name: "waves".into(), bytes: bytes.into() };
            apply(&plan, &file, &json!({"limit_m": 2}), LIMIT).unwrap_err().errors[0].code
        };
        assert_eq!(code(json!({"lat": 65}), bytes), Code::Inconsistent);
        assert_eq!(code(json!({"lat": null, "lon": null}), bytes), Code::MissingField);
        assert_eq!(code(json!({}), &bytes[..bytes.len() / 2]), Code::Unreadable);
    }
}
