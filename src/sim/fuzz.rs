//! No change to a saved state makes loading it, or the step after that, panic.

use rand::RngExt;

use super::state::{read_list, write_list};
use super::step::STEP;
use super::{Control, Solver};
use crate::scene::Scene;
use crate::solids::Stage;
use crate::testing::{EVERYTHING, fuzz, spoil};

#[test]
fn a_spoiled_state_is_refused_or_steps() {
    let scene = Scene::from_text(EVERYTHING, concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/0.1")).unwrap();
    let (stage, control, mut saved) = (Stage::new(&scene).unwrap(), Control::default(), Vec::new());
    let mut solver = Solver::new(scene.clone(), stage.clone()).unwrap();
    (0..2).for_each(|_| solver.advance_frame(&control).unwrap());
    solver.save(&mut saved).unwrap();
    let mut fields = &saved[..];
    let books: Vec<u8> = read_list(&mut fields).unwrap();
    fuzz(300, |random| {
        let (mut books, mut fields, mut bytes) = (books.clone(), fields.to_vec(), Vec::new());
        // Droplets come last, and are few.
        let mut end = fields.split_off(fields.len() - 200);
        let part = match random.random_range(0..3) {
            0 => &mut books,
            1 => &mut fields,
            _ => &mut end,
        };
        spoil(part, random);
        write_list(&mut bytes, &books).unwrap();
        bytes.extend(fields.into_iter().chain(end));
        let Ok(mut solver) = Solver::load(scene.clone(), stage.clone(), &mut &bytes[..]) else { return false };
        if STEP.iter().all(|(_, verb)| verb(&mut solver, &control).is_ok()) {
            solver.take_stock();
        }
        true
    });
}
