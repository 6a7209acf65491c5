//! Estimators of survival that assume no model.
