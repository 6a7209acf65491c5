//! Any text is refused, or gives a formula whose simplifications can be listed.
#![no_main]

#[allow(dead_code, unused_imports)]
#[path = "../../models/src/formula/mod.rs"]
mod formula;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(formula) = formula::Formula::parse(text, &|name| name.starts_with('s')) {
        formula.variables();
        formula.simplifications();
    }
});
