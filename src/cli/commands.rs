//! `glug bake` and `glug export`.

use super::arguments::{Bake, Export};
use super::progress::{Detail, Progress};
use super::report::count;
use super::{job, say};
use crate::Result;
use crate::bake::{self, Cache, ExportOptions, Start};
use crate::scene::{Format, Output, Scene};

pub fn bake(arguments: &Bake) -> Result<()> {
    let Bake { scene, output, running, .. } = arguments;
    let start = match arguments {
        Bake { resume: true, .. } => Start::Resume,
        Bake { overwrite: true, .. } => Start::Overwrite,
        _ => Start::Fresh,
    };
    let scene = Scene::from_file(scene)?;
    let (last, [x, y, z]) = (scene.time.frames, scene.grid().size);
    let mut progress = Progress::new(detail(running.quiet, arguments.verbose));
    let farewell = "interrupted; the frames written are whole, and --resume continues from them";
    job::run(running.threads, &mut progress, farewell, |control, report| {
        bake::bake(output, scene, start, control, report)
    })?;

    let totals = &progress.totals;
    if arguments.verbose {
        say(&totals.stage_table());
    }
    if !running.quiet {
        let work = format!("{} written, {}", count(totals.frames, "frame"), count(totals.steps, "step"));
        let time = totals.elapsed();
        say(&format!("baked frames 0 to {last} of {x} x {y} x {z} cells in {time} ({work}): {}", output.display()));
    }
    Ok(())
}

pub fn export(arguments: &Export) -> Result<()> {
    let Export { folder, running, .. } = arguments;
    let cache = Cache::open(folder)?;
    let options = ExportOptions {
        output: output_table(arguments, &cache.scene().output),
        frames: arguments.frames.clone().unwrap_or(0..=u32::MAX),
        overwrite: arguments.overwrite,
    };
    let destination = arguments.output.as_ref().unwrap_or(folder);
    let mut progress = Progress::new(detail(running.quiet, false));
    job::run(running.threads, &mut progress, "interrupted; the frames written are whole", |control, report| {
        cache.export(destination, &options, control, report)
    })?;

    if !running.quiet {
        let totals = &progress.totals;
        let frames = count(totals.frames + totals.kept, "frame");
        say(&format!("exported {frames} in {}: {}", totals.elapsed(), destination.display()));
    }
    Ok(())
}

/// The bake's `[output]` table with the flags laid over it.
fn output_table(flags: &Export, baked: &Output) -> Output {
    let formats = [&flags.formats, &baked.formats].into_iter().find(|formats| !formats.is_empty());
    Output {
        formats: formats.cloned().unwrap_or(vec![Format::Obj]),
        film: flags.film.unwrap_or(baked.film),
        film_material: flags.film_material.as_ref().unwrap_or(&baked.film_material).clone(),
        smoothing: flags.smoothing.unwrap_or(baked.smoothing),
        resolution: flags.resolution.unwrap_or(baked.resolution),
        ..baked.clone()
    }
}

fn detail(quiet: bool, verbose: bool) -> Detail {
    match (quiet, verbose) {
        (true, _) => Detail::Quiet,
        (_, true) => Detail::Verbose,
        _ => Detail::Normal,
    }
}
