//! The methods as a paragraph for a paper, with its references.

use crate::findings::report::has_standard;
use crate::fit::Fit;
use crate::views::overview::baseline_name;
use crate::views::page::Page;
use crate::{Baseline, Link, Method};

const QUARESMA: &str =
    "Quaresma M, Carpenter JR, Rachet B. Stat Methods Med Res 2020;29:1700-1714.";
const ROYSTON: &str = "Royston P, Parmar MKB. Stat Med 2002;21:2175-2197.";
const ANDERSSON: &str =
    "Andersson TML, Dickman PW, Eloranta S, Lambert PC. BMC Med Res Methodol 2011;11:96.";
const POHAR_PERME: &str = "Pohar Perme M, Stare J, Estève J. Biometrics 2012;68:113-120.";
const BRENNER: &str = "Brenner H, Gefeller O. Cancer 1996;78:2004-2010.";
const CORAZZIARI: &str = "Corazziari I, Quinn M, Capocaccia R. Eur J Cancer 2004;40:2307-2316.";
const GUYOT: &str = "Guyot P, Ades AE, Beasley M, et al. Med Decis Making 2017;37:353-366.";
const JACKSON: &str = "Jackson CH. BMC Med Res Methodol 2023; doi:10.1186/s12874-023-02094-1.";
const HOFFMAN: &str = "Hoffman MD, Gelman A. J Mach Learn Res 2014;15:1593-1623.";
const VEHTARI: &str =
    "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner PC. Bayesian Anal 2021;16:667-718.";

pub(super) fn methods(page: &mut Page, fit: &Fit) {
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
    let words = "It was zero after the last knot";
    say(analysis.model.tail.is_some(), words, Some(ANDERSSON));
    let words = "The population's hazard was multiplied by an estimated constant";
    say(design.multiplier().is_some(), words, None);
    let form = ["mixture", "non-mixture"][usize::from(design.non_mixture)];
    let words = format!("A share of patients were taken to be cured, in a {form} model");
    say(design.cure.is_some(), &words, None);
    let words = "Missing values were modelled jointly with survival, as missing at random";
    say(!design.gaps.is_empty(), words, None);
    let words = "Only follow-up within a window of calendar time was used";
    say(analysis.data.period.is_some(), words, Some(BRENNER));
    let words = "External evidence was part of the likelihood";
    say(!design.sources.is_empty(), words, Some(GUYOT));
    let is_nuts = record.method == Method::Nuts;
    let chains = record.chains.len();
    let draws = record.draws;
    let words = "The posterior was sampled by the No-U-Turn sampler";
    say(is_nuts, words, Some(HOFFMAN));
    let words =
        format!("Its {chains} chains of {draws} draws were judged by R-hat and effective sizes");
    say(is_nuts, &words, Some(VEHTARI));
    let words = format!("The model was fitted by {}", record.method.in_words().0);
    say(!is_nuts, &words, None);
    let words = "Survival was predicted for each patient and then averaged, and intervals allow for the sampling of the case mix";
    say(true, words, None);
    let words = "Standardised results used the International Cancer Survival Standard 1";
    say(has_standard(fit), words, Some(CORAZZIARI));
    let has_table = (analysis.background.iter()).any(|table| !table.life_table.is_empty());
    let words = "In predictions the hazard was held at or above the population's";
    say(has_table && !design.excess, words, None);
    let words = "The fit was compared with the estimator of Pohar Perme";
    say(has_table && design.excess, words, Some(POHAR_PERME));
    sentences.push(format!("The analysis used graunt {}.", record.version));
    page.heading("Methods");
    page.paragraph(&sentences.join(" "));
    (references.iter().zip(1..))
        .for_each(|(reference, number)| page.note(&format!("[{number}] {reference}")));
}
