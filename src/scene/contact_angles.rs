//! A wall's three contact angles, from those that the scene gives.

use super::{Domain, Obstacle};

/// In degrees; receding ≤ resting ≤ advancing.
#[derive(Clone, Copy)]
pub struct ContactAngles {
    pub advancing: f64,
    pub resting: f64,
    pub receding: f64,
}

impl ContactAngles {
    fn new(contact: f64, advancing: Option<f64>, receding: Option<f64>) -> Self {
        let resting = contact.min(advancing.unwrap_or(180.0)).max(receding.unwrap_or(0.0));
        Self { advancing: advancing.unwrap_or(resting), resting, receding: receding.unwrap_or(resting) }
    }
}

impl Domain {
    pub fn contact_angles(&self) -> ContactAngles {
        ContactAngles::new(self.contact_angle, self.advancing_angle, self.receding_angle)
    }
}

impl Obstacle {
    /// One that gives none of the three has the domain's.
    pub fn contact_angles(&self, domain: &Domain) -> ContactAngles {
        match (self.contact_angle, self.advancing_angle, self.receding_angle) {
            (None, None, None) => domain.contact_angles(),
            (contact, advancing, receding) => {
                ContactAngles::new(contact.unwrap_or(domain.contact_angle), advancing, receding)
            }
        }
    }
}
