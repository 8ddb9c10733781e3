//! What tests share: checks that generated files are current, and the settings of property tests.

use std::path::Path;

/// Fails unless the file holds `fresh`. With `GLUG_REGENERATE` set, writes it instead.
pub fn assert_generated(file: &str, fresh: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
    if std::env::var_os("GLUG_REGENERATE").is_some() {
        std::fs::write(&path, fresh).unwrap();
    }
    let committed = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    assert!(committed == fresh, "{file} is stale; run `GLUG_REGENERATE=1 cargo test --release --lib is_current`");
}

/// The same for the part of a page that lies between its two markers.
pub fn assert_generated_section(file: &str, fresh: &str) {
    const START: &str = "<!-- generated -->\n";
    const END: &str = "\n<!-- end -->";
    let page = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(file)).unwrap().replace("\r\n", "\n");
    let (head, tail) = (page.split_once(START).unwrap().0, page.split_once(END).unwrap().1);
    assert_generated(file, &format!("{head}{START}{fresh}{END}{tail}"));
}

/// Runs a property on the same random cases every time, and stores nothing.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
