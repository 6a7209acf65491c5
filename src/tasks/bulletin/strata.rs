//! Divides an analysis into one for each stratum and calendar period.

use feedback::{Code, Diagnostic, option, text};
use models::cohort::{Cohort, MISSING_LABEL, column_of, interval_of};
use models::spec::{self, DataSpec, Filter, InMemory, KeepRange};
use survival::time::TimeUnit;

use super::stratum::Stratum;
use super::{Design, Request};
use crate::analysis::Analysis;
use crate::error::{Result, bad_option};
use crate::tasks::work::Work;

const MOST_STRATA: usize = 5000;
/// Allows for rounding, in years.
const SLACK: f64 = 1e-6;

pub(super) struct Strata {
    /// The dividing columns, and last any period.
    pub columns: Vec<String>,
    pub all: Vec<Stratum>,
    pub descriptions: Vec<(String, String)>,
    has_periods: bool,
}

/// When the data end, as decimal years.
#[derive(Clone, Copy)]
struct Calendar {
    last_diagnosis: f64,
    /// The last diagnosis from which patients could be followed to the last time.
    last_complete: f64,
}

/// Narrows the rows that are kept to a range of a column, within any that the model file has.
fn narrow(
    data: &mut DataSpec,
    column: &str,
    [from, to]: [Option<f64>; 2],
    is_date: bool,
) -> Result<()> {
    let known = data
        .keep
        .keys()
        .find(|name| name.eq_ignore_ascii_case(column))
        .cloned();
    let filter = data.keep.entry(known.unwrap_or(column.into()));
    match filter.or_insert(Filter::Range(KeepRange::default())) {
        Filter::Range(range) => range.narrow(column, [from, to], is_date),
        Filter::Values(_) => Err(Diagnostic::new(
            format!("data.keep.{column}"),
            "the strata are ranges of this column",
            "keep a range of it, with `from` and `to`",
        )),
    }
}

impl Strata {
    pub fn new(
        request: &Request,
        analysis: &Analysis,
        memory: &InMemory,
        horizon: f64,
        work: &Work,
    ) -> Result<Self> {
        let mut data = analysis.data.clone();
        let (period, hybrid) = (data.period.take(), data.hybrid.take());
        let wanted = spec::Request {
            unit: analysis.model.unit,
            may_be_missing: request.by.iter().map(|name| column_of(name)).collect(),
            ..spec::Request::default()
        };
        let everyone = Cohort::read(&data, analysis.background.as_ref(), memory, &wanted)?;
        work.say_all(&everyone.diagnostics);
        // A small stratum could not settle how the file is read, or might settle it otherwise.
        let mut analysis = Analysis {
            data: everyone.data.as_written(),
            ..analysis.clone()
        };
        (analysis.data.period, analysis.data.hybrid) = (period.clone(), hybrid);
        let analysis = &analysis;
        let is_dated = request.design != Design::Complete || !request.periods.is_empty();
        let calendar = is_dated
            .then(|| Self::calendar(&everyone, analysis, horizon))
            .transpose()?;
        if request.periods.is_empty()
            && matches!(request.design, Design::Period | Design::Hybrid)
            && (period.is_none() || request.design == Design::Hybrid && hybrid.is_none())
        {
            return Err(bad_option(
                "design",
                "it needs calendar periods",
                text!["give them with ", option("periods")],
            ));
        }
        if period.is_some() && (!request.periods.is_empty() || request.design == Design::Cohort) {
            return Err(bad_option(
                "periods",
                "the model file has a period of its own",
                "remove data.period",
            ));
        }
        let periods = if request.periods.is_empty() {
            vec![None]
        } else {
            request.periods.iter().copied().map(Some).collect()
        };
        let groups = everyone.frame.groups(&request.by)?;
        if groups.labels.len() * periods.len() > MOST_STRATA {
            return Err(bad_option(
                "by",
                format!("it makes more than the limit of {MOST_STRATA} strata"),
                "use coarser columns, or cut()",
            ));
        }
        let (mut all, mut sizes) = (Vec::new(), vec![0_usize; groups.labels.len()]);
        groups
            .codes
            .iter()
            .for_each(|&group| sizes[group as usize] += 1);
        let is_unplaced = |labels: &[String]| labels.iter().any(|label| label == MISSING_LABEL);
        let unplaced: usize = (groups.labels.iter().zip(sizes))
            .filter(|(labels, _)| is_unplaced(labels))
            .map(|(_, size)| size)
            .sum();
        if unplaced > 0 {
            let problem = format!(
                "{unplaced} rows are in no stratum, since they lack a value of {}",
                request.by.join(" or ")
            );
            work.say_all([&Diagnostic::warning(Code::RowsLeftOut, problem)
                .with_remedy("give them a value, such as unknown")]);
        }
        for (labels, period) in groups
            .labels
            .iter()
            .filter(|labels| !is_unplaced(labels))
            .flat_map(|labels| periods.iter().map(move |period| (labels, period)))
        {
            let mut stratum = Stratum {
                labels: labels.clone(),
                analysis: analysis.clone(),
                is_empty: false,
            };
            let data = &mut stratum.analysis.data;
            for (name, label) in request.by.iter().zip(labels) {
                match interval_of(name, label) {
                    Some(ends) => narrow(
                        data,
                        &column_of(name),
                        ends,
                        data.diagnosis == Some(column_of(name)),
                    )?,
                    None => {
                        data.keep
                            .retain(|known, _| !known.eq_ignore_ascii_case(name));
                        data.keep
                            .insert(name.clone(), Filter::Values(vec![label.clone()]));
                    }
                }
            }
            if let Some(calendar) = calendar {
                stratum.is_empty = !request.design.apply(data, *period, calendar)?;
            }
            stratum.labels.extend(period.map(|[first, last]| {
                if first == last {
                    first.to_string()
                } else {
                    format!("{first}-{last}")
                }
            }));
            all.push(stratum);
        }
        let (has_periods, mut columns) = (!request.periods.is_empty(), request.by.clone());
        columns.extend(has_periods.then(|| {
            if columns.iter().any(|name| name == "period") {
                "years"
            } else {
                "period"
            }
            .to_owned()
        }));
        Ok(Self {
            columns,
            all,
            descriptions: everyone.descriptions,
            has_periods: has_periods || period.is_some(),
        })
    }

    fn calendar(everyone: &Cohort, analysis: &Analysis, horizon: f64) -> Result<Calendar> {
        if analysis.data.diagnosis.is_none() {
            return Err(bad_option(
                "design",
                "periods and designs need the date of diagnosis",
                "name its column with data.diagnosis",
            ));
        }
        let (years, in_years) = (everyone.frame.diagnosis()?, |time| {
            everyone.unit.convert(time, TimeUnit::Years)
        });
        let close = (years.iter().zip(&everyone.exit))
            .map(|(year, &exit)| year + in_years(exit))
            .fold(0.0, f64::max);
        Ok(Calendar {
            last_diagnosis: years.iter().copied().fold(0.0, f64::max),
            last_complete: close - in_years(horizon) + SLACK,
        })
    }

    /// The design, in a sentence.
    pub fn describe(&self, design: Design) -> String {
        let within = if self.has_periods {
            " in the period"
        } else {
            ""
        };
        match design {
            Design::Complete if self.has_periods && self.all.iter().any(|stratum| stratum.analysis.data.period.is_some()) => self.describe(Design::Period),
            Design::Complete => format!("Complete analysis: all the follow-up of the patients diagnosed{within}."),
            Design::Cohort => format!("Cohort analysis: the patients diagnosed{within} who could be followed to the last time."),
            Design::Period => "Period analysis: all follow-up within the period, whenever the diagnosis. The counts are of everyone who adds to it.".into(),
            Design::Hybrid => "Hybrid analysis: all follow-up within the period and, where diagnoses end before it does, that of as many earlier years' patients from their diagnosis.".into(),
        }
    }
}

impl Design {
    /// Restricts the data to a period, and says whether anyone can be left.
    fn apply(
        self,
        data: &mut DataSpec,
        period: Option<[i32; 2]>,
        calendar: Calendar,
    ) -> Result<bool> {
        if let Some([first, last]) =
            period.filter(|[first, last]| !(1800..=*last).contains(first) || *last >= 2200)
        {
            return Err(bad_option(
                "periods",
                format!("{first}-{last} is not a span of years"),
                "give the first year, then the last",
            ));
        }
        if matches!(self, Self::Period | Self::Hybrid) {
            if let Some([first, last]) = period {
                let lag = last - calendar.last_diagnosis as i32;
                (data.period, data.hybrid) = (
                    Some([first, last].map(|year| year.to_string())),
                    (self == Self::Hybrid && lag > 0).then(|| first - lag),
                );
            }
            return Ok(true);
        }
        let (from, mut to) = (
            period.map(|[first, _]| f64::from(first)),
            period.map(|[_, last]| f64::from(last + 1)),
        );
        if self == Self::Cohort {
            to = Some(calendar.last_complete.min(to.unwrap_or(f64::INFINITY)));
        }
        let column = data.diagnosis.clone().unwrap_or_default();
        narrow(data, &column, [from, to], true)?;
        Ok(from < to)
    }
}
