//! Lists of sites and tables of distances, as their sources give them.

use serde_json::{Value, json};

use super::notations::{assert_names, cargo};
use crate::formats::upload::Refusal;
use offing_model::mistake::{Code, Mistake};

/// The platforms of a plan whose base lies on the globe too.
fn platforms(name: &str, text: &str) -> Result<(Value, Vec<Mistake>), Refusal> {
    let (base, none) = (("bases.csv", "id,lat,lon\nport,57,-2\n"), ("platforms.csv", ""));
    let read =
        cargo(&[&[base, (name, text)][..], if name == none.0 { &[] } else { std::slice::from_ref(&none) }].concat());
    read.map(|(mut plan, warnings)| (plan["platforms"].take(), warnings))
}

#[test]
fn a_position_is_read_however_its_columns_divide_it() {
    let feature = |geometry: Value| {
        json!({"type": "FeatureCollection", "features": [{"type": "Feature", "id": 7, "properties": {"NAME": "A"}, "geometry": geometry}]}).to_string()
    };
    let lists = [
        ("platforms.csv", "Name,Latitude (WGS84),Longitude (WGS84)\nA,57.5125,-0.75\n"),
        ("platforms.csv", "Turbine no,Lat,Longitude (°W)\nA,57°30'.75N,0.75\n"),
        ("platforms.csv", "id,Lat deg,Lat min,Lat sec,Lon deg,Lon min,Lon sec\nA,57,30,45,-0,45,0\n"),
        ("platforms.csv", "id;Lat;Lat min;N/S;Lon;Lon min;E/W\nA;57;30,75;N;0;45;W\n"),
        ("platforms.csv", "id,Lat (°),Lat ('),Lon (°),Lon (')\nA,57,30.75,-0,45\n"),
        ("platforms.csv", "id,lat_ed50,lon_ed50,lat_wgs84,lon_wgs84\nA,57.5,-0.7,57.5125,-0.75\n"),
        ("platforms.csv", "id,Position\nA,57°30.75'N 000°45.00'W\n"),
        ("platforms.csv", "case_id,xlong,ylat\nA,-0.75,57.5125\n"),
        ("platforms.csv", "WKT,Site\nPOINT (-0.75 57.5125),A\n"),
        (
            "facility_fixed.csv",
            "fclName,fclNsDeg,fclNsMin,fclNsSec,fclNsCode,fclEwDeg,fclEwMin,fclEwSec,fclEwCode\nA,57,30,45.0,N,0,45,0.0,W\n",
        ),
        ("turbines.geojson", &feature(json!({"type": "Point", "coordinates": [-0.75, 57.5125, 0]}))),
        (
            "areas.geojson",
            &feature(json!({"type": "Polygon", "coordinates": [[[-1, 57.5], [-0.5, 57.5], [-1, 57.525], [-1, 57.5]]]})),
        ),
    ];
    for (name, text) in lists {
        let (sites, _) = platforms(name, text).unwrap_or_else(|refusal| panic!("{text}: {refusal:#?}"));
        let is_at = |axis: &str, degrees: f64| sites[0][axis].as_f64().is_some_and(|own| (own - degrees).abs() < 1e-9);
        assert!(sites[0]["id"] == "A" && is_at("lat", 57.5125) && is_at("lon", -0.75), "{text}: {sites}");
    }
}

#[test]
fn a_position_that_contradicts_itself_is_refused() {
    let cases = [
        ("id,Lat deg,Lat min,Lon deg,Lon min\nA,57.5,30,1,0\n", Code::ImpossiblePosition, "column C: lat has decimals"),
        ("id,Lat deg,Lat min,Lon deg,Lon min\nA,57,75,1,0\n", Code::ImpossiblePosition, "from 0 to 60"),
        ("id,lat,lon,E/W\nA,57,-1,E\n", Code::ImpossiblePosition, "is negative"),
        (r#"{"crs": {"properties": {"name": "EPSG:32631"}}, "features": []}"#, Code::Unreadable, "EPSG:32631"),
    ];
    for (text, code, words) in cases {
        assert_names(&platforms("platforms.csv", text).unwrap_err().errors, code, words);
    }
}

#[test]
fn a_list_of_facilities_says_what_it_leaves_out() {
    let text = "fclName,fclPhase,fclGeodeticDatum,FCLNSDEG,FCLNSMIN,fclewdeg,fclewmin\nA,REMOVED,ED50,58,30,1,45\nB,FUTURE,,,,,\n";
    let (sites, warnings) = platforms("platforms.csv", text).unwrap();
    assert_eq!((sites, warnings.len()), (json!([{"id": "A", "lat": 58.5, "lon": 1.75}]), 3));
    for words in ["ED50", "fclPhase", "1 of the facilities have no position"] {
        assert_names(&warnings, Code::UnusualValue, words);
    }
}

#[test]
fn distances_come_as_a_square_or_as_a_list_in_any_unit() {
    let legs = |name: &str, text: &str| {
        let (plan, _) = cargo(&[(name, text)])?;
        let leg =
            |leg: &Value| format!("{}-{} {}", leg["from"].as_str().unwrap(), leg["to"].as_str().unwrap(), leg["nm"]);
        Ok::<_, Refusal>(plan["distances"].as_array().unwrap().iter().map(leg).collect::<Vec<_>>())
    };
    let tables = [
        ("distances.csv", "From/To,port,A,B\nport,0,50,\nA,,-,10\n"),
        ("distances.csv", "port,A,B\nport,0,50,x\nA,x,0,10\n"),
        ("Distance matrix.csv", "Sailing distances in km\n\n;A;B\nport;92,6;\nA;0;18,52\n"),
        ("distances.csv", ",North,South\nnm,A,B,Source\nport,50,,chart\nA,,10,\n"),
        ("distances_km.csv", ",A,B\nport,92.6,\nA,,18.52\n"),
        ("distances.csv", "From,To,Distance (km)\nport,A,92.6\nA,B,18.52\n"),
        ("distances.csv", "from,to,km\nport,A,92.6\nA,B,18.52\n"),
        ("distances.csv", "from,to,nm\nport,A,50\nA,B,18520 m\n"),
    ];
    for (name, text) in tables {
        assert_eq!(legs(name, text), Ok(vec!["port-A 50".into(), "A-B 10".into()]), "{text}");
    }
    for text in ["hours,A,B\nport,5,6\n", "miles,A,B\nport,50,60\n", "from,to,nm (statute)\nport,A,50\n"] {
        assert_names(&legs("distances.csv", text).unwrap_err().errors, Code::UnknownField, "not known for nm");
    }
}
