//! The dashboard's pages, embedded in the binary. They hold nobody's data, and call only the public API.

use axum::Router;
use axum::http::header;
use axum::routing::{MethodRouter, get};

/// Nothing but the service's own files may run, and no script can turn a string into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! embed {
    ($($name:literal,)*) => { &[$(($name, include_str!($name))),*] };
}

const FILES: &[(&str, &str)] = embed![
    "api.js",
    "app.js",
    "board/board.js",
    "board/costing.js",
    "board/details.js",
    "board/moving.js",
    "board/tab.js",
    "board/trips.js",
    "calendar.js",
    "charts/bands.js",
    "charts/coast.js",
    "charts/frame.js",
    "charts/gantt.js",
    "charts/map.js",
    "charts/progress.js",
    "charts/projection.js",
    "charts/sea-chart.js",
    "charts/stacks.js",
    "charts/time-axis.js",
    "charts/waves.js",
    "day/bar.js",
    "day/reports.js",
    "day/revision.js",
    "dialog.js",
    "dom.js",
    "history.js",
    "icon.svg",
    "job/actions.js",
    "job/changes.js",
    "job/manifests.js",
    "job/nearest.js",
    "job/replan.js",
    "job/sailings.js",
    "job/schedule.js",
    "job/summary.js",
    "job/versions.js",
    "job/whatif.js",
    "key.js",
    "kinds/cargo-orders.js",
    "kinds/crew-transfer.js",
    "kinds/index.js",
    "kinds/maintenance.js",
    "kinds/parts.js",
    "kinds/replenishment.js",
    "kinds/weekly-supply.js",
    "pages/compare.js",
    "pages/draft.js",
    "pages/job.js",
    "pages/jobs.js",
    "pages/new-plan.js",
    "pages/sweep.js",
    "plan/cells.js",
    "plan/draft.js",
    "plan/editor.js",
    "plan/findings.js",
    "plan/forecast.js",
    "plan/inputs.js",
    "plan/schema.js",
    "plan/setting.js",
    "plan/site-map.js",
    "plan/solve-fields.js",
    "plan/starts.js",
    "plan/table.js",
    "shelf.js",
    "styles/base.css",
    "styles/board.css",
    "styles/charts.css",
    "styles/editor.css",
    "styles/gantt.css",
    "styles/job.css",
    "styles/pages.css",
    "styles/parts.css",
    "styles/print.css",
    "words.js",
];

pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let page = Router::new().route("/", file("index.html", include_str!("index.html")));
    // The coast is large and never changes, so a browser may keep it.
    let headers = [(header::CONTENT_TYPE, "application/octet-stream"), (header::CACHE_CONTROL, "max-age=604800")];
    let page = page.route("/dashboard/coast.bin", get((headers, crate::coast::TILES)));
    FILES.iter().fold(page, |routes, (name, text)| routes.route(&format!("/dashboard/{name}"), file(name, text)))
}

fn file<S: Clone + Send + Sync + 'static>(name: &str, text: &'static str) -> MethodRouter<S> {
    let content_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    // The names carry no version, so a cached module could meet the others of a newer binary.
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::CACHE_CONTROL, "no-cache"),
        (header::CONTENT_SECURITY_POLICY, POLICY),
    ];
    get((headers, text))
}
