//! The stored types of format 1. A field here is never changed or removed. In a later format an enum may
//! gain a variant, and a struct a field with a default, since no older fit holds them.

use std::collections::BTreeMap;
use std::ops::Range;

use engine::Backend;
use models::design;
use models::fit::{self, Method};
use models::spec::ExternalSpec;
use serde::{Deserialize, Serialize, Serializer};
use survival::hazard::Link;
use survival::time::TimeUnit;
use survival::{hazard, spline};

use super::mirror::{Mirror, mirror};

/// `fit.json`
#[derive(Serialize, Deserialize)]
pub(super) struct RecordFile {
    #[serde(flatten)]
    pub record: Record,
    /// Where the folder was written, for finding the data if it has since moved without them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub saved_in: Option<String>,
    /// Of the data, the life table and the folder's own files.
    pub checksums: BTreeMap<String, String>,
}

/// `design.json`
#[derive(Serialize, Deserialize)]
pub(super) struct DesignFile {
    pub design: Design,
    pub centre: Vec<f64>,
    pub summary: Vec<ParameterSummary>,
}

fn count<S: Serializer>(count: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    match count.fract() == 0.0 {
        true => serializer.serialize_u64(*count as u64),
        false => serializer.serialize_f64(*count),
    }
}

mirror! {
    struct Record: fit::Record, starting { Default::default() } {
        format: u32,
        version: String,
        method: Method,
        backend: Backend,
        #[serde(serialize_with = "count")]
        patients: f64,
        #[serde(serialize_with = "count")]
        events: f64,
        seconds: f64,
        converged: bool,
        interrupted: bool,
        seed: u64,
        chains: Vec<usize>,
        draws: usize,
        gradients: u64,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        divergences: Option<usize>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        deepest_trees: Option<usize>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        ebfmi: Vec<Option<f64>>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        log_likelihood: Option<f64>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        aic: Option<f64>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        bootstrap: Option<usize>,
        deviance: BTreeMap<String, Deviance>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        quadrature_error: Option<f64>,
        warnings: Vec<String>,
    }
}

mirror! {
    struct Deviance: fit::Deviance, starting { Default::default() } {
        mean: f64,
        dic: Option<f64>,
    }
}

mirror! {
    struct ParameterSummary: fit::ParameterSummary, starting { Default::default() } {
        name: String,
        mean: Option<f64>,
        sd: Option<f64>,
        lower: Option<f64>,
        median: Option<f64>,
        upper: Option<f64>,
        mcse: Option<f64>,
        ess_bulk: Option<f64>,
        ess_tail: Option<f64>,
        rhat: Option<f64>,
    }
}

mirror! {
    struct Design: design::Design {
        unit: TimeUnit,
        family: Family,
        excess: bool,
        time_basis: Vec<TimeFunction>,
        typical_time: f64,
        last_time: f64,
        levels: BTreeMap<String, Vec<String>>,
        hazard: Linear,
        shapes: Shapes,
        cure: Option<Linear>,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        non_mixture: bool,
        gaps: Vec<MissingFactor>,
        clusters: Vec<Cluster>,
        slots: usize,
        reported: Vec<Reported>,
        sources: Vec<ExternalSpec>,
        priors: Vec<(String, String)>,
    }
}

mirror! {
    enum Family: hazard::Family {
        ThinPlate { knots: Vec<f64> },
        Piecewise { knots: Vec<f64> },
        Rcs { spline: NaturalSpline, log_time: bool, nodes: usize },
        RoystonParmar { spline: NaturalSpline, #[serde(default)] flat_tail: bool, #[serde(default)] link: Link },
        MSpline(spline: LevelledSpline),
        Parametric(distribution: Parametric),
    }
}

mirror! {
    enum Parametric: hazard::Parametric {
        Weibull { reference: f64 },
        Gompertz { unit: f64 },
        Gamma,
        LogLogistic,
        LogNormal,
        GeneralisedGamma,
    }
}

mirror! {
    enum Basis: design::Basis {
        Linear,
        Cubic { number: usize, knot: f64, centre: f64 },
        Natural { number: usize, spline: NaturalSpline },
        Interval { number: usize, from: f64, to: Option<f64> },
    }
}

mirror! {
    enum Transform: design::Transform {
        Log,
        Sqrt,
    }
}

mirror! {
    struct Slope: design::Slope {
        feature: Feature,
        function: Option<usize>,
        first_slot: usize,
        sd_slot: usize,
        loadings: Vec<usize>,
    }
}

mirror! {
    struct NaturalSpline: spline::NaturalSpline {
        knots: Vec<f64>,
        lower: f64,
        upper: f64,
    }
}

mirror! {
    struct LevelledSpline: hazard::LevelledSpline {
        knots: Vec<f64>,
        upper: f64,
    }
}

mirror! {
    struct TimeFunction: design::TimeFunction {
        weights: Vec<f64>,
        constant: f64,
    }
}

mirror! {
    struct Linear: design::Linear {
        features: Vec<Feature>,
        clusters: Vec<usize>,
    }
}

mirror! {
    struct Feature: design::Feature {
        numeric: Vec<Numeric>,
        factors: Vec<Factor>,
        constant: Option<usize>,
        varying: Vec<usize>,
        #[serde(default)]
        first_function: usize,
    }
}

mirror! {
    struct Numeric: design::Numeric {
        variable: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        transform: Option<Transform>,
        terms: Vec<(Basis, f64)>,
        constant: f64,
    }
}

mirror! {
    struct Factor: design::Factor {
        variable: String,
        levels: Range<u32>,
    }
}

mirror! {
    struct Shapes: design::Shapes {
        by: Option<String>,
        slots: Vec<Range<usize>>,
    }
}

mirror! {
    struct MissingFactor: design::MissingFactor {
        variable: String,
        log_odds: Vec<Linear>,
    }
}

mirror! {
    struct Cluster: design::Cluster {
        variables: Vec<String>,
        labels: Vec<String>,
        first_slot: usize,
        sd_slot: usize,
        map: Option<String>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        slopes: Vec<Slope>,
    }
}

mirror! {
    struct Reported: design::Reported {
        name: String,
        weights: Vec<(usize, f64)>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        exponential_weights: Vec<(usize, f64)>,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        logarithm: bool,
    }
}
