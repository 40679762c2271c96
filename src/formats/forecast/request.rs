//! A series and its options as a JSON request has them.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::formats::upload::File;
use offing_model::mistake::{Code, Mistake, Mistakes, child, quoted, suggestion};

const FIELDS: [&str; 2] = ["series", "options"];

/// The series and the options in the `forecast` of a replan.
pub fn read(request: &Value) -> Result<(File, Value), Vec<Mistake>> {
    let mut mistakes = Mistakes::default();
    let Some(fields) = request.as_object() else {
        let detail = "forecast must be an object with series and options";
        return Err(vec![Mistake::new(Code::WrongType, "/forecast", detail)]);
    };
    for name in fields.keys().filter(|name| !FIELDS.contains(&name.as_str())) {
        let detail = format!("there is no field {}{}", quoted(name), suggestion(name, FIELDS));
        mistakes.error(Code::UnknownField, child("/forecast", name), detail);
    }
    if request["series"].is_null() {
        mistakes.error(Code::MissingField, "/forecast/series", "series is required");
    }
    let options = Some(request["options"].clone()).filter(|options| !options.is_null()).unwrap_or(json!({}));
    let series = series_file(mistakes.or(&request["series"])?);
    Ok((
        series.map_err(|mistake| vec![Mistake { pointer: format!("/forecast{}", mistake.pointer), ..mistake }])?,
        options,
    ))
}

/// Text is a file's content, and so is `{"base64": …}`, for one that is no text. All else is the series as JSON.
pub fn series_file(series: &Value) -> Result<File, Mistake> {
    let bytes = match (series.as_str(), series["base64"].as_str()) {
        (Some(text), _) => text.into(),
        (_, Some(encoded)) => BASE64_STANDARD
            .decode(encoded.replace(['\r', '\n'], ""))
            .map_err(|cause| Mistake::new(Code::WrongType, "/series/base64", format!("this is not Base64: {cause}")))?,
        _ => series.to_string().into_bytes(),
    };
    Ok(File { name: "the series".into(), bytes })
}
