//! Cavities, and which of them can take in or give up volume.

use crate::regions::{Label, Pieces, Regions};

use super::{Constants, Layout};

/// What a source or a drain makes of a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Duty {
    #[default]
    None,
    /// Inside an inflow: its faces have a set flux, and it has no pressure.
    Source,
    /// Inside an outflow: its pressure is the ambient's.
    Drain,
}

pub struct Vents {
    /// The connected spaces between walls and sources.
    pub cavities: Pieces,
    /// For each cavity, whether any of it has a known pressure.
    pub is_vented: Vec<bool>,
    /// For each cavity, the largest region of ambient gas that touches a side of the domain.
    pub headroom: Vec<Option<Label>>,
    /// Whether the domain's sides let that gas seep through, to make room for inflows, outflows and reactions.
    pub is_porous: bool,
}

impl Vents {
    /// Also marks the vented regions. `duty` is a field, or empty in a scene without inflows, outflows and reactions.
    pub fn find(layout: &Layout, duty: &[Duty], regions: &mut Regions) -> Self {
        let (space, labels, constants) = (&layout.space, &layout.level_set.label, layout.constants);
        let cavities =
            Pieces::find(space, |cell| Label::new(usize::from(duty.get(cell) == Some(&Duty::Source)), false, 0));
        let is_porous = !duty.is_empty() && constants.open_sides().next().is_none();
        let mut vents =
            Self { is_vented: vec![false; cavities.count], headroom: vec![None; cavities.count], cavities, is_porous };
        let mut exits: Vec<usize> = (0..duty.len()).filter(|&cell| duty[cell] == Duty::Drain).collect();
        let vacuums = || regions.iter().filter(|region| constants.density(region.label) == 0.0);
        exits.extend(vacuums().map(|region| region.cell).filter(|&cell| layout.is_vacuum(cell)));
        // The trim may have taken that cell, and with it the last of a vacuum.
        if vacuums().any(|region| !layout.is_vacuum(region.cell)) {
            exits
                .extend(layout.rings.cells[0].iter().map(|&cell| cell as usize).filter(|&cell| layout.is_vacuum(cell)));
        }
        for (axis, high) in constants.open_sides() {
            exits.extend(space.grid.side(axis, high).filter(|&cell| space.opening(cell, axis, high) > 0.0));
        }
        let mut seen = Label(u32::MAX);
        for (axis, high) in Constants::all_sides().filter(|&(axis, _)| !space.grid.is_flat(axis)) {
            for cell in space.grid.side(axis, high) {
                let label = labels[cell];
                if label.material() != 0
                    || !label.is_gas()
                    || label == seen
                    || space.is_buried(cell)
                    || duty.get(cell) == Some(&Duty::Source)
                {
                    continue;
                }
                seen = label;
                let size = |label: Label| regions.get(label).map_or(0.0, |region| region.enclosed);
                if let Some(best) = vents.cavities.piece_at(cell).map(|cavity| &mut vents.headroom[cavity]) {
                    *best = Some(best.filter(|&best| size(best) >= size(label)).unwrap_or(label));
                }
            }
        }
        regions.iter_mut().for_each(|region| region.is_vented = constants.density(region.label) == 0.0);
        let mut vent = |cavity: Option<usize>, label: Label| {
            cavity.into_iter().for_each(|cavity| vents.is_vented[cavity] = true);
            regions
                .get_mut(label)
                .filter(|_| label.material() == 0)
                .into_iter()
                .for_each(|region| region.is_vented = true);
        };
        exits.into_iter().for_each(|cell| vent(vents.cavities.piece_at(cell), labels[cell]));
        for (cavity, label) in vents.headroom.iter().enumerate().filter(|_| is_porous) {
            label.iter().for_each(|&label| vent(Some(cavity), label));
        }
        vents
    }

    pub fn is_vented_at(&self, cell: usize) -> bool {
        self.cavities.piece_at(cell).is_some_and(|cavity| self.is_vented[cavity])
    }
}
