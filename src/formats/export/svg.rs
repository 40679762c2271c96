//! The Gantt chart as a picture that stands alone: no script, no link and no font to fetch.

use std::ops::Range;

use crate::formats::gantt::bands::{self, Cause, Shutdown};
use crate::formats::gantt::timeline::{Span, Timeline};
use crate::formats::gantt::{Activity, Row, Subject};
use crate::formats::shown::Shown;
use crate::formats::text::escape_markup;
use crate::formats::words::Words;
use offing_model::calendar::Calendar;
use offing_model::outcome::Status;
use offing_model::word;

const MARGIN: f64 = 28.0;
/// Where the axis begins, under the heading.
const AXIS_TOP: f64 = 92.0;
const ROWS_TOP: f64 = AXIS_TOP + 46.0;
const ROW_HEIGHT: f64 = 32.0;
const BAR_HEIGHT: f64 = 22.0;
/// The mean width of a letter, as a share of the font's size.
const LETTER: f64 = 0.6;
const INK: &str = "#14283c";
const FAINT_INK: &str = "#66788a";
const ALARM: &str = "#b3362c";
const RULE: &str = "#c9d3dd";
const FAINT_RULE: &str = "#e8edf2";
/// The lines under the chart, of what the schedule leaves undone.
const MOST_FOOTNOTES: usize = 20;
const FOOTNOTE_HEIGHT: f64 = 18.0;

pub fn picture(shown: &Shown) -> String {
    let (plan, mut timeline, words) = (shown.plan, Timeline::of(shown), Words::of(shown.plan));
    let (mut bands, vessels) = (bands::of(shown), plan.setting().fleet.len());
    let mut frame = Frame::around(&timeline, &plan.setting().calendar);
    bands.retain(|band| frame.x(band.end) > frame.x(band.start));
    // What closes only some platforms would mislead on a vessel's row, so it has a row of its own.
    if bands.iter().any(|band| band.sites.is_some()) {
        timeline.rows.push(Row { id: String::new(), label: "Closed".into(), subject: Subject::Task, note: None });
        frame.bottom += ROW_HEIGHT;
    }
    let footnotes = footnotes(shown, &words);
    let (width, height) = (frame.right + MARGIN, frame.bottom + 58.0 + FOOTNOTE_HEIGHT * footnotes.len() as f64);
    let title = plan.setting().name.clone().unwrap_or_else(|| plan.kind.name.replace('_', " "));
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img" font-family="Helvetica, Arial, sans-serif">"#
        ),
        format!("<title>{}</title>", escape_markup(&title)),
        format!(r##"<rect width="{width}" height="{height}" fill="#fff"/>"##),
        bold(text(MARGIN, 44.0, 20.0, INK, &fitted(&title, 20.0, width - 2.0 * MARGIN))),
        match shown.notice() {
            Some(notice) => {
                bold(text(MARGIN, 68.0, 14.0, ALARM, &format!("{notice} · times in {}", plan.setting().time_zone)))
            }
            None => text(MARGIN, 68.0, 13.0, FAINT_INK, &standing(shown)),
        },
    ];
    parts.extend(timeline.rows.iter().enumerate().map(|(index, row)| frame.row(index, row)));
    parts.extend(bands.iter().map(|band| match (&band.sites, &band.vessels) {
        (Some(_), _) => frame.band(band, timeline.rows.len() - 1..timeline.rows.len()),
        (None, rows) => frame.band(band, rows.clone().unwrap_or(0..vessels)),
    }));
    parts.extend(frame.days.clone().map(|day| frame.day(day)));
    parts.push(rule(MARGIN, ROWS_TOP, frame.right, ROWS_TOP, RULE));
    parts.push(rule(MARGIN, frame.bottom, frame.right, frame.bottom, RULE));
    parts.extend(timeline.spans.iter().map(|span| frame.bar(span, &words)));
    parts.push(frame.legend(&timeline, &bands));
    let ink = if shown.unmet.is_some() { ALARM } else { INK };
    for (index, line) in footnotes.iter().enumerate() {
        let y = frame.bottom + 58.0 + FOOTNOTE_HEIGHT * index as f64;
        parts.push(text(MARGIN, y, 12.0, ink, &fitted(line, 12.0, width - 2.0 * MARGIN)));
    }
    parts.push("</svg>\n".into());
    parts.join("\n")
}

fn footnotes(shown: &Shown, words: &Words) -> Vec<String> {
    let mut lines = shown.undone(words);
    if let more @ 2.. = lines.len().saturating_sub(MOST_FOOTNOTES - 1) {
        lines.truncate(MOST_FOOTNOTES - 1);
        lines.push(format!("and {more} more"));
    }
    lines
}

/// "Optimal · objective 2512.50 EUR · 4 trips · times in Europe/Oslo".
fn standing(Shown { plan, outcome, schedule, .. }: &Shown) -> String {
    let status = match (outcome.status, outcome.gap) {
        (Status::Optimal, _) => "Optimal".into(),
        (_, Some(gap)) => format!("Within {:.2}% of the best", 100.0 * gap),
        _ => "Feasible".into(),
    };
    let currency = outcome.currency.as_deref().unwrap_or_default();
    let objective = format!("objective {:.2} {currency}", outcome.objective.unwrap_or_default());
    let trips = schedule.trips.len();
    let plural = if trips == 1 { "" } else { "s" };
    format!("{status} · {} · {trips} trip{plural} · times in {}", objective.trim_end(), plan.setting().time_zone)
}

/// The fill of a bar, and the ink that reads on it.
fn colours(activity: Activity) -> (&'static str, &'static str) {
    match activity {
        Activity::Turnaround => ("#b4c0cc", INK),
        Activity::Sail => ("#9cc7ec", INK),
        Activity::Wait => ("#f6dda4", INK),
        Activity::Service => ("#12528c", "#fff"),
        Activity::Work => ("#1f8268", "#fff"),
    }
}

/// The attributes that paint a band. What lies under it shows through.
fn tint(cause: Cause) -> &'static str {
    match cause {
        Cause::Closure => r##"fill="#cf5c57" fill-opacity="0.22""##,
        Cause::Night => r##"fill="#3d55a8" fill-opacity="0.13""##,
        Cause::Unavailable => r##"fill="#14283c" fill-opacity="0.25""##,
    }
}

/// Where hours and rows fall on the page.
struct Frame<'a> {
    calendar: &'a Calendar,
    left: f64,
    right: f64,
    bottom: f64,
    /// The days in which something happens.
    days: Range<usize>,
    /// The hours after midnight that each of them shows. Nights in which nothing happens are cut out.
    hours: Range<f64>,
    day_width: f64,
}

impl<'a> Frame<'a> {
    fn around(timeline: &Timeline, calendar: &'a Calendar) -> Self {
        let spans = || timeline.spans.iter().map(|span| (span, calendar.day_of(span.start)));
        let last_day = spans().map(|(span, _)| calendar.day_of(span.start.max(span.end - 1e-6))).max();
        let days = spans().map(|(_, day)| day).min().unwrap_or(0)..last_day.map_or(calendar.days(), |day| day + 1);
        let earliest = spans().map(|(span, day)| span.start - calendar.midnight(day)).reduce(f64::min).unwrap_or(0.0);
        let latest = spans().map(|(span, day)| span.end - calendar.midnight(day)).reduce(f64::max).unwrap_or(24.0);
        let longest_day =
            days.clone().map(|day| calendar.midnight(day + 1) - calendar.midnight(day)).fold(0.0, f64::max);
        let hours =
            if latest < 23.0 { (earliest.floor() - 1.0).max(0.0)..latest.ceil() + 1.0 } else { 0.0..longest_day };

        // Wide enough for a bar of ordinary length to hold a short id, within what a screen can show.
        let mut lengths: Vec<f64> = spans().map(|(span, _)| span.end - span.start).collect();
        lengths.sort_by(f64::total_cmp);
        let ordinary_h = lengths.get(lengths.len() / 2).unwrap_or(&24.0);
        let count = days.len() as f64;
        let widest = (150.0 * count).clamp(1800.0, 6000.0);
        let width = (36.0 * count * (hours.end - hours.start) / ordinary_h).clamp(1100.0, widest).round();
        let letters = timeline.rows.iter().map(|row| row.label.chars().count()).max().unwrap_or(0).clamp(6, 28);
        let left = (MARGIN + letters as f64 * 13.0 * LETTER + 24.0).ceil();
        Self {
            calendar,
            left,
            right: left + width,
            bottom: top_of(timeline.rows.len()),
            days,
            hours,
            day_width: width / count,
        }
    }

    fn x(&self, moment: f64) -> f64 {
        let day = self.calendar.day_of(moment).clamp(self.days.start, self.days.end - 1);
        let share = (moment - self.calendar.midnight(day) - self.hours.start) / (self.hours.end - self.hours.start);
        self.left + ((day - self.days.start) as f64 + share.clamp(0.0, 1.0)) * self.day_width
    }

    fn row(&self, index: usize, row: &Row) -> String {
        let (top, width) = (top_of(index), self.right - MARGIN);
        let fill = if index % 2 == 1 { "#f6f8fb" } else { "#fff" };
        let band = format!(r#"<rect x="{MARGIN}" y="{top}" width="{width}" height="{ROW_HEIGHT}" fill="{fill}"/>"#);
        let ink = if row.note.is_some() { FAINT_INK } else { INK };
        let label = text(MARGIN + 8.0, top + 20.5, 13.0, ink, &fitted(&row.label, 13.0, self.left - MARGIN - 20.0));
        let note = row.note.as_ref().map_or_else(String::new, |note| {
            let note = fitted(&format!("Left out: {note}"), 11.0, self.right - self.left - 16.0);
            text(self.left + 8.0, top + 20.0, 11.0, FAINT_INK, &note)
        });
        band + &if row.subject == Subject::Vessel { bold(label) } else { label } + &note
    }

    /// A day's date and hours, as many of them as there is room for.
    fn day(&self, day: usize) -> String {
        const DATE_WIDTH: f64 = 80.0;
        if !(day - self.days.start).is_multiple_of((DATE_WIDTH / self.day_width).ceil() as usize) {
            return String::new();
        }
        let from = self.x(self.calendar.midnight(day));
        let mut parts = rule(from, AXIS_TOP, from, self.bottom, RULE);
        if from + DATE_WIDTH <= self.right + MARGIN {
            let date = self.calendar.date(day).strftime("%a %-d %b").to_string();
            parts += &bold(text(from + 6.0, AXIS_TOP + 14.0, 12.0, INK, &date));
        }
        let per_hour = self.day_width / (self.hours.end - self.hours.start);
        let step = [1, 2, 3, 6, 12].into_iter().find(|step| *step as f64 * per_hour >= 44.0).unwrap_or(24);
        for hour in (step..24).step_by(step) {
            let x = self.x(self.calendar.at(day, hour as f64));
            if x > from + 14.0 && x < from + self.day_width - 14.0 {
                parts += &rule(x, ROWS_TOP - 4.0, x, self.bottom, FAINT_RULE);
                parts += &text(x - 13.0, ROWS_TOP - 10.0, 10.5, FAINT_INK, &format!("{hour:02}:00"));
            }
        }
        parts
    }

    fn band(&self, band: &Shutdown, rows: Range<usize>) -> String {
        let (x, y, height) = (self.x(band.start), top_of(rows.start), rows.len() as f64 * ROW_HEIGHT);
        let tip = format!("{} ({} to {})", band.label, self.calendar.when(band.start), self.calendar.when(band.end));
        let (class, width, tint) = (word(band.cause), self.x(band.end) - x, tint(band.cause));
        format!(
            r#"<rect class="{class}" x="{x:.1}" y="{y}" width="{width:.1}" height="{height}" {tint}><title>{}</title></rect>"#,
            escape_markup(&tip)
        )
    }

    fn bar(&self, span: &Span, words: &Words) -> String {
        let (fill, ink) = colours(span.activity);
        let (x, y) = (self.x(span.start), top_of(span.row) + (ROW_HEIGHT - BAR_HEIGHT) / 2.0);
        let width = (self.x(span.end) - x - 0.6).max(0.8);
        let mut tip =
            format!("{} ({} to {})", span.label, self.calendar.when(span.start), self.calendar.when(span.end));
        tip.extend(span.detail.iter().map(|detail| format!(": {detail}")));
        let site = words.site(&span.site);
        let short = match span.activity {
            Activity::Sail => format!("→ {site}"),
            Activity::Service | Activity::Work => site.to_owned(),
            Activity::Turnaround | Activity::Wait => span.activity.name().to_owned(),
        };
        let is_at_work = matches!(span.activity, Activity::Service | Activity::Work);
        let fits = |label: &&String| label.chars().count() as f64 * 10.5 * LETTER + 6.0 <= width;
        let label = [&span.label, &short].into_iter().chain(is_at_work.then_some(&span.site)).find(fits);
        format!(
            r#"<g class="{}"><title>{}</title><rect x="{x:.1}" y="{y}" width="{width:.1}" height="{BAR_HEIGHT}" rx="2.5" fill="{fill}"/>{}</g>"#,
            span.activity.name(),
            escape_markup(&tip),
            label.map_or_else(String::new, |label| text(x + 4.0, y + 15.0, 10.5, ink, label)),
        )
    }

    fn legend(&self, timeline: &Timeline, bands: &[Shutdown]) -> String {
        let all = [Activity::Turnaround, Activity::Sail, Activity::Wait, Activity::Service, Activity::Work];
        let shown = all.into_iter().filter(|activity| timeline.spans.iter().any(|span| span.activity == *activity));
        let shown = shown.map(|activity| (format!(r#"fill="{}""#, colours(activity).0), word(activity)));
        let causes = [Cause::Closure, Cause::Night, Cause::Unavailable].into_iter();
        let causes = causes.filter(|cause| bands.iter().any(|band| band.cause == *cause));
        let keys = shown.chain(causes.map(|cause| (tint(cause).to_owned(), word(cause))));
        let keys = keys.enumerate().map(|(index, (paint, name))| {
            let (x, y) = (self.left + 110.0 * index as f64, self.bottom + 18.0);
            format!(r#"<rect x="{x}" y="{y}" width="14" height="14" rx="2.5" {paint}/>"#)
                + &text(x + 20.0, y + 11.5, 12.0, FAINT_INK, &name)
        });
        keys.collect()
    }
}

fn top_of(row: usize) -> f64 {
    ROWS_TOP + row as f64 * ROW_HEIGHT
}

fn text(x: f64, y: f64, size: f64, ink: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" fill="{ink}">{}</text>"#, escape_markup(words))
}

fn bold(element: String) -> String {
    format!(r#"<g font-weight="bold">{element}</g>"#)
}

fn rule(x1: f64, y1: f64, x2: f64, y2: f64, ink: &str) -> String {
    format!(r#"<line x1="{x1:.1}" y1="{y1}" x2="{x2:.1}" y2="{y2}" stroke="{ink}"/>"#)
}

/// The words, cut short where they would pass `width`.
fn fitted(words: &str, size: f64, width: f64) -> String {
    let room = (width / (size * LETTER)) as usize;
    if words.chars().count() <= room {
        return words.to_owned();
    }
    words.chars().take(room.saturating_sub(1)).chain(['…']).collect()
}
