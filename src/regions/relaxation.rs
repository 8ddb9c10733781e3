//! Under-relaxation of rounds of shifting. A thin body gains more from a shift than its area says, so it overshoots.

/// The least share of an error that a round tries to mend.
const LEAST: f64 = 0.3;

/// For each body, its last error and the share of its error that is to be mended.
#[derive(Default)]
pub struct Relaxation(Vec<(f64, f64)>);

impl Relaxation {
    /// Takes the bodies' errors before a round. Where one has changed sign, the secant gives the share that would have
    /// met its target; but other bodies' shifts count in that too, so a round at most halves it.
    pub fn follow(&mut self, errors: impl Iterator<Item = (usize, f64)>) {
        for (body, error) in errors {
            self.0.resize(self.0.len().max(body + 1), (0.0, 1.0));
            let (last, share) = &mut self.0[body];
            if *last * error < 0.0 {
                *share = (*share * (*last / (*last - error)).max(0.5)).max(LEAST);
            }
            *last = error;
        }
    }

    pub fn share(&self, body: usize) -> f64 {
        self.0.get(body).map_or(1.0, |entry| entry.1)
    }
}
