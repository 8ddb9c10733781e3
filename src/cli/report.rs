//! Statistics as text.

use std::time::Instant;

use crate::bake::FrameReport;
use crate::sim::{MaterialVolume, StageVolume};

/// What a whole run has done so far.
pub struct Totals {
    began: Instant,
    pub frames: u32,
    pub kept: u32,
    pub steps: u64,
    iterations: u64,
    /// Seconds, in the order in which stages first ran.
    stages: Vec<(&'static str, f64)>,
    volume_budget: Vec<StageVolume>,
    /// As of the latest frame.
    volumes: Vec<MaterialVolume>,
}

impl Totals {
    pub fn new() -> Self {
        Self {
            began: Instant::now(),
            frames: 0,
            kept: 0,
            steps: 0,
            iterations: 0,
            stages: Vec::new(),
            volume_budget: Vec::new(),
            volumes: Vec::new(),
        }
    }

    pub fn add_frame(&mut self, FrameReport { statistics, triangles }: &FrameReport) {
        *(if triangles.is_some() { &mut self.frames } else { &mut self.kept }) += 1;
        self.steps += u64::from(statistics.steps);
        self.iterations += u64::from(statistics.pressure_iterations);
        statistics.stages.iter().for_each(|stage| self.add_time(stage.stage, stage.seconds));
        statistics.volume_budget.iter().for_each(|row| row.clone().add_to(&mut self.volume_budget));
        self.volumes.clone_from(&statistics.volumes);
    }

    pub fn add_time(&mut self, stage: &'static str, seconds: f64) {
        match self.stages.iter_mut().find(|(name, _)| *name == stage) {
            Some((_, total)) => *total += seconds,
            None => self.stages.push((stage, seconds)),
        }
    }

    pub fn elapsed(&self) -> String {
        duration(self.began.elapsed().as_secs_f64())
    }

    /// Frames are meshed and written beside the simulation, so the shares can add up to more than the whole.
    pub fn stage_table(&self) -> String {
        let whole = self.began.elapsed().as_secs_f64();
        let row = |(stage, seconds): &(&str, f64)| {
            format!("\n  {stage:<24}{seconds:>9.2} s{:>7.1} %", 100.0 * seconds / whole)
        };
        let rows: String = self.stages.iter().map(row).collect();
        format!("{} steps, {} pressure iterations; wall-clock time in each stage:{rows}", self.steps, self.iterations)
    }

    /// For each material, the stages that changed its volume.
    pub fn volume_table(&self) -> String {
        let table = |account: &MaterialVolume| {
            let percent = |volume: f64| 100.0 * volume / (account.start + account.emitted);
            let own = self.volume_budget.iter().filter(|row| row.material == account.material);
            let rows: String = (own.filter(|row| percent(row.gained + row.lost) >= 5e-4))
                .map(|row| format!("\n  {:<24}{:>+10.3}{:>+10.3}", row.stage, percent(row.gained), -percent(row.lost)))
                .collect();
            let name = printable(&account.material);
            (!rows.is_empty()).then(|| format!("\n{name}:{rows}"))
        };
        let tables: String = self.volumes.iter().filter_map(table).collect();
        format!("volume gained and lost in each stage, in % of start + emitted:{tables}")
    }
}

pub fn frame(FrameReport { statistics: it, triangles }: &FrameReport) -> String {
    let mesh = triangles.map_or("already on disk".to_owned(), |count| format!("{count} triangles"));
    let volumes: String = it.volumes.iter().map(volume).collect();
    let stages: Vec<_> = it.stages.iter().map(|stage| format!("{} {:.0}", stage.stage, 1e3 * stage.seconds)).collect();
    format!(
        "frame {} at {:.4} s: {} steps, {} iterations, {} particles, {} droplets, {} regions, {mesh}{volumes}\n  ms: {}",
        it.frame,
        it.time,
        it.steps,
        it.pressure_iterations,
        it.particles,
        it.droplets,
        it.regions,
        stages.join(", ")
    )
}

fn volume(it: &MaterialVolume) -> String {
    let supplied = it.start + it.emitted;
    let percent = |volume: f64| if supplied > 0.0 { 100.0 * volume / supplied } else { 0.0 };
    let flows = if it.emitted == 0.0 && it.drained == 0.0 {
        String::new()
    } else {
        format!(", emitted {:.4e}, drained {:.4e}", it.emitted, it.drained)
    };
    format!(
        "\n  {}: {:.5e} m^3{flows}, off by {:+.3} %, in sheets {:.3} %, in droplets {:.3} %, trimmed {:+.3} %, moved {:.3} %",
        printable(&it.material),
        it.present,
        percent(it.present + it.drained - supplied),
        percent(it.in_sheets),
        percent(it.in_droplets),
        percent(it.trimmed),
        percent(it.moved)
    )
}

/// A user's name on one line, and unable to drive the terminal.
pub fn printable(name: &str) -> String {
    name.chars().map(|it| if it.is_control() { it.escape_default().to_string() } else { it.into() }).collect()
}

pub fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        0..10 => format!("{seconds:.1} s"),
        whole @ 10..60 => format!("{whole} s"),
        whole @ 60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        whole => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

pub fn count(number: impl Into<u64>, noun: &str) -> String {
    let number = number.into();
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
