use approx::assert_relative_eq;

use super::*;

/// Steps this small leave a pure fluid.
const STEP: f64 = 1e-9;

fn rates<const N: usize>(generator: [[f64; N]; N]) -> Matrix {
    Matrix::from_shape_fn((N, N), |(from, to)| generator[from][to].max(0.0))
}

/// Its cells from the empty queue to the full one.
fn solve(rates: &Matrix, motions: [Vec<Motion>; 2], grid: Grid) -> Result<Vec<Cell>> {
    let ([rates, rates_if_empty, rates_if_full], [motions, motions_if_empty]) =
        ([(); 3].map(|()| rates.clone()), motions);
    let usual = motions.iter().position(|motion| motion.drift < 0.0).unwrap();
    let all =
        FluidQueue { rates, rates_if_empty, rates_if_full, motions, motions_if_empty, grid, usual }
            .solve(1.1)?;
    let end = |level: f64, masses: Vector| {
        Some(Cell { level, width: 0.0, masses }).filter(|_| level.is_finite())
    };
    Ok(end(0.0, all.empty).into_iter().chain(all.cells).chain(end(grid.room, all.full)).collect())
}

fn fluid(rates: &Matrix, drifts: &[f64], buffer: Option<f64>) -> Result<Vec<Cell>> {
    let motions: Vec<_> = drifts.iter().map(|&drift| Motion { drift, variance: 0.0 }).collect();
    solve(rates, [motions.clone(), motions], Grid::new(buffer.unwrap_or(f64::INFINITY), STEP))
}

fn moment(cells: &[Cell], power: i32) -> f64 {
    let spread = |cell: &Cell| if power == 2 { cell.width.powi(2) / 12.0 } else { 0.0 };
    cells.iter().map(|cell| cell.masses.sum() * (cell.level.powi(power) + spread(cell))).sum()
}

fn tail(cells: &[Cell], level: f64) -> f64 {
    let share = |cell: &Cell| (0.5 + (cell.level - level) / cell.width).clamp(0.0, 1.0);
    cells.iter().map(|cell| cell.masses.sum() * share(cell)).sum()
}

/// The level's tail is P(on) (1 + fill / drain) e^(−θx), with θ = ending / fill − starting / drain.
#[test]
fn one_on_off_source_has_its_closed_form() {
    for (starting, ending, fill, drain) in [
        (1.0, 3.0, 2.0, 1.0),
        (1e-12, 1.0, 0.5, 4.0),
        (1e-9, 2e-9, 1.0, 1.0),
        (0.999_999, 1.0, 1.0, 1.0),
    ] {
        let chain = rates([[0.0, starting], [ending, 0.0]]);
        let cells = fluid(&chain, &[-drain, fill], None).unwrap();
        let (busy, decay) = (
            starting / (starting + ending) * (1.0 + fill / drain),
            ending / fill - starting / drain,
        );
        assert_relative_eq!(moment(&cells, 1), busy / decay, epsilon = 0.0, max_relative = 1e-7);
        for level in [0.3, 5.0].map(|means| means / decay) {
            let expected = busy * (-decay * level).exp();
            assert_relative_eq!(tail(&cells, level), expected, epsilon = 0.0, max_relative = 0.01);
        }
    }
}

#[test]
fn a_buffer_is_full_as_often_as_its_closed_form_says() {
    for (starting, ending, buffer) in [(1.0, 3.0, 2.0), (3.0, 1.0, 2.0), (1.0, 2.0, 200.0)] {
        let chain = rates([[0.0, starting], [ending, 0.0]]);
        let cells = fluid(&chain, &[-1.0, 1.0], Some(buffer)).unwrap();
        // Both states have the density e^(−θx), which flows out of the masses at the two ends.
        let decay: f64 = ending - starting;
        let (empty, full) = (1.0 / starting, (-decay * buffer).exp() / ending);
        let expected = full / (empty + full - 2.0 * (-decay * buffer).exp_m1() / decay);
        let found = cells[cells.len() - 1].masses[1];
        assert_relative_eq!(found, expected, epsilon = 0.0, max_relative = 1e-6);
    }
}

#[test]
fn noise_alone_gives_an_exponential_distribution() {
    let motions = vec![Motion { drift: -0.1, variance: 3.0 }];
    let cells =
        solve(&rates([[0.0]]), [motions.clone(), motions], Grid::new(f64::INFINITY, 1e-4)).unwrap();
    assert_relative_eq!(moment(&cells, 1), 3.0 / 0.2, max_relative = 1e-4);
}

/// The figures are from the manual of BuTools (Horváth and Telek), page `FluidQueue`.
#[test]
fn a_general_chain_has_the_moments_that_butools_gives() {
    let chain = rates([
        [-9.0, 2.0, 4.0, 0.0, 1.0, 2.0],
        [6.0, -25.0, 5.0, 3.0, 7.0, 4.0],
        [1.0, 3.0, -4.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, -8.0, 3.0, 5.0],
        [7.0, 3.0, 0.0, 2.0, -13.0, 1.0],
        [7.0, 8.0, 0.0, 3.0, 8.0, -26.0],
    ]);
    let cells = fluid(&chain, &[-2.0, 0.0, 1.0, 0.0, -3.0, 1.0], None).unwrap();
    assert_relative_eq!(cells[0].masses.sum(), 0.236_622_888_347, max_relative = 1e-7);
    assert_relative_eq!(moment(&cells, 1), 0.406_361_527_249, max_relative = 1e-7);
    assert_relative_eq!(moment(&cells, 2), 0.454_598_753_358, max_relative = 1e-4);
    assert_relative_eq!(tail(&cells, 1.0), 1.0 - 0.878_609_592_763, max_relative = 0.01);
}

/// The figures are from the same manual, page `FluidStationaryDistr`.
#[test]
fn each_state_is_empty_as_often_as_butools_gives() {
    let chain = rates([
        [-6.0, 1.0, 3.0, 2.0, 0.0, 0.0],
        [6.0, -10.0, 2.0, 0.0, 2.0, 0.0],
        [3.0, 7.0, -12.0, 0.0, 0.0, 2.0],
        [5.0, 0.0, 0.0, -9.0, 1.0, 3.0],
        [0.0, 5.0, 0.0, 6.0, -13.0, 2.0],
        [0.0, 0.0, 5.0, 3.0, 7.0, -15.0],
    ]);
    let cells = fluid(&chain, &[2.0, -4.0, -12.0, 6.0, 0.0, -8.0], None).unwrap();
    for (state, empty) in [(1, 0.082_246_128_859), (4, 0.023_812_479_298), (5, 0.020_724_281_879)] {
        assert_relative_eq!(cells[0].masses[state], empty, max_relative = 1e-7);
    }
}

#[test]
fn a_level_that_drifts_up_is_an_error() {
    let error = fluid(&rates([[0.0, 2.0], [1.0, 0.0]]), &[-1.0, 1.0], None).unwrap_err();
    assert_eq!(error.kind(), crate::ErrorKind::Limit);
}
