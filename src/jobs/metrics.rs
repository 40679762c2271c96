//! The Prometheus metrics of one process.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::store::Store;
use crate::store::records::JobStatus;
use offing_model::word;

type Labels = Vec<(&'static str, String)>;
type Histograms = Family<Labels, Histogram, fn() -> Histogram>;

#[derive(Debug)]
pub struct Metrics {
    registry: Registry,
    requests: Family<Labels, Counter>,
    request_seconds: Histograms,
    jobs: Family<Labels, Gauge>,
    jobs_ended: Family<Labels, Counter>,
    solve_seconds: Histograms,
    webhooks: Family<Labels, Counter>,
    pub solver_crashes: Counter,
}

impl Metrics {
    pub fn new() -> Self {
        let mut all = Self {
            registry: Registry::with_prefix("offing"),
            requests: Family::default(),
            request_seconds: Histograms::new_with_constructor(|| Histogram::new(exponential_buckets(0.001, 3.0, 11))),
            jobs: Family::default(),
            jobs_ended: Family::default(),
            solve_seconds: Histograms::new_with_constructor(|| Histogram::new(exponential_buckets(0.01, 3.0, 12))),
            webhooks: Family::default(),
            solver_crashes: Counter::default(),
        };
        all.registry.register("http_requests", "Requests answered", all.requests.clone());
        all.registry.register("http_request_seconds", "Time to answer", all.request_seconds.clone());
        all.registry.register("jobs", "Jobs queued and running, on all nodes", all.jobs.clone());
        all.registry.register("jobs_ended", "Jobs that this node ended", all.jobs_ended.clone());
        all.registry.register("solve_seconds", "Time in the solver", all.solve_seconds.clone());
        all.registry.register("webhook_attempts", "Attempts to send a webhook", all.webhooks.clone());
        all.registry.register("solver_crashes", "Solver processes that died", all.solver_crashes.clone());
        all
    }

    pub fn request_answered(&self, method: &str, route: &str, status: u16, seconds: f64) {
        let mut labels = vec![("method", method.to_owned()), ("route", route.to_owned())];
        self.request_seconds.get_or_create(&labels).observe(seconds);
        labels.push(("status", status.to_string()));
        self.requests.get_or_create(&labels).inc();
    }

    /// `seconds` is the time in the solver, if this node ran one.
    pub fn job_ended(&self, kind: &str, status: JobStatus, seconds: Option<f64>) {
        let mut labels = vec![("kind", kind.to_owned())];
        if let Some(seconds) = seconds {
            self.solve_seconds.get_or_create(&labels).observe(seconds);
        }
        labels.push(("status", word(status)));
        self.jobs_ended.get_or_create(&labels).inc();
    }

    pub(super) fn webhook_tried(&self, result: &str) {
        self.webhooks.get_or_create(&vec![("result", result.to_owned())]).inc();
    }

    /// The OpenMetrics text. While the database is lost, the counts of jobs are left out.
    pub async fn text(&self, store: &Store) -> String {
        for status in [JobStatus::Queued, JobStatus::Running] {
            let Ok(count) = store.count_jobs(status).await else {
                self.jobs.clear();
                break;
            };
            self.jobs.get_or_create(&vec![("status", word(status))]).set(count);
        }
        let mut text = String::new();
        let _ = prometheus_client::encoding::text::encode(&mut text, &self.registry);
        text
    }
}
