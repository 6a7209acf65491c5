//! From a file's values to deaths per person-year.

use super::Options;
use feedback::{Code, Diagnostic};
use survival::life_table::LifeTable;
use tables::Result;

use super::RateScale;
use super::cells::Cells;
use super::expectancy::Expectancy;
use super::scale::Quantity;
use super::sheets::Sheet;

/// A file's rates, and the scale on which they were read.
pub(super) struct Converted {
    pub table: LifeTable,
    pub scale: RateScale,
    pub years: Option<[i32; 2]>,
    /// Why the user should state the scale.
    pub doubt: Option<Diagnostic>,
}

/// Builds the table on the declared scale, or on the one that its name suggests. If that is absurd,
/// another scale is certain when it gives an ordinary life expectancy: they lie too far apart for
/// two to do so.
pub(super) fn convert(cells: &Cells, sheet: &Sheet, options: &Options) -> Result<Converted> {
    let (declared, years) = (options.scale, options.years);
    let Sheet { table, layout, .. } = sheet;
    let column = &layout.rates[0].name;
    let per_period = matches!(
        layout.quantity,
        Quantity::Death | Quantity::Survival | Quantity::Probability
    );
    if declared.is_none() && per_period && cells.is_abridged() {
        return Err(table.rows_error(
            &[],
            column,
            "the ages come in bands, so these probabilities may cover one year or a whole band",
            "state background.scale = \"death-probability\" or \"survival-probability\" for one \
             year, or \"band-death-probability\"",
        ));
    }
    let scales = if declared.is_some() {
        declared.as_slice()
    } else {
        layout.quantity.scales()
    };
    let first = on_scale(cells, scales[0], years)?;
    let Some((age, left)) = Expectancy::absurd(&first.table, years) else {
        return Ok(match (declared, first.scale) {
            (None, RateScale::PerYear) => rule_out_probabilities(cells, sheet, first),
            _ => first,
        });
    };
    let certain = |&scale: &RateScale| {
        let built = on_scale(cells, scale, years).ok()?;
        // A probability is of death or of survival, so there is no third scale to rule out.
        let proved = is_ordinary(&built) || layout.quantity == Quantity::Probability;
        (proved && Expectancy::absurd(&built.table, years).is_none()).then_some(built)
    };
    scales[1..].iter().find_map(certain).ok_or_else(|| {
        table.rows_error(
            &[],
            column,
            format!("read as {}, the values give an absurd life expectancy of {left:.1} years at age {age}", scales[0]),
            "check the columns of ages and rates, and state background.scale = \"per-year\", \
             \"per-month\", \"per-day\", \"per-1000\", \"per-100000\", \"death-probability\", \
             \"band-death-probability\" or \"survival-probability\"",
        ).coded(Code::DoubtfulLifeTable)
    })
}

fn on_scale(cells: &Cells, scale: RateScale, years: Option<[i32; 2]>) -> Result<Converted> {
    Ok(Converted {
        table: cells.build(|_| scale)?,
        scale,
        years,
        doubt: None,
    })
}

fn is_ordinary(converted: &Converted) -> bool {
    Expectancy::of(&converted.table, converted.years).is_some_and(Expectancy::is_ordinary)
}

/// Probabilities pass for the rates of a population that dies sooner, so life expectancy alone
/// cannot tell them apart. A 1 in the open band can.
fn rule_out_probabilities(cells: &Cells, sheet: &Sheet, as_rates: Converted) -> Converted {
    let is_unnamed = sheet.layout.quantity == Quantity::Unknown;
    let (is_abridged, ends_in_one) = (cells.is_abridged(), cells.ends_in_one());
    // Centenarians do die at a rate near 1, so a column that is called a rate needs more proof.
    let may_close_at_one = cells.last_age() >= 100.0 && is_ordinary(&as_rates);
    let is_suspect = is_unnamed || (is_abridged && ends_in_one && !may_close_at_one);
    if !is_suspect || sheet.layout.rates[0].population.is_some() {
        return as_rates;
    }
    let (other, key) = match is_abridged {
        true => (RateScale::BandDeathProbability, "band-death-probability"),
        false => (RateScale::DeathProbability, "death-probability"),
    };
    let as_probabilities = on_scale(cells, other, as_rates.years)
        .ok()
        .filter(is_ordinary);
    let could_be_either = is_abridged && as_probabilities.is_some();
    let (mut chosen, doubt) = match as_probabilities {
        Some(converted) if ends_in_one => {
            let problem = format!("the values end in 1, so they are read as {other}");
            (
                converted,
                Diagnostic::warning(Code::DoubtfulLifeTable, problem),
            )
        }
        _ if ends_in_one || could_be_either => {
            let problem = format!("the values could be deaths per person-year, or {other}");
            (
                as_rates,
                Diagnostic::error(Code::DoubtfulLifeTable, problem),
            )
        }
        _ => {
            let problem =
                "nothing says what the values are, so they are read as deaths per person-year";
            (
                as_rates,
                Diagnostic::notice(Code::LifeTableReading, problem),
            )
        }
    };
    let place = format!(
        "{}, column {:?}",
        sheet.table.source(),
        sheet.layout.rates[0].name
    );
    let remedy = format!("state which they are with background.scale = \"per-year\" or {key:?}");
    chosen.doubt = Some(doubt.at(place).with_remedy(remedy));
    chosen
}
