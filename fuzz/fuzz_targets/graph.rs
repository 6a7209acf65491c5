//! Any text is refused, or gives a neighbour graph that finds each of its own areas.
#![no_main]

use spatial::{Graph, ReadOptions};

libfuzzer_sys::fuzz_target!(|file: &str| {
    if let Ok(graph) = Graph::parse(file, &ReadOptions::default()) {
        let labels = graph.labels();
        let found = graph.locate(labels).expect("a graph has its own areas");
        assert!(found.into_iter().eq(0..labels.len()));
    }
});
