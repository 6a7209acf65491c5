//! Says that there are several modes, and whether the chains moved between them.

use feedback::{Code, Diagnostic};

use super::Landscape;
use crate::adaptation::Responsibilities;
use crate::diagnostics::summarise;
use crate::{Chain, Target};

/// A mode with this share of the draws, or of the estimated mass, must be sampled well.
const NOTABLE_SHARE: f64 = 0.02;
/// The effective number of draws behind a mode's share, below which the share is not known.
const SMALLEST_ESS: f64 = 100.0;

impl Landscape {
    /// "The posterior has 2 modes, ..." with the parameter that tells the heaviest two apart.
    pub(crate) fn describe_modes(&self, target: &dyn Target) -> Option<String> {
        let [first, second, ..] = &self.modes[..] else {
            return None;
        };
        let here = target.constrain(&first.position);
        let there = target.constrain(&second.position);
        let mut workspace = self.geometry.workspace();
        let mut squares = vec![0.0; here.len()];
        for normals in &first.cloud {
            self.geometry.transform(normals, &mut workspace);
            let values = target.constrain(workspace.position());
            for ((square, value), centre) in squares.iter_mut().zip(values).zip(&here) {
                *square += (value - centre).powi(2);
            }
        }
        let gap = |at: usize| ((here[at] - there[at]).powi(2) / squares[at]).max(0.0);
        let at = (0..here.len()).max_by(|&a, &b| gap(a).total_cmp(&gap(b)))?;
        Some(format!(
            "The posterior has {} modes: {} is {:.3} at one and {:.3} at another",
            self.modes.len(),
            target.names().get(at)?,
            here[at],
            there[at]
        ))
    }

    /// For each chain, the mode to which each draw belongs.
    fn visits(&self, chains: &[Chain]) -> Vec<Vec<usize>> {
        let mut responsibilities = Responsibilities::default();
        let mut nearest = |position: &[f64]| {
            responsibilities.measure(&self.regions, &self.geometry.normals_of(position));
            responsibilities.likeliest()
        };
        let draws = |chain: &'_ Chain| {
            let positions = chain.positions.chunks(self.geometry.dimension());
            positions.map(&mut nearest).collect()
        };
        chains.iter().map(draws).collect()
    }

    /// A notice if the chains sampled several modes in proportion, and a warning if they did not.
    pub(crate) fn check(&self, target: &dyn Target, chains: &[Chain]) -> Option<Diagnostic> {
        let description = self.describe_modes(target)?;
        let visits = self.visits(chains);
        let (mut shares, mut mixed) = (Vec::new(), true);
        for (index, mode) in self.modes.iter().enumerate() {
            let inside: Vec<Vec<f64>> = (visits.iter())
                .map(|chain| chain.iter().map(|&at| f64::from(at == index)).collect())
                .collect();
            let summary = summarise(&inside.iter().map(Vec::as_slice).collect::<Vec<_>>());
            let is_notable = index > 0 && summary.mean.max(mode.share) > NOTABLE_SHARE;
            // A mode that is never entered or never left has no effective size.
            mixed &= !is_notable || summary.ess_bulk >= SMALLEST_ESS;
            shares.push(format!("{:.1}%", 100.0 * summary.mean));
        }
        Some(if mixed {
            let problem = format!(
                "{description}. The chains move between them, and give them {} of the draws, so a mean may lie between modes",
                shares.join(", ")
            );
            Diagnostic::notice(Code::SeveralModes, problem)
        } else {
            let problem = format!(
                "{description}. The chains seldom move between them, so the draws may weigh them wrongly"
            );
            Diagnostic::warning(Code::SeveralModes, problem)
                .with_remedy("choose between them with a prior, or simplify the model")
        })
    }
}
