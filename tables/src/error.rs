//! The error of a file that cannot be used as it is.

/// Bad input. It says where it is, what is wrong and what to do.
pub type Error = feedback::Diagnostic;

/// The result of reading a file or one of its columns.
pub type Result<T, E = Error> = std::result::Result<T, E>;
