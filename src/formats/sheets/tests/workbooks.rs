//! What a workbook holds beside its values, and workbooks in other formats.

use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};
use serde_json::{Value, json};

use super::notations::assert_names;
use super::{CLEAN, LIMIT, read};
use crate::formats::archive;
use crate::formats::upload::{self, File, Refusal};
use offing_model::mistake::{Code, Mistake};

/// The clean plan, with its tasks in a workbook.
fn with_tasks(name: &str, bytes: Vec<u8>) -> Result<(Value, Vec<Mistake>), Refusal> {
    let others = CLEAN[..5].iter().map(|(name, text)| File { name: (*name).into(), bytes: (*text).into() });
    read(&others.chain([File { name: name.into(), bytes }]).collect::<Vec<_>>())
}

fn tasks(change: impl Fn(&mut Worksheet)) -> Result<(Value, Vec<Mistake>), Refusal> {
    let mut workbook = Workbook::new();
    let rows = [
        ["id", "platform", "work_h", "team.Fitter", "revenue"],
        ["a", "7", "2", "2", "900"],
        ["b", "7", "3", "1", "800"],
    ];
    change(workbook.add_worksheet().write_row_matrix(0, 0, rows).unwrap());
    with_tasks("tasks.xlsx", workbook.save_to_buffer().unwrap())
}

#[test]
fn a_formula_counts_only_once_it_is_calculated() {
    let refusal = tasks(|sheet| _ = sheet.write_formula(1, 4, "=24*450")).unwrap_err();
    assert_names(&refusal.errors, Code::WrongType, "row 2, column E: revenue is a formula that was never calculated");
    let (plan, _) = tasks(|sheet| _ = sheet.write_formula(1, 4, Formula::new("=24*450").set_result("10800"))).unwrap();
    assert_eq!(plan["tasks"][0]["revenue"], 10_800);
}

#[test]
fn what_the_eye_does_not_see_is_named() {
    let (plan, warnings) = tasks(|sheet| {
        sheet.set_row_hidden(2).unwrap().set_column_hidden(2).unwrap();
        sheet.write_with_format(1, 0, "a", &Format::new().set_font_strikethrough()).unwrap();
        sheet.write_with_format(1, 4, 900, &Format::new().set_num_format("#,##0 \"kr\"")).unwrap();
        sheet.write(2, 4, "800 EUR").unwrap();
    })
    .unwrap();
    assert_eq!(plan["tasks"].as_array().unwrap().len(), 2);
    for words in ["filtered out, such as row 3", "hidden columns, such as C", "struck-out cells, such as A2"] {
        assert_names(&warnings, Code::UnusualValue, words);
    }
    assert_names(&warnings, Code::Inconsistent, "a number format names kr");
}

#[test]
fn a_cell_that_shows_per_cent_is_not_divided_again() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().write_row(0, 0, ["id", "Spread (%)"]).unwrap();
    sheet.write_with_format(1, 1, 0.2, &Format::new().set_num_format_index(9)).unwrap().write(2, 1, 20).unwrap();
    let files = [File { name: "orders.xlsx".into(), bytes: workbook.save_to_buffer().unwrap() }];
    let destination = upload::Destination { kind: offing_cargo_orders::KIND, table: None, start: None, currency: None };
    assert_eq!(
        upload::tables(&files, &destination, LIMIT).unwrap().json["orders"],
        json!([{"spread": 0.2}, {"spread": 0.2}])
    );
}

fn open_document(rows: &str) -> Vec<u8> {
    let content = format!(
        r#"<office:document-content><table:table table:name="tasks">{rows}</table:table></office:document-content>"#
    );
    let parts = [
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest/>"),
        ("content.xml", &content),
    ];
    archive::pack(&parts.map(|(name, text)| File { name: name.into(), bytes: text.into() })).unwrap()
}

#[test]
fn an_open_document_is_read_with_its_runs_of_cells() {
    let text = |text: &str| {
        format!(r#"<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>"#)
    };
    let header = ["id", "platform", "work_h", "team.Fitter", "revenue"].map(text).concat();
    let rest = r#"<table:table-cell office:value-type="time" office:time-value="PT02H30M00S"/>
        <table:table-cell office:value-type="float" office:value="2" table:number-columns-repeated="2"/>
        <table:table-cell table:number-columns-repeated="16000"/>"#;
    let rows = format!(
        r#"<table:table-row>{header}</table:table-row>
        <table:table-row>{}<table:table-cell office:value-type="float" office:value="7" table:number-rows-spanned="2"/>{rest}</table:table-row>
        <table:table-row table:visibility="filter">{}<table:covered-table-cell/>{rest}</table:table-row>
        <table:table-row table:number-rows-repeated="1000000"><table:table-cell table:number-columns-repeated="16000"/></table:table-row>"#,
        text("a"),
        text("b"),
    );
    let (plan, warnings) = with_tasks("book.ods", open_document(&rows)).unwrap();
    let task = |id| json!({"id": id, "platform": "7", "work_h": 2.5, "team": {"Fitter": 2}, "revenue": 2});
    assert_eq!(plan["tasks"], json!([task("a"), task("b")]));
    assert_names(&warnings, Code::UnusualValue, "such as row 3");

    let flood = r#"<table:table-row table:number-rows-repeated="9000">
        <table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="9000"/></table:table-row>"#;
    assert_eq!(with_tasks("book.ods", open_document(flood)).unwrap_err().errors[0].code, Code::TooLarge);
}

#[test]
fn a_binary_workbook_is_read() {
    let (plan, _) = with_tasks("book.xls", include_bytes!("../../../../tests/fixtures/tasks.xls").into()).unwrap();
    let task = json!({"id": "Måling", "platform": "7", "work_h": 2.5, "team": {"Fitter": 2}, "revenue": 900, "last_day": "2027-03-15"});
    assert_eq!(plan["tasks"], json!([task]));
}
