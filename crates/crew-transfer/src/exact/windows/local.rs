//! Heuristic pricing: ruin and recreate on the reduced cost, from the routes that the master uses.

use rand::RngExt;

use super::rewards::Rewards;
use crate::exact::found::Found;
use crate::exact::loadings::{Loading, Loadings};
use crate::exact::network::{Network, Nodes};
use crate::exact::prices::Prices;
use crate::heuristic::Tour;
use crate::instance::Way;
use crate::parameters::PARAMETERS;
use crate::plan::BASE;
use crate::route::{HOME, Route};
use offing_engine::{Rng, effort, members};

struct Search<'a> {
    network: &'a Network<'a>,
    prices: &'a Prices,
    rewards: Rewards,
    /// By node: its head counts, the cheapest first.
    choices: Vec<Vec<Loading>>,
}

/// `starts` are routes of the network's day, of any shift.
pub fn price(network: &Network, prices: &Prices, starts: &[&Route], tolerance: f64, rng: &mut Rng) -> Found {
    let mut choices: Vec<Vec<Loading>> = Loadings::of_all(network, prices).into_iter().map(|own| own.useful).collect();
    for choices in &mut choices {
        choices.retain(|choice| network.shift.may_stop(choice.call.site));
        choices.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    }
    let search = Search { network, prices, rewards: Rewards::new(network, prices), choices };
    let (idle, mut found) = (network.instance.idle_route(network.day, network.index), Found::new(tolerance));
    let adopted = starts
        .iter()
        .filter(|start| start.origin == idle.origin)
        .map(|start| Route { calls: start.calls.clone(), ..idle });
    for mut route in adopted.filter(|route| search.allows(route)) {
        let mut cost = search.reduced_cost(&route).0;
        for _ in 0..PARAMETERS.local_steps {
            let Some(next) = search.ruin(route.clone(), rng).map(|route| search.recreate(route, rng)) else { continue };
            let (next_cost, visited) = search.reduced_cost(&next);
            if next_cost < found.threshold_for(visited) && !next.calls.is_empty() {
                found.add(network, network.origin, next_cost, visited, next.calls.clone());
            }
            if next_cost < cost && !next.calls.is_empty() {
                (route, cost) = (next, next_cost);
            }
        }
    }
    Found { unsearched: f64::NEG_INFINITY, ..found }
}

impl Search<'_> {
    fn allows(&self, route: &Route) -> bool {
        let network = self.network;
        let is_priced = route.stops().all(|call| {
            let most = network.nodes[network.node_of(call.site)].most_people;
            network.shift.may_stop(call.site) && Way::BOTH.into_iter().all(|way| call.moved(way) <= most[way])
        });
        is_priced && network.instance.can_sail(route)
    }

    /// With the nodes that it visits.
    fn reduced_cost(&self, route: &Route) -> (f64, Nodes) {
        let (network, prices, rewards) = (self.network, self.prices, &self.rewards);
        let (mut cost, mut at, mut visited, mut touched) = (prices.opening + prices.rest, network.origin, 0, 0);
        effort::spend(50 + 50 * route.calls.len());
        for (position, call) in route.calls.iter().enumerate() {
            let node = network.node_of(call.site);
            cost +=
                rewards.leg(std::mem::replace(&mut at, node), node) - prices.prefix_reward(&route.calls[..=position]);
            if node == 0 {
                touched &= rewards.covers;
                continue;
            }
            visited |= 1 << node;
            let earned: f64 =
                Way::BOTH.into_iter().map(|way| prices.earnings[node][way][call.moved(way) as usize]).sum();
            cost += prices.per_service_h * network.instance.service_h(call.site, call.people()) - earned;
            cost -= rewards.of_stop(node, touched, visited);
            touched |= rewards.touching[node];
        }
        (cost, visited)
    }

    /// Takes out a string of stops, and now and then adds a trip to one platform, for others to join.
    fn ruin(&self, mut route: Route, rng: &mut Rng) -> Option<Route> {
        let (first, mut position) = (rng.random_range(0..route.calls.len()), 0..);
        let string = first..first + rng.random_range(1..=4);
        route.calls.retain(|call| !position.next().is_some_and(|own| string.contains(&own)) || call.site == BASE);
        route.drop_empty_trips();
        let instance = self.network.instance;
        let seed = self.choices[rng.random_range(0..self.choices.len())].first().filter(|_| rng.random_bool(0.25));
        let longer = seed.and_then(|seed| instance.with_trip(&route, &[seed.call, HOME]).next());
        longer.or_else(|| instance.can_sail(&route).then_some(route))
    }

    /// Adds the stop that pays most, for as long as one does.
    fn recreate(&self, route: Route, rng: &mut Rng) -> Route {
        let (network, rewards, instance) = (self.network, &self.rewards, self.network.instance);
        let mut path: Vec<usize> =
            [network.origin].into_iter().chain(route.calls.iter().map(|call| network.node_of(call.site))).collect();
        let mut open = path[1..].iter().fold(network.platforms(), |open, node| open & !(1 << node));
        let mut tour = Tour::new(instance, route);
        loop {
            let mut best = (0.0, None);
            effort::spend(6 * path.len() * open.count_ones() as usize);
            for (node, cheapest) in members(open).filter_map(|node| Some((node, self.choices[node].first()?.cost))) {
                for (position, leg) in path.windows(2).enumerate() {
                    let detour = rewards.leg(leg[0], node) + rewards.leg(node, leg[1]) - rewards.leg(leg[0], leg[1]);
                    if detour + cheapest >= best.0 {
                        continue;
                    }
                    let legs_h = [network.leg_h.get(leg[0], node), network.leg_h.get(node, leg[1])];
                    let Some((seats, people)) = tour.room(instance, position, network.nodes[node].site, legs_h) else {
                        continue;
                    };
                    let fits = |own: &&Loading| {
                        own.call.deliver <= seats[0] && own.call.pick_up <= seats[1] && own.call.people() <= people
                    };
                    let paying = self.choices[node].iter().take_while(|own| detour + own.cost < best.0).find(fits);
                    if let Some(own) = paying.filter(|_| !rng.random_bool(PARAMETERS.blink)) {
                        best = (detour + own.cost, Some((position, node, own.call)));
                    }
                }
            }
            let Some((position, node, call)) = best.1 else { return tour.route };
            open &= !(1 << node);
            tour.route.calls.insert(position, call);
            if instance.can_sail(&tour.route) {
                path.insert(position + 1, node);
                tour.refresh(instance);
            } else {
                tour.route.calls.remove(position);
            }
        }
    }
}
