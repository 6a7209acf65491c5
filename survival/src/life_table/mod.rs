//! Population mortality by age, calendar year and stratum.
