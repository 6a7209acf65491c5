//! One parameter's chains: trace, ranks and density, side by side.

use super::Axis;
use super::axis::Scale;
use super::canvas::{Canvas, render, title_height};
use super::colour::{self, GREY, faded};
use super::frame::{Frame, PAGE};

const WIDTH: f64 = 1.3 * PAGE.0;
const HEIGHT: f64 = 200.0;
const RANK_BINS: usize = 20;
/// Longer traces are thinned.
const MOST_POINTS: usize = 500;

/// The trace, rank and density plots of one parameter, with a colour for each chain.
#[derive(Clone, Debug, Default)]
pub struct Chains {
    /// The heading, usually the parameter's name.
    pub title: String,
    /// The draws of each chain.
    pub chains: Vec<Vec<f64>>,
}

impl Chains {
    /// The figure.
    pub fn svg(&self) -> Canvas {
        let axis = Axis::new("Value");
        let mut chains = self.chains.clone();
        (chains.iter_mut()).for_each(|chain| chain.retain(|&draw| axis.shows(draw)));
        chains.retain(|chain| !chain.is_empty());
        let mut pooled = chains.concat();
        pooled.sort_by(f64::total_cmp);
        let top = title_height(&self.title) - 4.0;
        let panel = |from: f64, to: f64| [(from * WIDTH, top), (to * WIDTH, HEIGHT)];
        render((WIDTH, HEIGHT), &self.title, |canvas| {
            draw_traces(canvas, panel(0.0, 0.4), &chains, &axis);
            draw_ranks(canvas, panel(0.39, 0.71), &chains, &pooled);
            draw_densities(canvas, panel(0.70, 1.0), &chains, &pooled, &axis);
        })
    }
}

type Panel = [(f64, f64); 2];

/// Draws a panel's axes, and returns its frame.
fn framed<'a>(canvas: &mut Canvas, x: Scale<'a>, y: Scale<'a>, panel: Panel) -> Frame<'a> {
    let frame = Frame::new(x, y, panel[0], panel[1]);
    frame.draw_y_axis(canvas);
    frame.draw_x_axis(canvas);
    frame
}

fn draw_traces(canvas: &mut Canvas, panel: Panel, chains: &[Vec<f64>], axis: &Axis) {
    let draws = Axis::new("Draw").including(0.0);
    let x = draws.tight(chains.iter().map(|chain| chain.len() as f64));
    let y = axis.padded(chains.iter().flatten().copied(), []);
    let frame = framed(canvas, x, y, panel);
    for (index, chain) in chains.iter().enumerate() {
        let kept = chain
            .iter()
            .enumerate()
            .step_by(chain.len().div_ceil(MOST_POINTS));
        canvas.line(
            kept.map(|(draw, &value)| frame.at(draw as f64, value)),
            faded(colour::series(index), 0.6),
            0.6,
        );
    }
}

/// Each chain's share of its draws in each bin of the pooled ranks. Chains that mix are level.
fn draw_ranks(canvas: &mut Canvas, panel: Panel, chains: &[Vec<f64>], pooled: &[f64]) {
    let histogram = |chain: &Vec<f64>| {
        let mut shares = [0.0; RANK_BINS];
        for draw in chain {
            shares[pooled.partition_point(|other| other < draw) * RANK_BINS / pooled.len()] +=
                1.0 / chain.len() as f64;
        }
        shares
    };
    let histograms: Vec<_> = chains.iter().map(histogram).collect();
    let level = 1.0 / RANK_BINS as f64;
    let ranks = Axis::new("Rank in all chains").percent();
    let shares = Axis::new("Share").percent().including(0.0);
    let y = shares.padded(
        histograms.iter().flatten().copied().chain([2.0 * level]),
        [],
    );
    let frame = framed(canvas, ranks.tight([0.0, 1.0]), y, panel);
    canvas.dashed(
        &[frame.at(0.0, level), frame.at(1.0, level)],
        GREY,
        1.0,
        4.0,
    );
    for (index, histogram) in histograms.iter().enumerate() {
        let steps = histogram.iter().enumerate().flat_map(|(bin, &share)| {
            [bin, bin + 1].map(|edge| frame.at(edge as f64 * level, share))
        });
        canvas.line(steps, colour::series(index), 1.1);
    }
}

/// Gaussian kernel estimates, with Silverman's bandwidth from the interquartile range.
fn draw_densities(
    canvas: &mut Canvas,
    panel: Panel,
    chains: &[Vec<f64>],
    pooled: &[f64],
    axis: &Axis,
) {
    let x = axis.tight(pooled.iter().copied());
    let grid: Vec<f64> = (0..=100)
        .map(|step| x.value_at(f64::from(step) / 100.0))
        .collect();
    let estimate = |chain: &Vec<f64>| {
        let spread = (pooled[pooled.len() * 3 / 4] - pooled[pooled.len() / 4]) / 1.34;
        let bandwidth = (0.9 * spread * (chain.len() as f64).powf(-0.2)).max(grid[1] - grid[0]);
        let kernel = |at: f64| {
            chain
                .iter()
                .map(|draw| (-0.5 * ((at - draw) / bandwidth).powi(2)).exp())
                .sum::<f64>()
        };
        let total = chain.len() as f64 * bandwidth * std::f64::consts::TAU.sqrt();
        grid.iter()
            .map(|&at| kernel(at) / total)
            .collect::<Vec<_>>()
    };
    let densities: Vec<_> = chains.iter().map(estimate).collect();
    let heights = Axis::new("Density").including(0.0);
    let y = heights.padded(densities.iter().flatten().copied(), []);
    let frame = framed(canvas, x, y, panel);
    for (index, density) in densities.iter().enumerate() {
        canvas.line(
            grid.iter()
                .zip(density)
                .map(|(&at, &height)| frame.at(at, height)),
            colour::series(index),
            1.2,
        );
    }
}
