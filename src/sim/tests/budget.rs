//! The volume budget of the stages.

use super::*;

#[test]
fn the_budget_adds_up_to_the_change_in_volume_and_changes_nothing() {
    let scene = format!("[solver]\nvolume_control = 'off'\n{DAM}");
    let [mut plain, mut audited] = [0; 2].map(|_| start([1.0, 0.5, 0.5], 24, &scene));
    let (control, mut budget) = (Control::default(), Vec::new());
    let water = |solver: &Solver| solver.fluid.present()[1].total();
    let (cell, at_start) = (plain.world.grid.dx.powi(3), water(&plain));
    control.keep_volume_budget(true);
    for _ in 0..12 {
        audited.advance_frame(&control).unwrap();
        audited.statistics.volume_budget.drain(..).for_each(|row| row.add_to(&mut budget));
    }
    run(&mut plain, 12);
    assert!(state(&plain) == state(&audited) && plain.statistics.volume_budget.is_empty());

    let (gained, lost) = budget.iter().fold((0.0, 0.0), |sums, row| (sums.0 + row.gained, sums.1 + row.lost));
    let change = (water(&plain) - at_start) * cell;
    assert!((gained - lost - change).abs() < 0.01 * cell, "{gained} − {lost} is not {change}");
    let gross =
        |stage: &str| budget.iter().filter(|row| row.stage == stage).map(|row| row.gained + row.lost).sum::<f64>();
    assert!(gross("grid advection") > 0.0 && gross("pressure") == 0.0 && gross("volume control") == 0.0);
    assert!(gained + lost > 1.1 * change.abs(), "gains and losses must not cancel");
}
