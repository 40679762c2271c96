//! The rules on who is aboard: skills, seats, and the technicians of the day.

use std::collections::BTreeMap;

use super::Rule;
use super::log::Log;
use crate::plan::Roster;
use offing_model::ledger::Put;

#[derive(Default)]
pub struct Headcount {
    /// Of each skill, the most who are out at one time, and the same over the stops that are fact.
    most_out: BTreeMap<String, usize>,
    most_in_fact: BTreeMap<String, usize>,
    /// How many more are aboard than when it left, and how many more were after the last stop that is fact.
    gained: i64,
    gained_in_fact: i64,
}

impl Log<'_, '_> {
    /// Counts after a transfer.
    pub fn count_heads(&mut self, position: usize, task: usize, is_pick_up: bool) {
        let (plan, count) = (self.plan, &mut self.headcount);
        let heads = plan.tasks[task].heads() as i64;
        count.gained += if is_pick_up { heads } else { -heads };
        for (skill, _) in plan.tasks[task].team.iter().filter(|_| !is_pick_up) {
            let teams = self.out.iter().flat_map(|(task, _)| &plan.tasks[*task].team);
            let working = teams.filter(|(own, _)| own == skill).map(|(_, heads)| heads).sum();
            let most = count.most_out.entry(plan.skills[*skill].name.clone()).or_default();
            *most = (*most).max(working);
        }
        if self.ledger.is_fact(self.index, position) {
            (count.most_in_fact, count.gained_in_fact) = (count.most_out.clone(), count.gained);
        }
    }

    /// What the facts alone need is no breach, even where a patch has since made teams larger or seats fewer.
    pub fn count_technicians(&mut self, is_of_the_day: bool) {
        let (count, sailed) = (std::mem::take(&mut self.headcount), self.ledger.sailed(self.index));
        let left_with =
            sailed.map(|sailed| self.plan.loaded[sailed.row].technicians.as_ref().unwrap_or(&count.most_in_fact));
        let aboard = self.trip.detail.technicians.as_ref().or(left_with).unwrap_or(&count.most_out);
        for (skill, working) in &count.most_out {
            let carried = aboard.get(skill).unwrap_or(&0);
            if carried.max(count.most_in_fact.get(skill).unwrap_or(&0)) < working {
                let cause = format!("carries {carried} {skill} technicians, but has {working} out at one time");
                self.breaks(None, Rule::TooFewTechnicians, cause);
            }
        }
        // A trip is fullest as it leaves or as it comes home.
        let (heads, seats) = (aboard.values().sum::<usize>() as i64, self.terms.seats as i64);
        let (most, in_fact) = (heads + count.gained.max(0), sailed.map_or(0, |_| heads + count.gained_in_fact.max(0)));
        if most > seats.max(in_fact) {
            self.breaks(None, Rule::TooFewSeats, format!("carries {most} technicians, but has {seats} seats"));
        }
        for (skill, carried) in aboard {
            let Roster { available, day_rate } = self.plan.skill(skill).map(|own| own.on(self.day)).unwrap_or_default();
            if day_rate > 0.0 {
                self.ledger.add("technicians", -day_rate * *carried as f64);
            }
            let total = self.account.at_sea.entry((skill.clone(), self.day)).or_default();
            *total += if is_of_the_day { *carried } else { 0 };
            if *total > available {
                let cause = format!("brings the {skill} technicians at sea to {total}, but {available} are available");
                self.breaks_on_leaving(Rule::TechniciansUnavailable, cause);
            }
        }
        let written = &mut self.ledger.trips[self.index].more;
        if is_of_the_day {
            written.put("day", self.day + 1);
        }
        written.put("technicians", aboard);
    }
}
