//! What a plan says of uncertain weights: given scenarios, or how to draw them.

use super::Order;
use crate::demand::{self, Correlation, MOST_CORRELATED, Scenarios, Uncertainty};
use offing_model::mistake::{Code, Mistakes};
use offing_model::record::{Node, Record};

/// Reduction measures every pair of samples on every uncertain order.
const MOST_COMPARISONS: usize = 5_000_000_000;

/// An empty list is as good as none.
fn has_scenarios(root: &Record) -> bool {
    let listed = root.get("scenarios");
    listed.is_given() && !matches!(listed, Node::List(items) if items.is_empty())
}

pub fn given_scenarios(root: &Record, mistakes: &mut Mistakes) -> Option<Scenarios> {
    let numbers = |node: &Node| node.items().iter().map(Node::number).collect::<Vec<f64>>();
    let listed = root.get("scenarios");
    if !has_scenarios(root) {
        for row in root.rows("orders").filter(|row| !row.get("scenario_t").items().is_empty()).take(1) {
            mistakes.warn(Code::NoEffect, row.at("scenario_t"), "scenario_t is not used, as the plan has no scenarios");
        }
        return None;
    }
    let Node::List(_) = listed else { return None };
    let probabilities = numbers(listed);
    let sum = probabilities.iter().fold(0.0, |sum, probability| sum + probability);
    if (sum - 1.0).abs() > 1e-5 {
        mistakes.error(Code::Inconsistent, "/scenarios", format!("the probabilities sum to {sum:.6}, not to 1"));
    }
    let weights = root.rows("orders").map(|row| {
        let node = row.require("scenario_t", "when the plan has scenarios", mistakes);
        let (found, wanted) = (node.items().len(), probabilities.len());
        if matches!(node, Node::List(_)) && wanted > 0 && found != wanted {
            let detail = format!("{}: scenario_t has {found} weights for {wanted} scenarios", row.text("id"));
            mistakes.error(Code::WrongLength, row.at("scenario_t"), detail);
        }
        numbers(node)
    });
    Some(Scenarios { weights_t: weights.collect(), probabilities })
}

pub fn uncertainty(root: &Record, orders: &[Order], mistakes: &mut Mistakes) -> Uncertainty {
    let block = root.block("uncertainty");
    let (samples, uncertain) = (block.whole("samples"), demand::uncertain(orders));
    if !has_scenarios(root) && samples * samples * uncertain.len() > MOST_COMPARISONS {
        let (count, most) = (uncertain.len(), (MOST_COMPARISONS / uncertain.len()).isqrt());
        let detail = format!("with {count} uncertain orders, samples can be at most {most}");
        mistakes.error(Code::TooLarge, block.at("samples"), detail);
    }
    let keep = block.whole("keep").min(samples);
    Uncertainty {
        samples,
        keep,
        probabilities: earlier_probabilities(root, keep, mistakes),
        seed: block.number("seed") as u64,
        correlation: correlation(root, &uncertain, mistakes),
    }
}

/// The probabilities of the scenarios that an earlier plan drew, or none.
fn earlier_probabilities(root: &Record, keep: usize, mistakes: &mut Mistakes) -> Vec<f64> {
    let block = root.block("uncertainty");
    let drawn = root.rows("orders").filter(|row| matches!(row.get("drawn_t"), Node::List(_)));
    if drawn.clone().next().is_some() {
        block.require("probabilities", "when an order has drawn_t", mistakes);
    }
    let Node::List(listed) = block.get("probabilities") else { return Vec::new() };
    let probabilities: Vec<f64> = listed.iter().map(Node::number).collect();
    let (count, sum) = (listed.len(), probabilities.iter().sum::<f64>());
    if count != keep && keep > 0 {
        let detail =
            format!("there are {count} probabilities for {keep} scenarios. To draw anew, remove them and each drawn_t");
        mistakes.error(Code::WrongLength, block.at("probabilities"), detail);
    } else if (sum - 1.0).abs() > 1e-5 {
        mistakes.error(Code::Inconsistent, block.at("probabilities"), format!("they sum to {sum:.6}, not to 1"));
    }
    for row in drawn.filter(|row| row.get("drawn_t").items().len() != count) {
        let detail = format!("{}: drawn_t needs one weight for each of {count} probabilities", row.text("id"));
        mistakes.error(Code::WrongLength, row.at("drawn_t"), detail);
    }
    probabilities
}

fn correlation(root: &Record, uncertain: &[usize], mistakes: &mut Mistakes) -> Correlation {
    let common = root.block("uncertainty").number("correlation");
    let pair = |row: &Record| row.index("order").zip(row.index("with")).map(|(a, b)| (a.max(b), a.min(b)));
    root.unique_rows("correlations", "two orders", pair, mistakes);
    let mut pairs = Vec::new();
    for row in root.rows("correlations") {
        let Some((a, b)) = pair(row) else { continue };
        match (uncertain.binary_search(&a), uncertain.binary_search(&b)) {
            _ if a == b => mistakes.error(Code::Inconsistent, row.at("with"), "a correlation needs two orders"),
            (Ok(a), Ok(b)) => pairs.push((a, b, row.number("correlation"))),
            _ => mistakes.warn(Code::NoEffect, &row.pointer, "one of these orders has no spread"),
        }
    }
    if !pairs.is_empty() && uncertain.len() > MOST_CORRELATED {
        let detail = format!("pairs can be listed only in plans with at most {MOST_CORRELATED} uncertain orders");
        mistakes.error(Code::TooLarge, "/correlations", detail);
    } else if !pairs.is_empty() && !common.is_nan() && pairs.iter().all(|pair| !pair.2.is_nan()) {
        match Correlation::of_pairs(uncertain.len(), common, &pairs) {
            Some(correlation) => return correlation,
            None => mistakes.error(Code::Inconsistent, "/correlations", "no weights can have all these correlations"),
        }
    }
    Correlation::Common(common)
}
