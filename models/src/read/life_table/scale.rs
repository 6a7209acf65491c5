//! The scale of a life table's values.

use crate::spec::RateScale;

/// What a column's name says about its values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quantity {
    Rate,
    Death,
    DeathInBand,
    Survival,
    Probability,
    Unknown,
}

impl Quantity {
    /// The scales that such a column may have, starting with the one that its name suggests.
    pub fn scales(self) -> &'static [RateScale] {
        use RateScale::*;
        match self {
            Self::Rate | Self::Unknown => &[
                PerYear,
                PerDay,
                PerThousand,
                PerHundredThousand,
                SurvivalProbability,
            ],
            Self::Death => &[DeathProbability],
            Self::DeathInBand => &[BandDeathProbability],
            Self::Survival => &[SurvivalProbability],
            Self::Probability => &[SurvivalProbability, DeathProbability],
        }
    }

    /// The lower, the more useful: what fits the declared scale, and then what needs no conversion.
    pub fn rank(self, declared: Option<RateScale>) -> (bool, u8) {
        (
            declared.is_some_and(|scale| !self.may_be(scale)),
            self as u8,
        )
    }

    fn may_be(self, scale: RateScale) -> bool {
        match scale {
            RateScale::SurvivalProbability => matches!(self, Self::Survival | Self::Probability),
            RateScale::DeathProbability | RateScale::BandDeathProbability => {
                matches!(self, Self::Death | Self::DeathInBand | Self::Probability)
            }
            _ => self == Self::Rate,
        }
    }
}
