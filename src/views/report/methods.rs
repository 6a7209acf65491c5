//! The methods as a paragraph for a paper, with its references.

use crate::findings::report::Findings;
use crate::findings::report::has_standard;
use crate::views::overview::baseline_name;
use crate::views::page::Page;
use crate::{Baseline, Link, Method};
use models::spec::WeightKind;

const QUARESMA: &str = "Quaresma M, Carpenter JR, Rachet B. Flexible Bayesian excess hazard models using low-rank thin plate splines. Stat Methods Med Res 2020;29:1700-1714.";
const ROYSTON: &str = "Royston P, Parmar MKB. Flexible parametric proportional-hazards and proportional-odds models for censored survival data, with application to prognostic modelling and estimation of treatment effects. Stat Med 2002;21:2175-2197.";
const ANDERSSON: &str = "Andersson TML, Dickman PW, Eloranta S, Lambert PC. Estimating and modelling cure in population-based cancer studies within the framework of flexible parametric survival models. BMC Med Res Methodol 2011;11:96.";
const POHAR_PERME: &str = "Pohar Perme M, Stare J, Estève J. On estimation in relative survival. Biometrics 2012;68:113-120.";
const BRENNER: &str = "Brenner H, Gefeller O. An alternative approach to monitoring cancer patient survival. Cancer 1996;78:2004-2010.";
const CORAZZIARI: &str = "Corazziari I, Quinn M, Capocaccia R. Standard cancer patient population for age standardising survival ratios. Eur J Cancer 2004;40:2307-2316.";
const GUYOT: &str = "Guyot P, Ades AE, Beasley M, Lueza B, Pignon JP, Welton NJ. Extrapolation of survival curves from cancer trials using external information. Med Decis Making 2017;37:353-366.";
const JACKSON: &str = "Jackson CH. survextrap: a package for flexible and transparent survival extrapolation. BMC Med Res Methodol 2023;23:282.";
const HOFFMAN: &str = "Hoffman MD, Gelman A. The No-U-Turn sampler: adaptively setting path lengths in Hamiltonian Monte Carlo. J Mach Learn Res 2014;15:1593-1623.";
const CHRISTEN: &str = "Christen JA, Fox C. Markov chain Monte Carlo using an approximation. J Comput Graph Stat 2005;14:795-810.";
const VEHTARI: &str = "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner PC. Rank-normalization, folding, and localization: an improved R-hat for assessing convergence of MCMC. Bayesian Anal 2021;16:667-718.";

pub(super) fn methods(page: &mut Page, findings: &Findings) {
    let fit = findings.fit;
    let (analysis, design, record) = (fit.analysis(), fit.design(), fit.record());
    let mut references = Vec::new();
    let mut cite = |reference: &'static str| {
        references.push(reference);
        format!("[{}]", references.len())
    };
    let baseline = match analysis.model.baseline {
        Baseline::ThinPlate => format!(
            "a penalised linear spline for its logarithm {}",
            cite(QUARESMA)
        ),
        Baseline::RoystonParmar => format!(
            "a restricted cubic spline for {} {}",
            match analysis.model.link {
                Some(Link::Odds) => "the log odds of death",
                Some(Link::Normal) => "the probit of the risk of death",
                _ => "the logarithm of its integral",
            },
            cite(ROYSTON)
        ),
        Baseline::MSpline => format!(
            "a penalised M-spline, level after its last knot {}",
            cite(JACKSON)
        ),
        Baseline::Rcs => "a restricted cubic spline for its logarithm".into(),
        Baseline::Piecewise => "a constant between knots".into(),
        other => format!("the {} distribution", baseline_name(other)),
    };
    let mut sentences = vec![match design.excess {
        true => format!(
            "The hazard of death was the sum of the population's and an excess, which was modelled by {baseline}."
        ),
        false => format!("The hazard was modelled by {baseline}."),
    }];
    let covariates = Vec::from_iter(design.covariates().iter().map(|column| fit.label(column)));
    let mut say = |holds: bool, words: &str, reference: Option<&'static str>| {
        let mark = reference
            .filter(|_| holds)
            .map(|reference| format!(" {}", cite(reference)));
        sentences.extend(holds.then(|| format!("{words}{}.", mark.unwrap_or_default())));
    };
    let words = format!("It depended on {}", covariates.join(", "));
    say(!covariates.is_empty(), &words, None);
    for cluster in &design.clusters {
        let kind = cluster.map.as_ref().map_or("random", |_| "spatial");
        say(
            true,
            &format!("The effects of {} were {kind}", cluster.variables.join(":")),
            None,
        );
    }
    let words = "The modelled hazard was zero after the last knot";
    say(analysis.model.tail.is_some(), words, Some(ANDERSSON));
    let words = "The population's hazard was multiplied by an estimated constant";
    say(design.multiplier().is_some(), words, None);
    let form = ["mixture", "non-mixture"][usize::from(design.non_mixture)];
    let words = format!("A share of patients were taken to be cured, in a {form} model");
    say(design.cure.is_some(), &words, None);
    let words = "Missing values were modelled jointly with survival, as missing at random";
    say(!design.gaps.is_empty(), words, None);
    let words = "Only follow-up within a window of calendar time was used";
    let data = &analysis.data;
    say(
        data.period.is_some() && data.hybrid.is_none(),
        words,
        Some(BRENNER),
    );
    let words = format!(
        "The design was hybrid: follow-up within a window of calendar time was used, with all that of patients diagnosed from {} on",
        data.hybrid.unwrap_or_default()
    );
    say(data.hybrid.is_some(), &words, Some(BRENNER));
    say(
        data.entry.is_some(),
        "Patients were at risk from a delayed entry",
        None,
    );
    say(
        data.event_after.is_some(),
        "Events that were known only to an interval were treated as such",
        None,
    );
    let is_completed = data
        .time
        .as_ref()
        .is_some_and(|time| time.completed == Some(true));
    say(
        is_completed,
        "Times in completed units stood for their middle",
        None,
    );
    say(
        data.complete_cases,
        "Patients with a missing value were left out",
        None,
    );
    let is_sample = data.weight_kind == Some(WeightKind::Sampling);
    let words =
        "Patients had sampling weights, for which intervals were corrected by a sandwich estimator";
    say(is_sample && record.bootstrap.is_none(), words, None);
    say(
        is_sample && record.bootstrap.is_some(),
        "Patients had sampling weights",
        None,
    );
    let words = "External evidence was part of the likelihood";
    say(!design.sources.is_empty(), words, Some(GUYOT));
    let is_delayed = (record.regime.as_ref()).is_some_and(|regime| regime.delayed_acceptance);
    let is_nuts = record.method == Method::Nuts;
    let words = "The posterior was sampled by the No-U-Turn sampler";
    say(is_nuts && !is_delayed, words, Some(HOFFMAN));
    let words = format!("The model was fitted by {}", record.method.in_words().0);
    say(!is_nuts && !is_delayed, &words, None);
    let words = "The posterior was sampled by delayed acceptance: Hamiltonian trajectories on an approximation proposed each draw, and the exact posterior accepted or rejected it";
    say(is_delayed, words, Some(CHRISTEN));
    let words = format!(
        "Its {} chains of {} draws were judged by R-hat and effective sizes",
        record.chains.len(),
        record.draws
    );
    say(record.method.is_mcmc(), &words, Some(VEHTARI));
    let words = format!(
        "Intervals came from {} bootstrap samples",
        record.bootstrap.unwrap_or(0)
    );
    say(record.bootstrap.is_some(), &words, None);
    let words = "Survival was predicted for each patient and then averaged, and intervals allow for the sampling of the case mix";
    let survival = findings
        .results
        .as_ref()
        .ok()
        .and_then(|results| results.survival.as_ref().ok());
    say(survival.is_some(), words, None);
    let words = "Standardised results used the International Cancer Survival Standard 1";
    say(
        survival.is_some() && has_standard(fit),
        words,
        Some(CORAZZIARI),
    );
    let has_table = (analysis.background.iter()).any(|table| !table.life_table.is_empty());
    let words = "In predictions the hazard was held at or above the population's";
    say(has_table && !design.excess, words, None);
    let words = "The fit was compared with the estimator of Pohar Perme";
    say(
        has_table && design.excess && data.event_after.is_none(),
        words,
        Some(POHAR_PERME),
    );
    sentences.push(format!("The analysis used graunt {}.", record.version));
    page.heading("Methods");
    page.paragraph(&sentences.join(" "));
    (references.iter().zip(1..))
        .for_each(|(reference, number)| page.note(&format!("[{number}] {reference}")));
}
