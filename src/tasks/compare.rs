//! The `compare` task.

use feedback::{Code, Diagnostic, Progress, option, text};
use models::assess::{conflict, predictive};
use models::fit::Method;
use models::predict::{Quantity, Question, Setting};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::work::{Work, task};
use crate::error::{Result, require};
use crate::fit::Fit;
use crate::options::{FitInput, Inputs, Query, after_zero, unused};
use crate::table::{Cell, ResultTable};

/// Lays fits side by side: deviance and DIC by source, WAIC, PSIS-LOO and conflicts.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The fits.
    #[schemars(extend("usage" = "operand"))]
    pub fits: Vec<FitInput>,
    /// Also give the gain in mean survival, restricted to this time, of `set` over `versus`.
    pub gain: Option<f64>,
    /// The first setting of the gain.
    pub set: Setting,
    /// The second setting of the gain.
    pub versus: Setting,
    /// Give only the stored deviances, which need no data and no refitting.
    pub quick: bool,
    /// Where their inputs are now.
    #[serde(flatten)]
    pub inputs: Inputs,
}

task!(ResultTable);

/// A fit's cells, each under its column's name.
type Row = Vec<(String, Cell)>;

fn named<const N: usize>(cells: [(&str, f64); N]) -> [(String, Cell); N] {
    cells.map(|(column, value)| (column.to_owned(), value.into()))
}

struct Checked {
    /// Each with its name.
    fits: Vec<(String, Fit)>,
    gain: Option<Question>,
    is_quick: bool,
    shared: Shared,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked> {
        after_zero("gain", &self.gain)?;
        let settings = [
            ("set", !self.set.is_empty()),
            ("versus", !self.versus.is_empty()),
        ];
        let remedy = text!["give ", option("set"), " and ", option("versus")];
        match self.gain {
            Some(_) => require(
                settings.iter().all(|setting| setting.1),
                "gain",
                "it is of one setting over another",
                remedy,
            ),
            None => unused(settings, text!["it is for ", option("gain")]),
        }?;
        let fits = work.fits_quietly(&self.fits, &self.inputs)?;
        let gain = |time| {
            let mut query = Query::new(Quantity::RestrictedMean, [time]);
            (query.set, query.versus) = (self.set.clone(), self.versus.clone());
            query.resolve(&fits[0])
        };
        let gain = self.gain.map(gain).transpose()?;
        let shared = Shared::by(&fits);
        if !shared.outcome {
            let problem = "these fits differ in their patients, their events, their background or their unit of time, so no criterion compares them";
            if gain.is_none() {
                let remedy = text![
                    "fit each to the same outcome, or compare their results with ",
                    option("gain")
                ];
                return Err(Diagnostic::error(Code::Incomparable, problem).with_remedy(remedy));
            }
            work.say(Code::Incomparable, problem);
        } else if !shared.gaps {
            work.say(Code::Incomparable, "A deviance covers any modelled gaps too, so these fits have none in common. The other criteria are of survival alone");
        }
        let names = (1..)
            .zip(&self.fits)
            .map(|(number, input)| input.name(number));
        Ok(Checked {
            fits: names.zip(fits).collect(),
            gain,
            is_quick: self.quick,
            shared,
        })
    }
}

impl Checked {
    fn run(mut self, work: &Work) -> Result<ResultTable> {
        let rows = std::mem::take(&mut self.fits)
            .into_iter()
            .map(|(name, mut fit)| self.row(&mut fit, &name, work));
        rows.collect::<Result<_>>().map(side_by_side)
    }

    fn row(&self, fit: &mut Fit, name: &str, work: &Work) -> Result<Row> {
        let tell = |found: Diagnostic| {
            let place = if found.place.is_empty() {
                name.into()
            } else {
                feedback::text![name, ", ", found.place.clone()]
            };
            work.diagnostic(&found.at(place));
        };
        fit.warnings().for_each(tell);
        let mut row: Row = vec![("fit".into(), name.into())];
        for source in fit.design().source_names() {
            let deviance = (fit.record().deviance.get(&source))
                .filter(|_| self.shared.gaps || source != "data");
            row.push((
                format!("{source}_deviance"),
                deviance.map(|deviance| deviance.mean).into(),
            ));
            if fit.record().method != Method::Mle {
                row.push((
                    format!("{source}_dic"),
                    deviance.and_then(|deviance| deviance.dic).into(),
                ));
            }
        }
        // A fit of an earlier release counted its gaps' regression in its AIC.
        let is_of_survival =
            fit.design().gaps.is_empty() || fit.record().survival_log_likelihood.is_some();
        let has_aic =
            self.shared.sources && (self.shared.gaps || self.shared.outcome && is_of_survival);
        row.extend((fit.record().aic).map(|aic| ("aic".into(), has_aic.then_some(aic).into())));
        if !self.is_quick {
            let cohort = fit.keep_cohort(&[])?;
            let criteria =
                (self.shared.outcome).then(|| predictive(fit.estimation(), &cohort, work));
            if let Some(p) = criteria.transpose()?.flatten() {
                row.extend(named([
                    ("waic", p.waic),
                    ("looic", p.looic),
                    ("looic_se", p.looic_se),
                    ("p_loo", p.p_loo),
                ]));
                row.push(("high_pareto_k".into(), Cell::Exact(p.unreliable)));
                p.warning.into_iter().for_each(tell);
            }
            let mut conflicts = Vec::new();
            for source in &fit.design().sources {
                match conflict(fit.estimation(), source, fit.study(), &cohort, work) {
                    Ok(None) => {}
                    Ok(Some(warning)) => {
                        conflicts.push(source.name.as_str());
                        tell(warning);
                    }
                    Err(cause) if cause.code == Code::Cancelled => return Err(cause),
                    Err(cause) => tell(Diagnostic::warning(
                        Code::Omitted,
                        format!(
                            "\"{}\" could not be checked for conflict: {cause}",
                            source.name
                        ),
                    )),
                }
            }
            row.extend(
                (!fit.design().sources.is_empty())
                    .then(|| ("conflicts".into(), conflicts.join(" ").into())),
            );
        }
        if let Some(question) = &self.gain {
            let prediction = fit.watched(work).predict(question)?;
            prediction.diagnostics.into_iter().for_each(tell);
            for gain in prediction.estimates {
                row.extend(named([
                    ("gain", gain.mean),
                    ("gain_lower", gain.lower),
                    ("gain_upper", gain.upper),
                ]));
            }
        }
        Ok(row)
    }
}

/// What the likelihoods of some fits have in common. A criterion of anything else compares nothing.
#[derive(Clone, Copy)]
struct Shared {
    outcome: bool,
    gaps: bool,
    sources: bool,
}

impl Shared {
    fn by(fits: &[Fit]) -> Self {
        let all =
            |is_like: &dyn Fn(&Fit, &Fit) -> bool| fits.iter().all(|fit| is_like(fit, &fits[0]));
        let gaps = |fit: &Fit| Vec::from_iter(fit.analysis().model.missing.keys().cloned());
        let outcome = all(&Fit::has_outcome_of);
        Self {
            outcome,
            gaps: outcome && all(&|a, b| gaps(a) == gaps(b)),
            sources: all(&|a, b| a.analysis().external == b.analysis().external),
        }
    }
}

/// A column that only a later fit has goes after the one that precedes it in that fit.
fn side_by_side(rows: Vec<Row>) -> ResultTable {
    let mut header: Vec<String> = Vec::new();
    for row in &rows {
        let mut next = 0;
        for (name, _) in row {
            next = 1 + header
                .iter()
                .position(|known| known == name)
                .unwrap_or_else(|| {
                    header.insert(next, name.clone());
                    next
                });
        }
    }
    let mut table = ResultTable::new(header.clone());
    for row in rows {
        let cell = |name: &String| {
            row.iter()
                .find(|(heading, _)| heading == name)
                .map_or(Cell::Empty, |(_, cell)| cell.clone())
        };
        table.push(header.iter().map(cell));
    }
    table
}
