use super::*;

const ALL: [Distribution; 3] = [Distribution::Normal, Distribution::Erlang, Distribution::Weibull];

fn order(distribution: Distribution, spread: f64) -> Order {
    Order {
        id: String::new(),
        site: 1,
        is_delivery: true,
        load: Vec::new(),
        penalty: None,
        drawn_t: Vec::new(),
        ready: 0.0,
        weight_t: 100.0,
        earliest: 0.0,
        latest: 24.0,
        service_h: 0.0,
        loading_h: 0.0,
        spread,
        distribution,
    }
}

fn uncertainty(correlation: Correlation) -> Uncertainty {
    Uncertainty { probabilities: Vec::new(), samples: 1000, keep: 10, seed: 3, correlation }
}

fn moments(weights: &[f64], probabilities: &[f64]) -> (f64, f64) {
    let mean = dot(weights, probabilities);
    (mean, weights.iter().zip(probabilities).map(|(weight, p)| p * (weight - mean).powi(2)).sum::<f64>().sqrt())
}

fn even_moments(weights: &[f64]) -> (f64, f64) {
    moments(weights, &vec![1.0 / weights.len() as f64; weights.len()])
}

fn pearson(a: &[f64], b: &[f64]) -> f64 {
    let ((mean_a, deviation_a), (mean_b, deviation_b)) = (even_moments(a), even_moments(b));
    (dot(a, b) / a.len() as f64 - mean_a * mean_b) / (deviation_a * deviation_b)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "{found} is not within {within} of {expected}");
}

#[test]
fn samples_have_the_mean_spread_and_skew_of_their_distribution() {
    // At a spread of 1 the Erlang and the Weibull are both the exponential, whose skew is 2.
    let [normal, erlang, weibull] = ALL;
    for (distribution, spread, skew) in [
        (normal, 0.2, 0.0),
        (erlang, 0.5, 1.0),
        (erlang, 0.05, 0.1),
        (erlang, 1.0, 2.0),
        (weibull, 1.0, 2.0),
        (weibull, 0.5227, 0.63),
    ] {
        let samples =
            latin_hypercube(&marginals(&[order(distribution, spread)]), &uncertainty(Correlation::Common(0.0)));
        let (mean, deviation) = even_moments(&samples[0]);
        assert_near(mean, 100.0, 0.1);
        assert_near(deviation, 100.0 * spread, spread);
        assert_near(
            samples[0].iter().map(|weight| ((weight - mean) / deviation).powi(3) / 1000.0).sum(),
            skew,
            0.02 + 0.05 * skew,
        );
    }
}

#[test]
fn spurious_correlation_is_removed() {
    // By chance alone, the largest of these 190 correlations would be about 0.09.
    let orders: Vec<Order> = (0..20).map(|index| order(ALL[index % 3], 0.2)).collect();
    let samples = latin_hypercube(&marginals(&orders), &uncertainty(Correlation::Common(0.0)));
    for (index, row) in samples.iter().enumerate() {
        samples[..index].iter().for_each(|other| assert_near(pearson(row, other), 0.0, 0.02));
    }
}

#[test]
fn samples_and_fresh_draws_have_the_correlation_asked_for() {
    let orders = ALL.map(|distribution| order(distribution, 0.2));
    let pairs = Correlation::of_pairs(3, 0.3, &[(1, 0, -0.6)]).unwrap();
    for (correlation, first) in [(pairs, -0.6), (Correlation::Common(0.3), 0.3)] {
        let mut fresh = vec![Vec::new(); 3];
        draw(&orders, &correlation, 20_000, &mut Rng::seed_from_u64(1), |weights| {
            fresh.iter_mut().zip(weights).for_each(|(row, weight)| row.push(*weight));
        });
        for rows in [fresh, latin_hypercube(&marginals(&orders), &uncertainty(correlation))] {
            assert_near(pearson(&rows[0], &rows[1]), first, 0.025);
            assert_near(pearson(&rows[1], &rows[2]), 0.3, 0.025);
            assert_near(even_moments(&rows[2]).1, 20.0, 0.5);
        }
    }
}

#[test]
fn perfect_correlation_is_possible_and_a_contradiction_is_not() {
    assert!(Correlation::of_pairs(3, 0.0, &[(1, 0, 1.0)]).is_some());
    assert!(Correlation::of_pairs(3, 0.0, &[(1, 0, 1.0), (2, 0, 0.5)]).is_none());
    assert!(Correlation::of_pairs(3, 0.9, &[(1, 0, -0.9)]).is_none());
}

#[test]
fn reduction_matches_a_case_worked_by_hand() {
    // 0 joins 1 at a loss of 1 × 1. Then 10 joins 13 at 1 × 3, since moving 1 to 5 would lose 2 × 4. Then 5 joins 1.
    let samples = [vec![0.0, 1.0, 5.0, 10.0, 13.0]];
    assert_eq!(reduction::backward(&samples, 3), [(1, 0.4), (2, 0.2), (4, 0.4)]);
    assert_eq!(reduction::backward(&samples, 2), [(1, 0.6), (4, 0.4)]);
    // Distances are Euclidean: (3, 4) is nearer to the origin than (0, -6) is.
    assert_eq!(reduction::backward(&[vec![0.0, 3.0, 0.0], vec![0.0, 4.0, -6.0]], 2), [(1, 2.0 / 3.0), (2, 1.0 / 3.0)]);
}

#[test]
fn kept_scenarios_match_the_moments_and_are_never_negative() {
    let mut orders: Vec<Order> = [0.25, 1.0].iter().flat_map(|spread| ALL.map(|kind| order(kind, *spread))).collect();
    orders.push(order(Distribution::Normal, 0.0));
    let Scenarios { probabilities, weights_t } = scenarios(&orders, &uncertainty(Correlation::Common(0.0)));
    assert_eq!(probabilities.len(), 10);
    assert_near(probabilities.iter().sum(), 1.0, 1e-12);
    for (order, row) in orders.iter().zip(&weights_t) {
        let (mean, deviation) = moments(row, &probabilities);
        assert_near(mean, 100.0, 1e-6);
        assert_near(deviation, 100.0 * order.spread, 1e-3);
        assert!(row.iter().all(|weight| *weight >= 0.0));
    }
}
