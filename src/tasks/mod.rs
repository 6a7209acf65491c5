//! Each task is a `Request`, whose `resolve` gives every default and every refusal, and whose checked
//! form then runs.

pub mod assess;
pub mod bench;
pub mod bulletin;
pub mod check;
pub mod compare;
mod context;
pub mod counts;
pub mod devices;
pub mod draft;
pub mod draws;
pub mod estimate;
pub mod example;
pub mod families;
pub mod figures;
pub mod fit;
mod keywords;
mod many;
pub mod merge;
pub mod partition;
pub mod predict;
pub mod probabilities;
pub mod reconstruct;
pub mod report;
pub mod scenario;
mod schema;
pub mod select;
pub mod simulate;
pub mod standings;
pub mod sweep;
mod trial;
mod work;

pub use context::{Answer, Context, Entry, Task};
pub use keywords::{Keywords, assignment, list};
pub use schema::{Kind, Parameter, Schema, Usage};

/// Every task that has a result to show, in the order of the command's help.
pub const TASKS: &[Entry] = &[
    Entry::of::<example::Request>("example"),
    Entry::of::<draft::Request>("draft"),
    Entry::of::<check::Request>("check"),
    Entry::of::<estimate::Request>("estimate"),
    Entry::of::<fit::Request>("fit"),
    Entry::of::<predict::Request>("predict"),
    Entry::of::<assess::Request>("assess"),
    Entry::of::<bulletin::Request>("bulletin"),
    Entry::of::<families::Request>("families"),
    Entry::of::<sweep::Request>("sweep"),
    Entry::of::<partition::Request>("partition"),
    Entry::of::<report::Request>("report"),
    Entry::of::<figures::Request>("figures"),
    Entry::of::<standings::Request>("standings"),
    Entry::of::<scenario::Request>("scenario"),
    Entry::of::<compare::Request>("compare"),
    Entry::of::<select::Request>("select"),
    Entry::of::<probabilities::Request>("probabilities"),
    Entry::of::<reconstruct::Request>("reconstruct"),
    Entry::of::<counts::Request>("counts"),
    Entry::of::<merge::Request>("merge"),
    Entry::of::<simulate::Request>("simulate"),
    Entry::of::<bench::Request>("bench"),
    Entry::of::<devices::Request>("devices"),
];

/// The keys of a model file that the packages take as keywords, each with its section. A name that
/// two sections have belongs to the first.
pub fn model_keys() -> Vec<(&'static str, Parameter)> {
    let sections = [
        ("model", Schema::of_fields::<crate::ModelSpec>()),
        ("data", Schema::of_fields::<crate::DataSpec>()),
        ("", Schema::of_fields::<crate::Analysis>()),
    ];
    let keys = sections
        .into_iter()
        .flat_map(|(section, table)| table.options.into_iter().map(move |key| (section, key)));
    let of_time = Schema::of_fields::<crate::TimeColumn>().options.into_iter();
    let completed = of_time
        .filter(|key| key.name == "completed")
        .map(|key| ("data.time", key));
    let mut names = std::collections::BTreeSet::new();
    keys.chain(completed)
        .filter(|(_, key)| names.insert(key.name.clone()))
        .collect()
}

/// Every task's schema by its name, and the [`model_keys`], as JSON.
pub fn schemas() -> serde_json::Value {
    let tasks = serde_json::Value::from_iter(
        TASKS
            .iter()
            .map(|task| (task.name, serde_json::json!((task.schema)()))),
    );
    let keys = Vec::from_iter(model_keys().into_iter().map(|(_, key)| key));
    serde_json::json!({"tasks": tasks, "model_keys": keys})
}
