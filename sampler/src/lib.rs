//! Draws from a log-density: mode, reparametrisation, NUTS and diagnostics.
