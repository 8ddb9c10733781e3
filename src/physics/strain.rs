//! Viscoelasticity.

#[derive(Default)]
pub struct Strain {
    pub grains: Vec<f32>,
}
