//! Takes the trips that every schedule has out of the costs and the demands.

use super::CrewProblem;
use super::instance::{Instance, Way};
use super::past::Booking;
use super::plan::BASE;

impl Instance {
    /// What the booked trips cost as they were sailed or will be, but for the rests that are open.
    pub(super) fn booked_cost(&self, problem: &CrewProblem, bookings: &[Booking]) -> f64 {
        if bookings.is_empty() {
            return 0.0;
        }
        let breakdown = problem.check(&problem.least_schedule()).breakdown;
        let open = bookings.iter().filter_map(|booking| {
            let vessel = &problem.plan.vessels[problem.setting.fleet[booking.trip.vessel].row];
            Some(vessel.sailing_cost_per_h * self.leg_h(vessel, booking.underway.as_ref()?.site, BASE))
        });
        ["charter", "sailing", "service"].iter().filter_map(|term| breakdown.get(*term)?.as_f64()).sum::<f64>()
            - open.sum::<f64>()
    }

    /// By day: how many of those who have asked each booked stop moves one way. The past may have moved more.
    fn booked_moves(&self, bookings: &[Booking], way: Way) -> Vec<Vec<(usize, u32)>> {
        let (mut moves, mut left) = (vec![Vec::new(); self.days.len()], vec![0; self.sites()]);
        for (day, booking) in bookings.iter().filter_map(|booking| Some((booking.day?, booking))) {
            moves[day].extend(
                booking
                    .trip
                    .calls()
                    .iter()
                    .map(|stop| (stop.site, [stop.detail.deliver, stop.detail.pick_up][way] as u32)),
            );
        }
        for (day, moves) in self.days.iter().zip(&mut moves) {
            for (left, need) in left.iter_mut().zip(&day.needs) {
                *left = need.demands[way].request + if self.carries_over(way) { *left } else { 0 };
            }
            for (site, people) in moves {
                *people = left[*site].min(*people);
                left[*site] -= *people;
            }
        }
        moves
    }

    /// A fixed stop takes the latest requests first. Those whom it takes from earlier days must be left for it.
    pub(super) fn take_out_fixed_stops(&mut self, bookings: &[Booking]) {
        for way in Way::BOTH {
            let (moved, mut kept, night_cost) =
                (self.booked_moves(bookings, way), vec![0; self.sites()], self.night_cost(way));
            for (day, moved) in self.days.iter_mut().zip(&moved).rev() {
                for (need, kept) in day.needs.iter_mut().zip(&kept) {
                    need.demands[way].room -= *kept as i32;
                    self.fixed_cost += night_cost * f64::from(*kept);
                }
                moved.iter().for_each(|(site, people)| kept[*site] += people);
                for (need, kept) in day.needs.iter_mut().zip(&mut kept) {
                    let request = &mut need.demands[way].request;
                    (*request, *kept) = (request.saturating_sub(*kept), kept.saturating_sub(*request));
                }
            }
        }
    }
}
