//! Ready examples, each a folder of data, model files and a README with its commands.

use std::path::Path;

use feedback::Progress;

use crate::error::Result;
use crate::simulate::{self, Settings};

/// The names and contents of files in a folder of `examples/`.
macro_rules! embed {
    ($folder:literal: $($file:literal),+) => {
        &[$(($file, include_str!(concat!("../examples/", $folder, "/", $file)))),+]
    };
}

pub(crate) struct Example {
    pub name: &'static str,
    files: &'static [(&'static str, &'static str)],
    data: Data,
}

enum Data {
    #[cfg(feature = "real-examples")]
    AmongTheFiles,
    Simulated(fn() -> Settings),
    TenSites,
}

const EXAMPLES: &[Example] = &[
    #[cfg(feature = "real-examples")]
    Example {
        name: "registry",
        files: embed!("registry": "README.md", "model.toml", "sire.csv", "popmort.csv", "LICENSE-GPL-3"),
        data: Data::AmongTheFiles,
    },
    Example {
        name: "hospitals",
        files: embed!("hospitals": "README.md", "model.toml", "age.toml", "deprivation.toml",
            "stage.toml", "complete-case.toml"),
        data: Data::Simulated(|| Settings {
            seed: 3,
            missing_stage: 0.22,
            ..Settings::hospital_model(8000)
        }),
    },
    Example {
        name: "routes",
        files: embed!("routes": "README.md", "model.toml", "scenarios.toml"),
        data: Data::Simulated(|| Settings {
            early_emergency_effect: 0.6,
            ..Settings::route_model(10_000)
        }),
    },
    #[cfg(feature = "real-examples")]
    Example {
        name: "trial",
        files: embed!("trial": "README.md", "model.toml", "trial-only.toml", "colon.csv"),
        data: Data::AmongTheFiles,
    },
    Example {
        name: "sites",
        files: embed!("sites": "README.md", "model.toml"),
        data: Data::TenSites,
    },
];

/// The data of `registry` and `trial` are under the GPL and the LGPL, so a build has those two only
/// with the feature `real-examples`.
pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    EXAMPLES.iter().map(|example| example.name)
}

pub(crate) fn named(name: &str) -> Option<&'static Example> {
    EXAMPLES.iter().find(|example| example.name == name)
}

/// Nothing is written if one of the files exists.
pub(crate) fn write(example: &Example, folder: &Path, progress: &dyn Progress) -> Result<()> {
    match example.data {
        Data::Simulated(settings) => {
            simulate::write(&settings(), folder, example.files, progress).map(drop)
        }
        Data::TenSites => {
            let tables = simulate::ten_sites();
            let tables = tables.each_ref().map(|(name, text)| (*name, text.as_str()));
            simulate::write_new_files(folder, &[example.files, &tables].concat())
        }
        #[cfg(feature = "real-examples")]
        Data::AmongTheFiles => simulate::write_new_files(folder, example.files),
    }
}
