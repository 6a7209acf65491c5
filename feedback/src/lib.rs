//! Diagnostics, progress and cancellation: how graunt's libraries speak to their caller.
//!
//! ```
//! use graunt_feedback::{Code, Diagnostic, Mention, option_set, text};
//!
//! let warning = Diagnostic::warning(Code::LowEss, "The effective size is 90")
//!     .with_remedy(text!["use ", option_set("draws", 5000)]);
//! assert_eq!(warning.to_string(), "The effective size is 90. Use `draws = 5000`.");
//! let shouted = warning.spelt(|mention: &Mention| mention.name().to_uppercase());
//! assert_eq!(shouted, "The effective size is 90. Use DRAWS.");
//! ```

mod cell;
mod code;
mod diagnostic;
mod progress;
mod text;
mod words;

#[doc(hidden)]
pub use cell::{safe_cell, unguarded};
pub use code::Code;
pub use diagnostic::{Diagnostic, Severity, first_error, in_words};
pub use progress::{Counter, Progress, Quiet};
pub use text::{Mention, Spelling, Text, option, option_set, task};
pub use words::{first_few, quote, quote_list};

// See .cargo/config.toml.
const _: Option<&str> = option_env!("GRAUNT_CHECKOUT");
