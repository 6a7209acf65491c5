//! Ascending times that can be searched in constant time.

/// Times from 0, with an index of where each equal stretch of them starts. A plain binary search
/// of millions of times would miss the processor's cache at almost every step.
#[derive(Debug)]
pub(super) struct Timeline {
    times: Vec<f64>,
    stretches_per_unit: f64,
    starts: Vec<u32>,
}

impl Timeline {
    pub fn new(times: Vec<f64>) -> Self {
        let stretches = times.len() / 4 + 1;
        let span = times.last().copied().filter(|&last| last > 0.0);
        let mut line = Self {
            stretches_per_unit: span.map_or(0.0, |span| stretches as f64 / span),
            starts: vec![0; stretches + 1],
            times,
        };
        for index in 0..line.times.len() {
            let stretch = line.stretch(line.times[index]);
            line.starts[stretch + 1] += 1;
        }
        for stretch in 0..stretches {
            line.starts[stretch + 1] += line.starts[stretch];
        }
        line
    }

    /// How many of the times are before this one.
    #[inline]
    pub fn count_before(&self, time: f64) -> usize {
        let stretch = self.stretch(time);
        let start = self.starts[stretch] as usize;
        let end = self.starts[stretch + 1] as usize;
        start + self.times[start..end].partition_point(|&other| other < time)
    }

    #[inline]
    fn stretch(&self, time: f64) -> usize {
        ((time * self.stretches_per_unit) as usize).min(self.starts.len() - 2)
    }
}

impl std::ops::Deref for Timeline {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.times
    }
}
