//! Stored types mirror working ones, field by field. When a working type changes, the conversions
//! stop compiling, and the stored form stays as it was.

use std::collections::BTreeMap;
use std::ops::Range;

use engine::Backend;
use models::fit::Method;
use models::spec::ExternalSpec;
use survival::hazard::Link;
use survival::time::TimeUnit;

/// The stored form of the working type `W`.
pub(super) trait Mirror<W> {
    fn stored(working: W) -> Self;
    fn working(self) -> W;
}

impl<W, S: Mirror<W>> Mirror<Vec<W>> for Vec<S> {
    fn stored(working: Vec<W>) -> Self {
        working.into_iter().map(S::stored).collect()
    }
    fn working(self) -> Vec<W> {
        self.into_iter().map(S::working).collect()
    }
}

impl<W, S: Mirror<W>> Mirror<Option<W>> for Option<S> {
    fn stored(working: Option<W>) -> Self {
        working.map(S::stored)
    }
    fn working(self) -> Option<W> {
        self.map(S::working)
    }
}

impl<W, S: Mirror<W>> Mirror<BTreeMap<String, W>> for BTreeMap<String, S> {
    fn stored(working: BTreeMap<String, W>) -> Self {
        working
            .into_iter()
            .map(|(name, value)| (name, S::stored(value)))
            .collect()
    }
    fn working(self) -> BTreeMap<String, W> {
        self.into_iter()
            .map(|(name, value)| (name, value.working()))
            .collect()
    }
}

impl<A, B, S: Mirror<A>, T: Mirror<B>> Mirror<(A, B)> for (S, T) {
    fn stored((first, second): (A, B)) -> Self {
        (S::stored(first), T::stored(second))
    }
    fn working(self) -> (A, B) {
        (self.0.working(), self.1.working())
    }
}

/// Types that are their own stored form: plain values, and names that model files already fix.
macro_rules! plain {
    ($($type:ty),+) => {$(
        impl Mirror<Self> for $type {
            fn stored(working: Self) -> Self {
                working
            }
            fn working(self) -> Self {
                self
            }
        }
    )+};
}

plain!(
    bool,
    u32,
    u64,
    usize,
    f64,
    [f64; 2],
    String,
    Range<u32>,
    Range<usize>
);
plain!(TimeUnit, Method, Backend, ExternalSpec, Link);

/// Defines a stored struct or enum whose parts have the names of a working one's. After `starting`
/// comes a value for a working struct's other fields.
macro_rules! mirror {
    (struct $name:ident: $working:ty { $($(#[$meta:meta])* $field:ident: $type:ty,)+ }) => {
        mirror!(@define $name { $($(#[$meta])* $field: $type,)+ });
        impl Mirror<$working> for $name {
            fn stored(working: $working) -> Self {
                Self { $($field: Mirror::stored(working.$field)),+ }
            }
            fn working(self) -> $working {
                type Working = $working;
                Working { $($field: self.$field.working()),+ }
            }
        }
    };
    (struct $name:ident: $working:ty, starting $start:block { $($(#[$meta:meta])* $field:ident: $type:ty,)+ }) => {
        mirror!(@define $name { $($(#[$meta])* $field: $type,)+ });
        impl Mirror<$working> for $name {
            fn stored(working: $working) -> Self {
                Self { $($field: Mirror::stored(working.$field)),+ }
            }
            fn working(self) -> $working {
                let mut working: $working = $start;
                $(working.$field = self.$field.working();)+
                working
            }
        }
    };
    (enum $name:ident: $working:ty { $($variant:ident $({ $($(#[$meta:meta])* $field:ident: $type:ty),+ })? $(($inner:ident: $holds:ty))?,)+ }) => {
        #[derive(Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub(super) enum $name {
            $($variant $({ $($(#[$meta])* $field: $type),+ })? $(($holds))?),+
        }
        impl Mirror<$working> for $name {
            fn stored(working: $working) -> Self {
                type Working = $working;
                match working {
                    $(Working::$variant $({ $($field),+ })? $(($inner))? =>
                        Self::$variant $({ $($field: Mirror::stored($field)),+ })? $((Mirror::stored($inner)))?),+
                }
            }
            fn working(self) -> $working {
                type Working = $working;
                match self {
                    $(Self::$variant $({ $($field),+ })? $(($inner))? =>
                        Working::$variant $({ $($field: $field.working()),+ })? $(($inner.working()))?),+
                }
            }
        }
    };
    (@define $name:ident { $($(#[$meta:meta])* $field:ident: $type:ty,)+ }) => {
        #[derive(Serialize, Deserialize)]
        pub(super) struct $name {
            $($(#[$meta])* pub $field: $type),+
        }
    };
}

pub(super) use mirror;
