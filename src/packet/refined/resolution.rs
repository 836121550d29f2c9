//! Every grid size of the model.

use super::circuits::ChainStates;

/// How finely each step is worked out.
#[derive(Debug, Clone, Copy)]
pub(super) struct Resolution {
    pub circuit_states: ChainStates,
    /// The same if any class has bursts, since each is then a layer of many states.
    pub circuit_states_beside_bursts: ChainStates,
    /// The aggregates of classes with bursts, and the most nodes for the busy queues of each.
    pub aggregates: usize,
    pub nodes: usize,
    /// The natural logarithm of how rare the outermost nodes are.
    pub tail: f64,
    /// The most combinations of nodes, if there are no circuits.
    pub states: f64,
    /// The lumps in which a tagged queue sees them. It has the root of the circuits' states times as many.
    pub lumps: f64,
    /// The same within the fixed point, which needs only means and solves each queue many times.
    pub fixed_point_lumps: f64,
    /// The steps of the backlog in one usual rise, and the ratio by which a cell's density may vary.
    pub steps: f64,
    pub flatness: f64,
}

/// From the coarsest, which only serves to judge the next.
pub(super) const RESOLUTIONS: [Resolution; 4] = [
    Resolution {
        circuit_states: ChainStates { with_one: 7.0, with_more: 24.0, if_small: 120.0 },
        circuit_states_beside_bursts: ChainStates { with_one: 4.0, with_more: 6.0, if_small: 10.0 },
        aggregates: 3,
        nodes: 8,
        tail: 9.0,
        states: 250.0,
        lumps: 13.0,
        fixed_point_lumps: 6.0,
        steps: 128.0,
        flatness: 1.3,
    },
    Resolution {
        circuit_states: ChainStates { with_one: 12.0, with_more: 56.0, if_small: 300.0 },
        circuit_states_beside_bursts: ChainStates {
            with_one: 6.0,
            with_more: 10.0,
            if_small: 20.0,
        },
        aggregates: 4,
        nodes: 14,
        tail: 12.0,
        states: 1000.0,
        lumps: 22.0,
        fixed_point_lumps: 10.0,
        steps: 256.0,
        flatness: 1.2,
    },
    Resolution {
        circuit_states: ChainStates { with_one: 20.0, with_more: 120.0, if_small: 450.0 },
        circuit_states_beside_bursts: ChainStates {
            with_one: 9.0,
            with_more: 16.0,
            if_small: 32.0,
        },
        aggregates: 5,
        nodes: 24,
        tail: 15.0,
        states: 2500.0,
        lumps: 33.0,
        fixed_point_lumps: 14.0,
        steps: 512.0,
        flatness: 1.15,
    },
    Resolution {
        circuit_states: ChainStates { with_one: 32.0, with_more: 220.0, if_small: 600.0 },
        circuit_states_beside_bursts: ChainStates {
            with_one: 13.0,
            with_more: 24.0,
            if_small: 48.0,
        },
        aggregates: 6,
        nodes: 40,
        tail: 18.0,
        states: 5000.0,
        lumps: 44.0,
        fixed_point_lumps: 18.0,
        steps: 1024.0,
        flatness: 1.1,
    },
];
