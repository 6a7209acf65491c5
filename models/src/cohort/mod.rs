//! Patients and their follow-up, read from a data file.
