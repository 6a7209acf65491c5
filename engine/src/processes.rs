//! Gaussian processes, hidden Markov chains and differential equations, as tensor code.

use std::cell::Cell;

use burn_tensor::Tensor;

use crate::distributions::Argument;
use crate::{column, detach};

thread_local! {
    /// How often a script's steps are halved while its statements run, and whether they took any.
    static STEPS: Cell<(u32, bool)> = const { Cell::new((0, false)) };
}

/// Runs `code` with the steps of [`runge_kutta`] halved so many times, and says whether it took any.
pub(crate) fn with_halved_steps<T>(halvings: u32, code: impl FnOnce() -> T) -> (T, bool) {
    let outer = STEPS.replace((halvings, false));
    let result = code();
    (result, STEPS.replace(outer).1)
}

/// The covariance `sd² exp(−d²/2 length²)` of points at distances `d`, plus `nugget` on its diagonal.
///
/// The points are a vector, or the rows of a matrix. The nugget is a variance, for all or for each.
pub fn squared_exponential(
    points: impl Into<Argument>,
    sd: &Tensor<1>,
    length: &Tensor<1>,
    nugget: impl Into<Argument>,
) -> Tensor<2> {
    let (points, device) = (points.into(), sd.device());
    let axes = if points.dims()[0] == 1 {
        vec![points]
    } else {
        points.columns()
    };
    let size = axes[0].len();
    let squares = axes.iter().map(|axis| {
        let along = axis.vector(&device);
        (along.clone().reshape([size, 1]) - along.reshape([1, size])).square()
    });
    let squares = squares
        .reduce(|a, b| a + b)
        .expect("the points have an axis");
    let rate = (length.clone().square().recip() * -0.5).reshape([1, 1]);
    let nugget = nugget.into().vector(&device).unsqueeze_dim(1);
    (squares * rate).exp() * sd.clone().square().reshape([1, 1])
        + Tensor::eye(size, &device) * nugget
}

/// The log-likelihood of a series, summed over the paths of its hidden states.
///
/// `log_densities` has a row for each time and a column for each state. Each row of `transitions`
/// has the chances of moving from one state, and `initial` has those of starting in each.
pub fn hidden_markov(
    log_densities: Tensor<2>,
    transitions: &Tensor<2>,
    initial: impl Into<Argument>,
) -> Tensor<1> {
    // Scaling keeps logarithms out of the recursion. Any scales give the same sum, so they need no gradient.
    let top = detach(log_densities.clone().max_dim(1));
    let mut rows = (log_densities - top.clone()).exp().split(1, 0).into_iter();
    let first = initial.into().matrix(&top.device()) * rows.next().expect("the series is empty");
    let mut scales = Vec::new();
    let last = rows.fold(first, |joint, densities| {
        let scale = detach(joint.clone().sum_dim(1));
        scales.push(scale.clone());
        joint.matmul(transitions.clone()) * (densities * scale.recip())
    });
    scales.push(last.sum_dim(1));
    (Tensor::cat(scales, 0).log() + top).sum()
}

/// The solution of `y′ = slope(t, y)` from `initial` at the first of some rising `times`: a row for each.
///
/// It takes fourth-order Runge–Kutta steps of at most `longest_step`. Sampling a [`Script`](crate::Script)
/// checks them at its draws, and shortens them until halving them changes nothing. In a
/// [`Model`](crate::Model), halve the step yourself and see that the answer stays.
pub fn runge_kutta(
    initial: &Tensor<1>,
    times: &[f64],
    longest_step: f64,
    slope: impl Fn(Tensor<1>, Tensor<1>) -> Tensor<1>,
) -> Tensor<2> {
    assert!(
        times.is_sorted() && longest_step > 0.0,
        "`runge_kutta` needs rising times and a positive step"
    );
    let (halvings, _) = STEPS.get();
    STEPS.set((halvings, true));
    let (mut states, device) = (vec![initial.clone()], initial.device());
    for pair in times.windows(2) {
        let steps = ((pair[1] - pair[0]) / longest_step).ceil() * f64::from(1 << halvings);
        let step = (pair[1] - pair[0]) / steps;
        let advance = |y: Tensor<1>, done: u32| {
            let at = |share: f64| column(&[pair[0] + (f64::from(done) + share) * step], &device);
            let first = slope(at(0.0), y.clone());
            let second = slope(at(0.5), y.clone() + first.clone() * (0.5 * step));
            let third = slope(at(0.5), y.clone() + second.clone() * (0.5 * step));
            let fourth = slope(at(1.0), y.clone() + third.clone() * step);
            y + (first + (second + third) * 2.0 + fourth) * (step / 6.0)
        };
        states.push((0..steps as u32).fold(states[states.len() - 1].clone(), advance));
    }
    Tensor::stack(states, 0)
}
