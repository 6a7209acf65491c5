//! Life tables, read from the files that statistical offices publish.
