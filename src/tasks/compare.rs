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
        if !fits.iter().all(|fit| are_comparable(fit, &fits[0])) {
            work.diagnostic(&Diagnostic::warning(
                Code::Incomparable,
                "these fits differ in their patients, background, unit of time or modelled gaps, \
                 so their deviances cannot be compared",
            ));
        }
        let names = (1..)
            .zip(&self.fits)
            .map(|(number, input)| input.name(number));
        Ok(Checked {
            fits: names.zip(fits).collect(),
            gain,
            is_quick: self.quick,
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
            let deviance = fit.record().deviance.get(&source);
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
        row.extend(fit.record().aic.map(|aic| ("aic".into(), aic.into())));
        if !self.is_quick {
            let cohort = fit.keep_cohort(&[])?;
            if let Some(p) = predictive(fit.estimation(), &cohort, work)? {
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

fn are_comparable(first: &Fit, second: &Fit) -> bool {
    let size = |fit: &Fit| {
        (
            fit.record().patients,
            fit.record().events,
            fit.design().unit,
            fit.design().last_time,
        )
    };
    let [own, other] = [first, second].map(|fit| fit.analysis().model.missing.keys());
    first.has_inputs_of(second) && size(first) == size(second) && own.eq(other)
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
