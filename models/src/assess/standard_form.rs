//! A fit as flexsurv states it, with its survival as a spreadsheet's formula.

use linalg::Matrix;
use survival::hazard::{Family, Link, Parametric};
use survival::spline::NaturalSpline;

use crate::design::{Design, Reported};
use crate::fit::Estimation;

const INTERCEPT: &str = "(Intercept)";
const CURE: &str = "cure~";
/// Draws are brought this much nearer to a maximum, which is the delta method.
const NEAR: f64 = 1e-4;

/// Parameters on the unconstrained scale.
#[derive(Clone, Debug)]
pub struct StandardForm {
    /// Each parameter.
    pub parameters: Vec<StandardParameter>,
    /// The maximum, or the posterior mean.
    pub estimates: Vec<f64>,
    /// Their covariance.
    pub covariance: Matrix,
    /// Its lower Cholesky factor.
    pub cholesky: Matrix,
    /// Each arm, with its survival at `t` in terms of the parameters' names.
    pub formulas: Vec<(String, String)>,
}

/// One of a [`StandardForm`]'s parameters.
#[derive(Clone, Debug)]
pub struct StandardParameter {
    /// The arm that has it; empty if all do.
    pub arm: String,
    /// Its name.
    pub name: String,
    /// `log`, `logit` or `identity`.
    pub scale: &'static str,
    /// It is the sum of these, times `sign`, over the exponential of any `log_divisor`.
    terms: Vec<Reported>,
    sign: f64,
    log_divisor: Option<Reported>,
}

impl StandardParameter {
    fn at(&self, draw: &[f64]) -> f64 {
        let divisor = self
            .log_divisor
            .as_ref()
            .map_or(1.0, |log| log.linear(draw).exp());
        self.sign * self.terms.iter().map(|term| term.linear(draw)).sum::<f64>() / divisor
    }
}

/// The name and scale of the parameter that covariates act on, and the sign that graunt's predictor has in it.
fn location(family: &Family) -> Option<(&'static str, &'static str, f64)> {
    Some(match family {
        Family::Piecewise { knots } if knots.is_empty() => ("rate", "log", 1.0),
        Family::Parametric(Parametric::Gompertz { .. }) => ("rate", "log", 1.0),
        Family::Parametric(Parametric::Gamma) => ("rate", "log", -1.0),
        Family::Parametric(Parametric::Weibull { .. }) => ("scale", "log", -1.0),
        Family::Parametric(Parametric::LogLogistic) => ("scale", "log", 1.0),
        Family::Parametric(Parametric::LogNormal) => ("meanlog", "identity", 1.0),
        Family::Parametric(Parametric::GeneralisedGamma) => ("mu", "identity", 1.0),
        Family::RoystonParmar { .. } => ("gamma0", "identity", 1.0),
        Family::ThinPlate { .. }
        | Family::Piecewise { .. }
        | Family::Rcs { .. }
        | Family::MSpline(_) => return None,
    })
}

/// `treat[Drug A]` as `treatDrug_A`, which a spreadsheet takes as a name.
fn plain(name: &str) -> String {
    let name = name
        .replace(['[', ']'], "")
        .replace(|letter: char| !letter.is_alphanumeric(), "_");
    if name.starts_with(char::is_alphabetic) {
        name
    } else {
        format!("x{name}")
    }
}

/// Survival, where `at` stands for the location. A spreadsheet negates before it raises to a power, hence the brackets.
fn formula(family: &Family, at: &str) -> String {
    match family {
        Family::Parametric(Parametric::Weibull { .. }) => {
            format!("EXP(-((t/EXP({at}))^EXP(shape)))")
        }
        Family::Parametric(Parametric::Gompertz { .. }) => {
            format!("EXP(-EXP({at})/shape*(EXP(shape*t)-1))")
        }
        Family::Parametric(Parametric::LogLogistic) => format!("1/(1+(t/EXP({at}))^EXP(shape))"),
        Family::Parametric(Parametric::LogNormal) => {
            format!("1-NORMSDIST((LN(t)-({at}))/EXP(sdlog))")
        }
        Family::Parametric(Parametric::Gamma) => {
            format!("1-GAMMADIST(t*EXP({at}),EXP(shape),1,TRUE)")
        }
        Family::Parametric(Parametric::GeneralisedGamma) => {
            let below = format!("GAMMADIST(EXP(Q*(LN(t)-({at}))/EXP(sigma))/(Q^2),1/(Q^2),1,TRUE)");
            format!("IF(Q>0,1-{below},{below})")
        }
        Family::RoystonParmar { spline, link, .. } => {
            let value = format!("{at}+gamma1*LN(t){}", bends(spline));
            match link {
                Link::Odds => format!("1/(1+EXP({value}))"),
                Link::Normal => format!("1-NORMSDIST({value})"),
                _ => format!("EXP(-EXP({value}))"),
            }
        }
        _ => format!("EXP(-EXP({at})*t)"),
    }
}

/// The terms of a spline's interior knots, in Royston and Parmar's basis.
fn bends(spline: &NaturalSpline) -> String {
    let cube = |knot: f64| format!("MAX(LN(t)-({knot}),0)^3");
    let term = |(number, &knot): (usize, &f64)| {
        let share = (spline.upper - knot) / (spline.upper - spline.lower);
        format!(
            "+gamma{number}*({}-{share}*{}-{}*{})",
            cube(knot),
            cube(spline.lower),
            1.0 - share,
            cube(spline.upper)
        )
    };
    (2..).zip(&spline.knots).map(term).collect()
}

/// The parameters of the arm whose column and level are `own`, or else of all arms.
fn parameters(design: &Design, own: Option<(&str, &str)>) -> Option<Vec<StandardParameter>> {
    let (location, scale, sign) = location(&design.family)?;
    let named = |name: &str| {
        design
            .reported
            .iter()
            .find(|known| known.name == name)
            .cloned()
    };
    let (suffix, effect) = own.map_or_else(Default::default, |(column, level)| {
        (format!("[{level}]"), format!("{column}[{level}]"))
    });
    let of = |name: &str, scale, names: &[String]| StandardParameter {
        arm: own.map_or("", |level| level.1).into(),
        name: name.into(),
        scale,
        terms: names.iter().filter_map(|name| named(name)).collect(),
        sign: 1.0,
        log_divisor: None,
    };
    let shapes = design.family.shapes().iter().map(|&(name, is_positive)| {
        let called = if location == "meanlog" { "sdlog" } else { name };
        of(
            called,
            if is_positive { "log" } else { "identity" },
            &[format!("{name}{suffix}")],
        )
    });
    // flexsurv's Weibull is of accelerated time: log scale = −η / shape.
    let is_weibull = matches!(
        design.family,
        Family::Parametric(Parametric::Weibull { .. })
    );
    let log_divisor = named(&format!("shape{suffix}")).filter(|_| is_weibull);
    let located = |parameter| StandardParameter {
        sign,
        log_divisor: log_divisor.clone(),
        ..parameter
    };
    let mut list = Vec::from_iter(shapes);
    list.insert(
        if scale == "log" { list.len() } else { 0 },
        located(of(location, scale, &[INTERCEPT.into(), effect.clone()])),
    );
    list.extend((1..=design.family.basis(1.0).len()).map(|j| {
        of(
            &format!("gamma{j}"),
            "identity",
            &[format!("baseline[{j}]"), format!("tv({effect})[{j}]")],
        )
    }));
    list.splice(
        ..0,
        design.cure.as_ref().map(|_| {
            of(
                "theta",
                "logit",
                &[format!("{CURE}{INTERCEPT}"), format!("{CURE}{effect}")],
            )
        }),
    );

    let is_own = |name: &str| {
        own.is_some_and(|(column, _)| {
            name.trim_start_matches(CURE)
                .trim_start_matches("tv(")
                .starts_with(&format!("{column}["))
        })
    };
    let is_listed = |name: &str| {
        list.iter()
            .flat_map(|known| &known.terms)
            .any(|term| term.name == name)
    };
    let is_shape = |reported: &Reported| {
        design
            .shapes
            .slots
            .iter()
            .any(|slots| reported.weights.iter().any(|term| slots.contains(&term.0)))
    };
    let others = design
        .reported
        .iter()
        .filter(|other| !(is_own(&other.name) || is_listed(&other.name) || is_shape(other)));
    let covariates = Vec::from_iter(others.map(|other| match other.name.strip_prefix(CURE) {
        Some(name) => of(
            &format!("theta_{}", plain(name)),
            "identity",
            std::slice::from_ref(&other.name),
        ),
        None if other.name.contains('~') || other.name.starts_with("sd(") => of(
            &plain(&other.name),
            "identity",
            std::slice::from_ref(&other.name),
        ),
        None => located(of(
            &plain(&other.name),
            "identity",
            std::slice::from_ref(&other.name),
        )),
    }));
    Some([list, covariates].concat())
}

impl StandardForm {
    /// That of a member of the [standard set](crate::spec::ModelSpec::standard_set). `None` for a family that flexsurv lacks.
    pub fn new(fit: &Estimation, arm: Option<&str>, by_arm: bool) -> Option<Self> {
        let design = &fit.design;
        let levels = arm
            .and_then(|arm| design.levels(arm))
            .map_or(vec![String::new()], <[String]>::to_vec);
        let parameters = match arm.filter(|_| by_arm) {
            Some(arm) => levels
                .iter()
                .map(|level| parameters(design, Some((arm, level))))
                .collect::<Option<Vec<_>>>()?
                .concat(),
            None => parameters(design, None)?,
        };
        let (is_maximum, first) = (fit.draws.estimate_first, fit.draws.get(0));
        let scale = if is_maximum { NEAR } else { 1.0 };
        let near = |draw| Vec::from_iter(fit.draws.nearer(draw, scale));
        let draws = Vec::from_iter(fit.kept_draws().map(near));
        let values = Matrix::from_fn(parameters.len(), draws.len(), |at, draw| {
            parameters[at].at(&draws[draw])
        });
        let means = Vec::from_iter((0..parameters.len()).map(|at| linalg::mean(values.row(at))));
        let root = scale * (draws.len() as f64 - 1.0).sqrt();
        let centred = Matrix::from_fn(parameters.len(), draws.len(), |at, draw| {
            (values[(at, draw)] - means[at]) / root
        });
        let covariance = centred.times(&centred.transposed());

        let (location, ..) = location(&design.family)?;
        let of_level = |level: &String| {
            let effect = plain(&format!("{}[{level}]", arm.unwrap_or_default()));
            let plus = |base: &str, name: String| match parameters
                .iter()
                .any(|known| known.name == name)
            {
                true => format!("{base}+{name}"),
                false => base.into(),
            };
            let survival = formula(&design.family, &plus(location, effect.clone()));
            let cured = format!("1/(1+EXP(-({})))", plus("theta", format!("theta_{effect}")));
            let whole = match design.cure {
                None => survival,
                Some(_) if design.non_mixture => format!("({cured})^(1-({survival}))"),
                Some(_) => format!("{cured}+(1-{cured})*({survival})"),
            };
            (level.clone(), whole)
        };
        Some(Self {
            formulas: levels.iter().map(of_level).collect(),
            estimates: if is_maximum {
                parameters
                    .iter()
                    .map(|parameter| parameter.at(first))
                    .collect()
            } else {
                means
            },
            cholesky: covariance.semidefinite_cholesky(1e-13),
            covariance,
            parameters,
        })
    }
}
