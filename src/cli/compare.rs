//! `graunt compare`

use std::path::PathBuf;

use super::arguments::{MovedFiles, setting};
use super::output::{self, Cell, Table};
use crate::error::Result;
use crate::{Fit, Method, Quantity, Query};

/// Lay fits side by side: deviance and DIC by source, WAIC, PSIS-LOO and conflicts
#[derive(clap::Args)]
pub(super) struct Args {
    /// The fits
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// Also give the gain in mean survival, restricted to this time, of --set over --versus
    #[arg(long, value_name = "T", requires_all = ["set", "versus"])]
    gain: Option<f64>,
    /// The first setting of the gain
    #[arg(long, value_name = "COL=VALUE,...", requires = "gain")]
    set: Vec<String>,
    /// The second setting of the gain
    #[arg(long, value_name = "COL=VALUE,...", requires = "gain")]
    versus: Vec<String>,
    /// Show only the stored deviances, which need no data and no refitting
    #[arg(long)]
    quick: bool,
    #[command(flatten)]
    moved: MovedFiles,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

/// A fit's cells, each under its column's name.
type Row = Vec<(String, Cell)>;

impl Args {
    pub fn run(self) -> Result<()> {
        let mut fits = self
            .folders
            .iter()
            .map(|folder| self.moved.open_quietly(folder))
            .collect::<Result<Vec<_>>>()?;
        let size = |fit: &Fit| {
            (
                fit.record().patients,
                fit.record().events,
                fit.design().unit(),
                fit.design().last_time(),
            )
        };
        let gaps = |fit: &Fit| {
            fit.analysis()
                .model
                .missing
                .keys()
                .cloned()
                .collect::<Vec<_>>()
        };
        let alike =
            |a: &Fit, b: &Fit| a.has_inputs_of(b) && size(a) == size(b) && gaps(a) == gaps(b);
        if !fits.iter().all(|fit| alike(fit, &fits[0])) {
            output::notice(
                "Warning: these fits differ in their patients, background, unit of time or modelled gaps, \
                 so their deviances cannot be compared.",
            );
        }
        let mut rows = Vec::new();
        for (fit, folder) in fits.iter_mut().zip(&self.folders) {
            rows.push(self.row(fit, &folder.display().to_string())?);
        }

        // A column that only a later fit has goes after the one that precedes it in that fit.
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
        let mut table = Table::new(header.clone());
        for mut row in rows {
            let mut take = |name: &String| {
                row.iter()
                    .position(|(own, _)| own == name)
                    .map(|at| row.swap_remove(at).1)
            };
            table.push(
                header
                    .iter()
                    .map(|name| take(name).unwrap_or(Cell::Number(f64::NAN))),
            );
        }
        table.print(self.csv)
    }

    fn row(&self, fit: &mut Fit, name: &str) -> Result<Row> {
        let warn = |text: String| output::notice(&format!("Warning: {name}: {text}"));
        fit.record().warnings.iter().cloned().for_each(warn);
        let mut row: Row = vec![("fit".into(), name.into())];
        for source in fit.source_names() {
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

        if !self.quick {
            fit.keep_cohort(&[])?;
            if let Some(p) = fit.predictive()? {
                let cells = [
                    ("waic", p.waic),
                    ("looic", p.looic),
                    ("looic_se", p.looic_se),
                    ("p_loo", p.p_loo),
                ];
                row.extend(cells.map(|(column, value)| (column.to_owned(), value.into())));
                row.push(("high_pareto_k".into(), Cell::Exact(p.unreliable)));
                if p.unreliable > 0.0 {
                    warn(format!(
                        "{} patients have a Pareto k above {:.2}, so LOO and WAIC may be optimistic. Look for outliers or tiny clusters.",
                        p.unreliable, p.k_limit
                    ));
                }
            }
            if !fit.design().sources().is_empty() {
                row.push(("conflicts".into(), conflicts(fit, &warn).join(" ").into()));
            }
        }
        if let Some(time) = self.gain {
            let mut query = Query::new(Quantity::RestrictedMean, [time]);
            (query.set, query.versus) = (
                setting("--set", &self.set)?,
                setting("--versus", &self.versus)?,
            );
            for gain in fit.predict(&query)?.estimates {
                let cells = [
                    ("gain", gain.mean),
                    ("gain_lower", gain.lower),
                    ("gain_upper", gain.upper),
                ];
                row.extend(cells.map(|(column, value)| (column.to_owned(), value.into())));
            }
        }
        Ok(row)
    }
}

/// The names of the sources that conflict with the rest of the evidence.
fn conflicts(fit: &Fit, warn: &dyn Fn(String)) -> Vec<String> {
    let mut names = Vec::new();
    for source in fit.design().sources() {
        let name = &source.name;
        let reason = match fit.conflict(source) {
            Ok(conflict) if conflict.harms_data() => format!(
                "with it, the data's deviance rises by {:.1}",
                conflict.data_deviance_rise
            ),
            Ok(conflict) if conflict.is_misfitted() => {
                format!(
                    "its own deviance is {:.1} above a perfect fit's, on {} observations",
                    conflict.misfit.0, conflict.misfit.1
                )
            }
            Ok(_) => continue,
            Err(cause) => {
                warn(format!(
                    "\"{name}\" could not be checked for conflict: {cause}"
                ));
                continue;
            }
        };
        warn(format!(
            "\"{name}\" conflicts with the other evidence: {reason}. Check the source, or use a more flexible baseline."
        ));
        names.push(name.clone());
    }
    names
}
