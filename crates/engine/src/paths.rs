//! Shortest ways. Listed distances need not obey the triangle inequality, so bounds must not take the direct leg.

/// The miles to each site from the nearest of the first `bases`, by Dijkstra's method on a full table.
pub fn shortest_from_bases(bases: usize, sites: usize, nm: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut shortest: Vec<f64> = (0..sites).map(|site| if site < bases { 0.0 } else { f64::INFINITY }).collect();
    let mut open: Vec<usize> = (0..sites).collect();
    while let Some(nearest) = (0..open.len()).min_by(|a, b| shortest[open[*a]].total_cmp(&shortest[open[*b]])) {
        let via = open.swap_remove(nearest);
        open.iter().for_each(|site| shortest[*site] = shortest[*site].min(shortest[via] + nm(via, *site)));
    }
    shortest
}
