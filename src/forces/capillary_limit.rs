//! The longest step that tension allows.

use crate::interface::Label;
use crate::state::{MaterialConstants, StepView};

/// The shortest capillary wave is stable for dt below this times √((ρ₁ + ρ₂) dx³ / σ).
pub const CAPILLARY: f32 = 0.28;

/// Where viscosity damps that wave, it is stable for dt below this times (μ₁ + μ₂) dx / σ (Galusinski and Vigneaux 2008).
const VISCOUS_CAPILLARY: f32 = 1.0;

/// A film's inertia counts this many times in that sum of densities: its ripples have ω² = σ k² / m.
pub const FILM_INERTIA: f32 = 4.0;

/// The filter leaves a frame this many steps, so that it slows only ripples that are too quick for the frames to show.
const LEAST_STEPS: f32 = 4.0;

/// Every two materials, and two regions of each.
pub fn all_pairs(constants: &MaterialConstants) -> impl Iterator<Item = [Label; 2]> {
    constants.kinds.iter().flat_map(|&a| constants.kinds.iter().map(move |&b| [a, b.with_slot(1)]))
}

/// The longest step for which tension between two fluids needs neither a filter nor viscosity.
pub fn explicit_limit(constants: &MaterialConstants, [a, b]: [Label; 2]) -> f32 {
    let film = if a.is_like(b) { FILM_INERTIA * constants.film(a).inertia } else { 0.0 };
    let (tension, density) = (constants.tension(a, b), constants.density(a) + constants.density(b) + film);
    if tension > 0.0 { CAPILLARY * (density / tension).sqrt() } else { f32::INFINITY }
}

/// Half the step for which viscosity alone keeps tension stable.
fn viscous_limit(constants: &MaterialConstants, [a, b]: [Label; 2], viscosity: impl Fn(Label) -> f32) -> f32 {
    0.5 * VISCOUS_CAPILLARY * (viscosity(a) + viscosity(b)) / constants.tension(a, b).max(f32::MIN_POSITIVE)
}

/// How many times the explicit limit the filter gives two fluids, if the interfaces' roughness allows `overrun`. It is
/// made for capillary waves. So it leaves fluids alone whose shortest wave is overdamped, and cells longer than the capillary
/// length, where it would slow gravity waves and the fall of hanging liquid.
pub(super) fn overrun_of(view: &StepView, pair @ [a, b]: [Label; 2], overrun: f32) -> f32 {
    let constants = view.constants;
    let viscous = viscous_limit(constants, pair, |label| constants.viscosities[label.material()]);
    let weight = (constants.density(a) - constants.density(b)).abs() * view.gravity;
    if viscous > explicit_limit(constants, pair) || weight > constants.tension(a, b) { 1.0 } else { overrun }
}

/// The longest step that the filter and viscosity allow, in a `frame` of so many seconds.
pub fn capillary_limit(
    view: &StepView,
    pair: [Label; 2],
    overrun: f32,
    frame: f32,
    viscosity: impl Fn(Label) -> f32,
) -> f32 {
    let (explicit, viscous) = (explicit_limit(view.constants, pair), viscous_limit(view.constants, pair, viscosity));
    let filtered = (overrun_of(view, pair, overrun) * explicit).min(frame / LEAST_STEPS);
    viscous + viscous.hypot(filtered.max(explicit))
}
