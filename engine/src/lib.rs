//! Value and gradient of a burn log-density, on any backend.
