//! The stages of a step in which a material resists being deformed.

use std::io::{Read, Write};

use super::solver::layout;
use super::state::{read_list, write_list};
use super::{Control, Solver};
use crate::Result;
use crate::physics::Round;

impl Solver {
    pub(super) fn apply_elasticity(&mut self, _: &Control) -> Result<()> {
        Ok(())
    }

    pub(super) fn carry_strain(&mut self, _: &Control) -> Result<()> {
        Ok(())
    }

    pub(super) fn release_contacts(&mut self, _: &Control) -> Result<()> {
        Ok(())
    }

    pub(super) fn save_stresses(&self, out: &mut dyn Write) -> Result<()> {
        write_list(out, &self.strain.grains)
    }

    pub(super) fn load_stresses(&mut self, input: &mut dyn Read) -> Result<()> {
        self.strain.grains = read_list(input)?;
        Ok(())
    }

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
