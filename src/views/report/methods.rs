//! The methods as a paragraph for a paper, with its references.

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
    let mut say =
        |holds: bool, sentence: &mut dyn FnMut() -> String| sentences.extend(holds.then(sentence));
    say(!covariates.is_empty(), &mut || {
        format!("It depended on {}.", covariates.join(", "))
    });
    say(analysis.model.tail.is_some(), &mut || {
        format!("It was zero after the last knot {}.", cite(ANDERSSON))
    });
    say(design.multiplier().is_some(), &mut || {
        "The population's hazard was multiplied by an estimated constant.".into()
    });
    say(design.cure.is_some(), &mut || {
        let form = if design.non_mixture {
            "non-mixture"
        } else {
            "mixture"
        };
        format!("A share of patients were taken to be cured, in a {form} model.")
    });
    say(!design.gaps.is_empty(), &mut || {
        "Missing values were modelled jointly with survival, as missing at random.".into()
    });
    say(analysis.data.period.is_some(), &mut || {
        format!(
            "Only follow-up within a window of calendar time was used {}.",
            cite(BRENNER)
        )
    });
    say(!design.sources.is_empty(), &mut || {
        format!(
            "External evidence was part of the likelihood {}.",
            cite(GUYOT)
        )
    });
    say(true, &mut || match record.method {
        Method::Nuts => format!(
            "The posterior was sampled by the No-U-Turn sampler {}, in {} chains of {} draws, and judged by R-hat and effective sizes {}.",
            cite(HOFFMAN),
            record.chains.len(),
            record.draws,
            cite(VEHTARI)
        ),
        method => format!("The model was fitted by {}.", method.in_words().0),
    });
    say(true, &mut || {
        "Survival was predicted for each patient and then averaged, and intervals allow for the sampling of the case mix.".into()
    });
    say(crate::findings::report::has_standard(fit), &mut || {
        format!(
            "Standardised results used the International Cancer Survival Standard 1 {}.",
            cite(CORAZZIARI)
        )
    });
    let has_table = analysis
        .background
        .as_ref()
        .is_some_and(|background| !background.life_table.is_empty());
    say(has_table && !design.excess, &mut || {
        "In predictions the hazard was held at or above the population's.".into()
    });
    say(has_table && design.excess, &mut || {
        format!(
            "The fit was compared with the estimator of Pohar Perme {}.",
            cite(POHAR_PERME)
        )
    });
    say(true, &mut || {
        format!("The analysis used graunt {}.", record.version)
    });
    page.heading("Methods");
    page.paragraph(&sentences.join(" "));
    (references.iter().zip(1..))
        .for_each(|(reference, number)| page.note(&format!("[{number}] {reference}")));
}
