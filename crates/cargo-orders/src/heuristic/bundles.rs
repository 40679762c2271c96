//! Jobs that come and go together: those of one call, and those by way of which a remote job is reached.
//!
//! Listed distances need not obey the triangle inequality, so a job may have no trip by itself and no insertion by itself.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};

use super::Search;
use super::placer::{Bundle, Placer};
use crate::instance::{BASE, Instance};
use crate::parameters::SEARCH;
use offing_engine::Rng;

/// For each job, the places on the shortest round trip to it, its own among them. Most jobs need none.
pub fn detours(placer: &Placer) -> Vec<Vec<usize>> {
    let instance = placer.fleet.instance;
    let detours = instance.jobs.iter().zip(&placer.alone).map(|(job, alone)| {
        let direct_nm = instance.nm.get(BASE, job.place) + instance.nm.get(job.place, BASE);
        let shortest_nm = instance.outward_nm[job.place] + instance.homeward_nm[job.place];
        if direct_nm <= 1e-6 + shortest_nm * if alone.is_empty() { 1.0 } else { SEARCH.remoteness } {
            return Vec::new();
        }
        let mut places = way(instance, job.place, &instance.outward_nm, |via, to| instance.nm.get(via, to));
        places.reverse();
        places.extend(&way(instance, job.place, &instance.homeward_nm, |via, from| instance.nm.get(from, via))[1..]);
        places
    });
    detours.collect()
}

/// The places from `place` to the base, along the ways whose lengths are `shortest_nm`.
fn way(instance: &Instance, place: usize, shortest_nm: &[f64], nm: impl Fn(usize, usize) -> f64) -> Vec<usize> {
    let (mut places, mut last) = (vec![place], place);
    loop {
        let is_next =
            |via: &usize| shortest_nm[*via] + nm(*via, last) <= shortest_nm[last] + 1e-9 && !places.contains(via);
        let Some(via) = (0..instance.calls.len()).find(is_next).filter(|via| *via != BASE) else { return places };
        places.push(via);
        last = via;
    }
}

impl Search<'_> {
    /// Whether another job at the job's place is on a trip, where the place takes one call.
    pub(super) fn is_called(&self, job: usize) -> bool {
        let job = &self.instance.jobs[job];
        job.one_call && self.instance.calls[job.place].iter().any(|other| !self.is_loose[*other])
    }

    /// The loose jobs that go back with this one, itself among them, in their order. `None` if it goes alone.
    pub(super) fn bundle(&self, job: usize, joins_calls: bool, rng: &mut Rng) -> Option<Bundle> {
        let (instance, own) = (self.instance, &self.instance.jobs[job]);
        let mut bundle = Bundle::new();
        if !self.detours[job].is_empty() && (self.placer.alone[job].is_empty() || rng.random()) {
            for place in &self.detours[job] {
                let loose = instance.calls[*place]
                    .iter()
                    .copied()
                    .filter(|other| self.is_loose[*other] && !bundle.contains(other));
                let next =
                    if *place == own.place { Some(job).filter(|job| !bundle.contains(job)) } else { loose.choose(rng) };
                let is_called =
                    instance.calls[*place].iter().any(|other| instance.jobs[*other].one_call && bundle.contains(other));
                bundle.extend(next.filter(|_| !is_called).into_iter().flat_map(|next| self.call_of(next, false, rng)));
            }
        } else {
            bundle = self.call_of(job, joins_calls, rng);
        }
        self.checked(bundle)
    }

    /// The job, with loose jobs at its place if that takes one call or `joins_calls`.
    fn call_of(&self, job: usize, joins_calls: bool, rng: &mut Rng) -> Bundle {
        let (instance, own) = (self.instance, &self.instance.jobs[job]);
        if !own.one_call && !joins_calls {
            return Bundle::from_slice(&[job]);
        }
        let takes_all = rng.random_bool(0.7);
        let is_taken = |other: &usize| {
            *other == job || takes_all || (own.one_call && instance.jobs[*other].penalty.is_none()) || rng.random()
        };
        let mut call: Bundle =
            instance.calls[own.place].iter().copied().filter(|other| self.is_loose[*other]).filter(is_taken).collect();
        self.order_call(&mut call);
        call
    }

    /// The job between others, at random. It is the last resort for one that the shortest way does not serve.
    pub(super) fn random_bundle(&self, job: usize, loose: &[usize], rng: &mut Rng) -> Option<Bundle> {
        let count = rng.random_range(1..=2);
        let mut bundle: Bundle =
            loose.sample(rng, count).copied().filter(|other| self.is_loose[*other] && *other != job).collect();
        bundle.push(job);
        bundle.shuffle(rng);
        self.checked(bundle)
    }

    /// Deliveries come before backloads, unless the windows are against it.
    fn order_call(&self, jobs: &mut [usize]) {
        let job = |job: &usize| &self.instance.jobs[*job];
        jobs.sort_by(|a, b| {
            job(b).is_delivery.cmp(&job(a).is_delivery).then(job(a).span.latest.total_cmp(&job(b).span.latest))
        });
        if jobs.len() > 1
            && jobs[1..].iter().try_fold(job(&jobs[0]).span, |span, next| span.then(0.0, job(next).span)).is_none()
        {
            jobs.sort_by(|a, b| job(a).span.latest.total_cmp(&job(b).span.latest));
        }
    }

    fn checked(&self, bundle: Bundle) -> Option<Bundle> {
        (bundle.len() > 1 && !bundle.iter().any(|job| self.is_called(*job))).then_some(bundle)
    }

    /// Moves from `jobs` to `loose` what is tied to the loose jobs from `first` on.
    pub(super) fn loosen_ties(&self, jobs: &mut Vec<usize>, loose: &mut Vec<usize>, first: usize, takes_calls: bool) {
        let (instance, mut next) = (self.instance, first);
        while let Some(cut) = loose.get(next).copied().filter(|_| self.has_ties) {
            let is_tied = |job: &mut usize| {
                let (own, other) = (&instance.jobs[*job], &instance.jobs[cut]);
                (takes_calls && own.one_call && own.place == other.place)
                    || (own.place != other.place && self.detours[*job].contains(&other.place))
            };
            loose.extend(jobs.extract_if(.., is_tied));
            next += 1;
        }
    }
}
