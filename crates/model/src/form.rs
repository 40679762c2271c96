//! The fields that every plan and trip has, joined with those of one kind.

use serde_json::json;

use super::options::Options;
use super::past::Past;
use super::restrictions::Restrictions;
use super::shape::{FLEET, Field, MILES, MOST_ROWS, SITES, SPEED, Shape, list, number, table, whole};

pub const MOST_BASES: usize = 100;
pub const MOST_PLATFORMS: usize = 4_000;
pub const MOST_VESSELS: usize = 1_000;
pub const MOST_DAYS: usize = 732;
pub(crate) const MOST_TRIPS: usize = 100_000;

/// What one kind adds to the shared fields.
#[derive(Clone, Debug, Default)]
pub struct Form {
    /// The plan is a repeating week, and has no `days`.
    pub weekly: bool,
    /// The plan may have several bases, and trips from one straight to another.
    pub many_bases: bool,
    /// A row of `barred` may name a day.
    pub barred_by_day: bool,
    pub base: Vec<Field>,
    pub platform: Vec<Field>,
    pub vessel: Vec<Field>,
    /// Top-level tables and blocks.
    pub plan: Vec<Field>,
    pub trip: Vec<Field>,
    /// The stop at a base has these fields too, so those of platform stops must be optional.
    pub stop: Vec<Field>,
}

impl Form {
    /// Every top-level field of a plan.
    pub fn plan_fields(&self) -> Vec<Field> {
        let mut fields = vec![
            Field::required("kind", Shape::Text, "The kind of plan."),
            Field::optional("name", Shape::Text, "Free text, echoed back."),
            Field::optional("reference", Shape::Text, "The caller's own key, such as an ERP number."),
            Field::optional("currency", Shape::Text, "The currency of all costs, echoed back."),
            Field::required("start", Shape::Date, "The first day. Hour 0 is 00:00 on this date."),
            Field::default("time_zone", Shape::Zone, "UTC", "The IANA zone of dates and clock times."),
        ];
        if !self.weekly {
            fields.push(Field::required("days", whole(1, MOST_DAYS as i64), "The length of the horizon."));
        }
        let distance = vec![
            Field::required("from", Shape::Ref(SITES), "Where the leg begins."),
            Field::required("to", Shape::Ref(SITES), "Where it ends."),
            Field::required("nm", MILES, "Its length, and that of the reverse leg unless that has its own row."),
        ];
        let vessel = [
            vec![
                Field::required("id", Shape::Id, "The vessel's key."),
                Field::optional("name", Shape::Text, "A name to show."),
                Field::required("speed_kn", SPEED, "Sailing speed."),
                Field::default(
                    "count",
                    whole(0, MOST_VESSELS as i64),
                    1,
                    "Above 1, the vessels are called ID-1, ID-2, …",
                ),
            ],
            self.vessel.clone(),
        ];
        fields.extend([
            Field::required("bases", table(site_fields(&self.base), MOST_BASES), "Where trips begin and end."),
            Field::required("platforms", table(site_fields(&self.platform), MOST_PLATFORMS), "The offshore sites."),
            Field::default("distances", table(distance, MOST_ROWS), json!([]), "Legs that override the positions."),
            Field::required("vessels", table(vessel.concat(), MOST_VESSELS), "The fleet."),
        ]);
        fields.extend(self.plan.iter().cloned());
        fields.extend(Restrictions::fields(self));
        if !self.weekly {
            fields.extend(super::forecast_rows::fields());
            fields.extend(Past::fields(self));
        }
        fields.extend([
            Field::optional("fixed", self.trips(), "Trips that the schedule keeps."),
            Field::optional("not_before", Shape::Moment, "No trip but a fixed one leaves before this moment."),
            Field::optional(
                "start_from",
                list(Shape::Derived, MOST_TRIPS),
                "The trips of an earlier schedule. The search starts from them, and prefers them among equals.",
            ),
            Field::default("solve", Shape::Record(Options::fields()), json!({}), "How to solve the plan."),
        ]);
        fields
    }

    pub fn trips(&self) -> Shape {
        table(self.trip_fields(), MOST_TRIPS)
    }

    pub fn trip_fields(&self) -> Vec<Field> {
        let mut fields = vec![
            Field::required("vessel", Shape::Ref(FLEET), "The vessel's id, or ID-n in a row with a count."),
            Field::required("from", Shape::Ref(SITES), "The base that it leaves."),
            Field::optional("depart", Shape::Moment, "When it leaves. As early as the rules allow, if left out."),
        ];
        fields.extend(self.trip.iter().cloned());
        fields.extend([
            Field::derived("turnaround_h", "Hours at the base just before it leaves."),
            Field::required(
                "stops",
                table(self.stop_fields(), MOST_TRIPS),
                "The calls, and last the arrival at a base.",
            ),
        ]);
        fields
    }

    pub fn stop_fields(&self) -> Vec<Field> {
        let mut fields = vec![
            Field::required("site", Shape::Ref(SITES), "Where the vessel stops."),
            Field::optional("arrive", Shape::Moment, "When it arrives."),
            Field::optional("start", Shape::Moment, "When service starts."),
            Field::optional("end", Shape::Moment, "When service ends."),
            Field::derived("nm", "The length of the leg that ends here."),
            Field::derived("sail_h", "The hours of the leg that ends here."),
        ];
        fields.extend((!self.weekly).then(|| {
            Field::optional("idle", Shape::Flag, "A stop without work, where a vessel was bound at a replan.")
        }));
        fields.extend(self.stop.iter().cloned());
        fields
    }
}

fn site_fields(own: &[Field]) -> Vec<Field> {
    let mut fields = vec![
        Field::required("id", Shape::Id, "The site's key, unique among bases and platforms."),
        Field::optional("name", Shape::Text, "A name to show."),
        Field::optional("lat", number(-90.0, 90.0), "Degrees north."),
        Field::optional("lon", number(-180.0, 180.0), "Degrees east."),
        Field::optional("x_nm", number(-25_000.0, 25_000.0), "Miles east on a plane, instead of lat and lon."),
        Field::optional("y_nm", number(-25_000.0, 25_000.0), "Miles north on that plane."),
    ];
    fields.extend(own.iter().cloned());
    fields
}
