//! The kinds of diagnostic.

use serde::{Deserialize, Serialize};

/// What a [`Diagnostic`](crate::Diagnostic) is about. It is stored in kebab case, as `low-ess`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Code {
    // Errors
    /// Bad input of no more particular kind.
    Input,
    /// A file cannot be read.
    UnreadableFile,
    /// A table lacks a column.
    NoSuchColumn,
    /// Some cells hold values that cannot be used.
    BadValue,
    /// Some rows lack a value that the model needs.
    MissingValues,
    /// A model file has an unknown key, or a value of the wrong form.
    BadKey,
    /// An option of a request cannot be used.
    BadOption,
    /// A map cannot be read, or does not match the data.
    BadMap,
    /// Something would give a suppressed count away.
    Suppression,
    /// A folder holds no whole fit.
    NoFit,
    /// A stored fit's files are damaged.
    DamagedFit,
    /// A file that a fit was made from has moved or changed.
    ChangedInput,
    /// Another process is writing to the folder.
    FolderInUse,
    /// An output would replace a file that is needed.
    WouldOverwrite,
    /// The backend is unknown, or not in this build.
    NoBackend,
    /// The work itself failed.
    Failed,
    /// An output could not be written.
    CannotWrite,
    /// The caller stopped the task.
    Cancelled,

    // Files and patients
    /// How a file was read.
    FileReading,
    /// A file was read in one way, and may have been meant in another.
    DoubtfulReading,
    /// Which values of the status were taken as the event.
    EventCoding,
    /// Some rows are not in the analysis.
    RowsLeftOut,
    /// Some exits were moved or censored.
    FollowUpChanged,
    /// A column's values suggest another unit.
    DoubtfulUnit,
    /// Dates or ages are whole years or months, and were taken as exact.
    CoarseTimes,
    /// How the life table was read, and matched to the patients.
    LifeTableReading,
    /// The ages, years and strata of the life table.
    LifeTableShape,
    /// The background mortality is unlike any population's.
    DoubtfulLifeTable,
    /// Some follow-up lies past the life table's ages or years.
    OutsideLifeTable,
    /// How a map was read.
    MapReading,
    /// Which rows are one person's.
    JoinedRows,
    /// Some rows look like one person's, and nothing says that they are.
    SplitRows,
    /// A patient seems to count more than once.
    RepeatedPatients,
    /// How the weights were taken.
    Weights,
    /// The weights may not be of the kind that they were taken for.
    DoubtfulWeights,

    // The model
    /// A key of the model file has no effect.
    UnusedKey,
    /// Which rows of a file an external source uses.
    ExternalRows,
    /// The data say nothing about some coefficients.
    Unidentified,
    /// There are few events for each coefficient.
    FewEvents,
    /// A knot lies past the end of the evidence.
    KnotPastEvidence,
    /// No knot lets the hazard change between the data and the external evidence.
    NoKnotInEvidence,
    /// The model does not run on the backend that was asked for.
    SlowBackend,

    // Fitting
    /// What became of an unfinished run in the folder.
    Resuming,
    /// Outputs of an earlier fit were set aside.
    StaleOutputs,
    /// Sampling was stopped early.
    Interrupted,
    /// The fit did not converge, and other diagnostics say why.
    NotConverged,
    /// An effective sample size is too small.
    LowEss,
    /// R-hat is too large.
    ChainsDisagree,
    /// Some trajectories diverged.
    Divergences,
    /// Many trajectories reached the largest tree depth.
    TreeDepth,
    /// A chain's energy changed too slowly.
    LowEbfmi,
    /// The search for a mode or a maximum did not converge.
    NoMaximum,
    /// The posterior has more than one mode that matters.
    SeveralModes,
    /// The draws may have missed heavy tails.
    HeavyTails,
    /// The posterior has no finite mass.
    Improper,
    /// Sampling went on past its default length.
    SamplingExtended,
    /// The effective sample size that was asked for was not reached.
    TargetUnmet,
    /// How well the Laplace approximation matches the posterior.
    Approximation,
    /// Some bootstrap samples have no maximum.
    BootstrapFailures,
    /// Numerical integration moves the log-likelihood.
    Quadrature,

    // Checks of a fit
    /// The deaths that were observed, and those that the life table expects.
    ExpectedDeaths,
    /// There were fewer deaths than the life table expects, which no excess hazard can fit.
    FewerDeathsThanExpected,
    /// There were about as many deaths as the life table expects, so the excess hazard is at its bound.
    NoExcessDeaths,
    /// How the model compares with an estimate that assumes none.
    ModelCheck,
    /// The model is far from an estimate that assumes none.
    Misfit,
    /// A cumulative hazard would fall, and was held level.
    ClampedHazard,
    /// The extrapolated hazard dies away, so that some people never die.
    NeverDying,

    // Results
    /// What a measure means, where its name could mislead.
    Definition,
    /// What a bulletin did with one stratum, or why it has no model.
    Stratum,
    /// Whom a result is averaged over.
    Population,
    /// The patients who were observed may not stand for those who were diagnosed.
    DoubtfulPopulation,
    /// A changed value also moves the patients to other rates of the life table.
    MovedBackground,
    /// The groups are of a column that the model does not use.
    GroupOutsideModel,
    /// A value lies far outside those in the data.
    OutsideData,
    /// A group lacks one of a standard's age groups.
    EmptyAgeGroup,
    /// A few extreme draws decide the mean.
    SkewedDraws,
    /// Only some of the draws were used.
    ThinnedDraws,
    /// A cluster is new to the fit, and its effect is drawn.
    NewCluster,
    /// A result lies past the end of follow-up.
    Extrapolation,
    /// A result is infinite in some draws.
    InfiniteDraws,
    /// A result is undefined in some draws.
    UndefinedDraws,
    /// Nobody is under observation at some times.
    Unobserved,
    /// A scenario's move applies to nobody.
    EmptyMove,
    /// Fits that are compared differ in their data.
    Incomparable,
    /// Leave-one-out estimates are unreliable for some patients.
    HighParetoK,
    /// An external source conflicts with the other evidence.
    Conflict,
    /// A step of model selection.
    SelectionStep,
    /// How well reconstructed patients match their curve.
    Reconstruction,
    /// Progression-free survival passes overall survival.
    Crossing,
    /// A part of a report, a figure or a table is left out.
    Omitted,
    /// A message that was stored as words alone, in a fit of format 1.
    Unclassified,
}

impl Code {
    /// Whether an error of this kind is the input's fault, and not the work's.
    pub fn is_bad_input(self) -> bool {
        !matches!(self, Self::Failed | Self::CannotWrite | Self::Cancelled)
    }
}
