//! The log-likelihood of patients who share a kind of outcome, as tensor code.

use engine::special::{log_add_exp, log1m_exp};
use engine::{Device, Tensor};
use survival::hazard::{Curve, Span, compact};

use super::patients::{FollowUp, Outcome, completions};
use crate::design::{Coefficients, Covariates, Design, Encoded, Loaded, Rows, forbid_negative};

/// Patients of one [`Kind`](super::patients::Kind), on a device.
pub(crate) struct Block {
    pub rows: usize,
    /// One for each way of filling the patients' gaps.
    completions: Vec<Completion>,
    /// `None` for people whose outcome is unknown.
    observed: Option<Observed>,
    /// For late entrants under a model of missing levels: the time before entry, and every level.
    /// That model is of the levels at diagnosis, and those who live to enter have better ones.
    before_entry: Option<(Span, Vec<Completion>)>,
}

struct Completion {
    covariates: Option<Covariates>,
    /// For each modelled factor and each level after the reference: its predictor, and who has it.
    regressions: Vec<Vec<(Loaded, Tensor<1>)>>,
}

struct Observed {
    /// The time that the patients are known to have survived.
    survived: Span,
    /// The background hazard over that time, if its multiplier is estimated.
    expected: Tensor<1>,
    ending: Ending,
}

enum Ending {
    Censored,
    Event {
        rate: Option<Tensor<1>>,
    },
    /// The event lies in a span, over which the background hazard integrates to `background`.
    Within {
        span: Box<Span>,
        background: Tensor<1>,
    },
}

impl Block {
    pub fn new(
        design: &Design,
        data: &Encoded,
        follow_up: Option<&FollowUp>,
        rows: &[u32],
        device: &Device,
    ) -> Self {
        let completion = |filled: &Vec<(String, u32)>| {
            let rows = Rows { data, rows, filled };
            let regressions = design.gaps.iter().map(|gap| {
                let codes = rows.codes(&gap.variable);
                let level = |(linear, level)| {
                    let has: Vec<f64> =
                        codes.iter().map(|&code| f64::from(code == level)).collect();
                    (
                        Loaded::new(design, linear, rows, device),
                        compact(&has, device),
                    )
                };
                gap.log_odds.iter().zip(1..).map(level).collect()
            });
            Completion {
                covariates: follow_up.map(|_| Covariates::new(design, rows, device)),
                regressions: regressions.collect(),
            }
        };
        let late = follow_up
            .filter(|known| !design.gaps.is_empty() && known.entry(rows[0] as usize) > 0.0);
        let before_entry = late.map(|known| {
            let entry = Rows::new(data, rows).each(|row| known.entry(row));
            (
                design.family.until(&entry, device),
                completions(design, u32::MAX)
                    .iter()
                    .map(completion)
                    .collect(),
            )
        });
        Self {
            before_entry,
            rows: rows.len(),
            completions: completions(design, data.gaps(design, rows[0] as usize))
                .iter()
                .map(completion)
                .collect(),
            observed: follow_up
                .map(|follow_up| Observed::new(design, follow_up, Rows::new(data, rows), device)),
        }
    }

    /// log P(a completion's levels, and being alive at entry | x), if any levels are modelled.
    fn log_share(
        &self,
        completion: &Completion,
        design: &Design,
        coefficients: &Coefficients,
    ) -> Option<Tensor<1>> {
        let levels =
            (completion.regressions.iter()).map(|levels| log_probability(levels, coefficients));
        let survived = (self.before_entry.iter().zip(&completion.covariates)).map(
            |((span, _), covariates)| {
                -covariates
                    .curve(design, coefficients, None)
                    .over(span)
                    .cumulative
            },
        );
        levels.chain(survived).reduce(|sum, term| sum + term)
    }

    /// log P(the levels that are known | x, alive at entry), which is no part of the outcome.
    pub fn log_likelihood_of_levels(
        &self,
        design: &Design,
        coefficients: &Coefficients,
    ) -> Tensor<1> {
        let total = |ways: &[Completion]| {
            let shares = Vec::from_iter(
                ways.iter()
                    .filter_map(|way| self.log_share(way, design, coefficients)),
            );
            if shares.is_empty() {
                coefficients.zero()
            } else {
                log_sum_exp(shares)
            }
        };
        let all = self.before_entry.as_ref().map_or(&[][..], |(_, all)| all);
        (total(&self.completions) - total(all)).expand([self.rows])
    }

    /// For each completion, log P(its levels | x, alive at entry) + log L(outcome | its levels, x).
    ///
    /// With `guarded`, a negative hazard has no likelihood.
    pub fn joint(
        &self,
        design: &Design,
        coefficients: &Coefficients,
        guarded: bool,
    ) -> Vec<Tensor<1>> {
        let guarded = guarded && design.family.can_be_negative();
        let log_share = |completion: &Completion| self.log_share(completion, design, coefficients);
        let entering = (self.before_entry.as_ref())
            .map(|(_, all)| -log_sum_exp(all.iter().filter_map(log_share).collect()));
        let joint =
            |completion: &Completion| {
                let outcome = self.observed.iter().zip(&completion.covariates).map(
                    |(observed, covariates)| {
                        observed.log_likelihood(
                            &mut covariates.curve(design, coefficients, None),
                            coefficients.multiplier(design),
                            guarded,
                        )
                    },
                );
                (outcome.chain(log_share(completion)).chain(entering.clone()))
                    .reduce(|sum, term| sum + term)
                    .unwrap_or_else(|| coefficients.zero())
            };
        self.completions.iter().map(joint).collect()
    }

    /// Each patient's log-likelihood, with missing levels summed out.
    pub fn log_likelihood(
        &self,
        design: &Design,
        coefficients: &Coefficients,
        guarded: bool,
    ) -> Tensor<1> {
        log_sum_exp(self.joint(design, coefficients, guarded)).expand([self.rows])
    }

    /// Each patient's probability of each completion, given all that is known of them.
    pub fn probabilities(&self, design: &Design, coefficients: &Coefficients) -> Vec<Tensor<1>> {
        let joint = self.joint(design, coefficients, false);
        let total = log_sum_exp(joint.clone());
        joint
            .into_iter()
            .map(|joint| (joint - total.clone()).exp().expand([self.rows]))
            .collect()
    }
}

fn log_sum_exp(mut terms: Vec<Tensor<1>>) -> Tensor<1> {
    let first = terms.remove(0);
    terms.into_iter().fold(first, log_add_exp)
}

/// The multinomial logit: the row's own log odds, less log(1 + Σ exp(log odds)).
fn log_probability(levels: &[(Loaded, Tensor<1>)], coefficients: &Coefficients) -> Tensor<1> {
    let (mut own, mut total) = (coefficients.zero(), coefficients.zero());
    for (predictor, has) in levels {
        let log_odds = predictor.level(coefficients, &[]);
        own = own + log_odds.clone() * has.clone();
        total = total + log_odds.exp();
    }
    own - total.log1p()
}

impl Observed {
    fn new(design: &Design, follow_up: &FollowUp, rows: Rows, device: &Device) -> Self {
        let between = |from: &[f64], to: &[f64]| {
            design
                .family
                .between(from, to, design.cure.is_some(), device)
        };
        let entry = rows.each(|row| follow_up.entry(row));
        let exit = rows.each(|row| follow_up.exit[row]);
        let background = rows.each(|row| follow_up.background(row));
        let expected = compact(&rows.each(|row| follow_up.survived(row)), device);
        let ending = match follow_up.outcome(rows.rows[0] as usize) {
            Outcome::Censored => Ending::Censored,
            Outcome::Event => {
                let any = background.iter().any(|rate| *rate != 0.0);
                Ending::Event {
                    rate: any.then(|| compact(&background, device)),
                }
            }
            Outcome::Interval => {
                let alive = rows.each(|row| follow_up.last_seen_alive(row));
                let ending = Ending::Within {
                    span: Box::new(between(&alive, &exit)),
                    background: compact(&background, device),
                };
                return Self {
                    survived: between(&entry, &alive),
                    expected,
                    ending,
                };
            }
        };
        Self {
            survived: between(&entry, &exit),
            expected,
            ending,
        }
    }

    /// Equation 8 of Quaresma 2019: δ log(h + rate) − H. Under a `multiplier` α it is
    /// δ log(h + α rate) − H − (α − 1) H*, which leaves out the same constant.
    fn log_likelihood(
        &self,
        curve: &mut Curve,
        multiplier: Option<Tensor<1>>,
        guarded: bool,
    ) -> Tensor<1> {
        let point = curve.over(&self.survived);
        let multiplied =
            |rate: &Tensor<1>| (multiplier.iter()).fold(rate.clone(), |rate, by| rate * by.clone());
        let mut value = match &self.ending {
            Ending::Censored => -point.cumulative,
            Ending::Event { rate: None } => point.log_density(),
            Ending::Event { rate: Some(rate) } => {
                (point.hazard.clone() + multiplied(rate)).log() - point.cumulative
            }
            Ending::Within { span, background } => {
                log1m_exp(-(curve.over(span).cumulative + multiplied(background)))
                    - point.cumulative
            }
        };
        if let Some(multiplier) = multiplier {
            value = value - (multiplier - 1.0) * self.expected.clone();
        }
        if guarded {
            value + forbid_negative(point.hazard)
        } else {
            value
        }
    }
}
