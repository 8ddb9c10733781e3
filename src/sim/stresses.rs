//! The stages of a step in which a material resists being deformed.

use super::solver::layout;
use super::{Control, Solver};
use crate::Result;
use crate::physics::Round;

impl Solver {
    /// Viscosity follows a projection, so that it resists the motion that remains, not the weight that pressure bears.
    pub(super) fn diffuse(&mut self, _: &Control) -> Result<()> {
        if self.viscosity.is_needed() {
            self.statistics.viscosity_iterations +=
                self.viscosity.diffuse(&layout!(self), &self.duty, &mut self.flow, self.step.tau)?;
        }
        Ok(())
    }

    pub(super) fn project_again(&mut self, control: &Control) -> Result<()> {
        if self.viscosity.is_needed() { self.solve_pressure(control, Round::Second) } else { Ok(()) }
    }
}
