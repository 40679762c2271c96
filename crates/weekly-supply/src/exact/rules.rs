//! What a node's branches ask of its voyages, and the rows that are added on the way.

use std::sync::Arc;

use super::layout::Week;
use crate::fleet::voyages_in;
use crate::instance::Stops;
use crate::voyages::{CALLS_A_SITE, Memories, Voyage};
use crate::week::{Days, each};

#[derive(Clone)]
pub struct Rules {
    /// By site: the days on which a voyage may leave for it.
    pub open: Vec<Days>,
    /// What labelling cannot keep to.
    pub ties: Vec<Tie>,
    /// The pooled relaxation takes ng-routes with these memories as columns.
    pub memories: Option<Arc<Memories>>,
}

pub enum Decision {
    /// Voyages leave for the site on these days only.
    Open(usize, Days),
    Tie(Tie),
}

#[derive(Clone)]
pub enum Tie {
    /// No voyage of these days calls at both sites.
    Apart([usize; 2], Days),
    /// A voyage of these days that calls at the first site calls at the second.
    Brings([usize; 2], Days),
    /// This column is not used.
    Without(Identity),
    /// No other column of its day calls at its sites.
    With(Identity),
}

/// All that the master's rows know of a column: its sorted calls, its deck, its length and its day.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Identity(Stops, u16, u8, Days);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Row {
    /// The vessels of a class whose weeks have at least so many voyages.
    Busy { class: usize, voyages: usize },
    /// A class's slots of at least this length on these days.
    Slots { class: usize, length: u8, days: Days },
    /// A subset-row cut (Jepsen, Petersen, Spoorendonk and Pisinger 2008): the voyages of these days that call at two
    /// or more of three sites.
    Triple { sites: [usize; 3], days: Days },
}

impl Rules {
    pub fn decide(&mut self, decision: &Decision) {
        match decision {
            Decision::Open(site, days) => self.open[*site] &= days,
            Decision::Tie(tie) => self.ties.push(tie.clone()),
        }
    }

    pub fn allows(&self, column: &Voyage) -> bool {
        column.sites().fold(column.days, |days, site| days & self.open[site]) != 0
            && self.ties.iter().all(|tie| tie.allows(column))
            && self.memories.as_ref().is_none_or(|own| own.allow(column.sites()))
    }
}

impl Tie {
    fn allows(&self, column: &Voyage) -> bool {
        match self {
            Self::Apart([a, b], days) => column.days & days == 0 || !(column.calls_at(*a) && column.calls_at(*b)),
            Self::Brings([a, b], days) => column.days & days == 0 || !column.calls_at(*a) || column.calls_at(*b),
            Self::Without(own) => column.days != own.3 || Identity::of(column) != *own,
            Self::With(own) => {
                let mut sites = own.0.iter().map(|call| usize::from(*call) / CALLS_A_SITE);
                column.days != own.3 || !sites.any(|site| column.calls_at(site)) || Identity::of(column) == *own
            }
        }
    }
}

impl Identity {
    pub fn of(column: &Voyage) -> Self {
        let mut calls = column.calls.clone();
        calls.sort_unstable();
        Self(calls, column.deck, column.length, column.days)
    }
}

impl Row {
    pub fn of_column(&self, column: &Voyage) -> f64 {
        let has_two = |sites: &[usize]| column.sites().filter(|site| sites.contains(site)).count() >= 2;
        match self {
            Self::Triple { sites, days } => f64::from(column.days & days != 0 && has_two(sites)),
            Self::Busy { .. } | Self::Slots { .. } => 0.0,
        }
    }

    pub fn of_week(&self, week: &Week) -> f64 {
        match *self {
            Self::Busy { class, voyages } => f64::from(week.class == class && voyages_in(&week.lengths) >= voyages),
            Self::Slots { class, length, days } if week.class == class => {
                each(days).filter(|day| week.lengths[*day] >= length).count() as f64
            }
            _ => 0.0,
        }
    }
}
