//! Every grid size of the model.

/// How finely each step is worked out.
#[derive(Debug, Clone, Copy)]
pub(super) struct Resolution {
    /// The circuits' states: with one holding group, with more, and with over two in a small system.
    pub circuit_states: [f64; 3],
    /// The same if any class has bursts, since each is then a layer of many states.
    pub circuit_states_beside_bursts: [f64; 3],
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
        circuit_states: [7.0, 50.0, 120.0],
        circuit_states_beside_bursts: [4.0, 6.0, 10.0],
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
        circuit_states: [12.0, 120.0, 300.0],
        circuit_states_beside_bursts: [6.0, 10.0, 20.0],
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
        circuit_states: [20.0, 180.0, 450.0],
        circuit_states_beside_bursts: [9.0, 16.0, 32.0],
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
        circuit_states: [32.0, 260.0, 600.0],
        circuit_states_beside_bursts: [13.0, 24.0, 48.0],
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
