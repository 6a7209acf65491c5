//! The rest of burn's operations: each must compile, and give burn's value and its derivative.

use graunt_engine::burn::ops::PadMode;
use graunt_engine::burn::{IndexingUpdateOp, activation, module, s};
use graunt_engine::linear::one_hot;
use graunt_engine::special::log_sum_exp;
use graunt_engine::{Backend, Int, Program, Tensor, column, indices};

use crate::support::{Formula, assert_close, evaluate, on, seeded, uniform};

type Expression = fn(Tensor<2>) -> Tensor<2>;

/// Positions below `bound`, in the shape of `x`.
fn places(x: &Tensor<2>, bound: usize) -> Tensor<2, Int> {
    let [rows, columns] = x.dims();
    let each = (0..rows * columns).map(|at| ((at / columns + 2 * (at % columns)) % bound) as u32);
    indices(&Vec::from_iter(each), &x.device()).reshape([rows, columns])
}

const EXPRESSIONS: [(&str, Expression); 47] = [
    ("tan", Tensor::tan),
    ("sinh", Tensor::sinh),
    ("cosh", Tensor::cosh),
    ("asin", Tensor::asin),
    ("acos", Tensor::acos),
    ("asinh", |x| (x * 30.0).asinh()),
    ("acosh", |x| (x + 2.1).acosh()),
    ("atanh", Tensor::atanh),
    ("atan2", |x| x.clone().atan2(x.flip([0]) + 0.1)),
    ("hypot", |x| x.clone().hypot(x.flip([1]))),
    ("remainder", |x| {
        (x.clone() * 9.0).remainder(x.flip([0]) * 3.0 + 0.1)
    }),
    ("remainder of a number", |x| x * 9.0 % 2.0),
    ("whole quotient", |x| {
        x.clone() * ((x * 99.0).int() / 7).float()
    }),
    ("leaky_relu", |x| activation::leaky_relu(x, 0.25)),
    ("prelu", |x| {
        activation::prelu(x.clone(), x.slice([0..1, 0..1]).reshape([1]))
    }),
    ("gelu", activation::gelu),
    ("hard_sigmoid", |x| activation::hard_sigmoid(x, 2.0, 0.5)),
    ("softmin", |x| activation::softmin(x, 1)),
    ("quiet_softmax", |x| activation::quiet_softmax(x, 0)),
    ("softplus", |x| activation::softplus(x, 2.0)),
    ("silu and mish", |x| activation::silu(activation::mish(x))),
    ("elu and selu", |x| {
        activation::selu(activation::elu(x, 0.5))
    }),
    ("softsign and shrink", |x| {
        activation::softsign(activation::soft_shrink(x, 0.25))
    }),
    ("cumprod", |x| (x + 1.5).cumprod(0).cumprod(1).log()),
    ("cummax", |x| x.cummax(0)),
    ("cummin", |x| x.cummin(1)),
    ("max_abs", |x| {
        x.clone().max_abs_dim(1) + x.max_abs().unsqueeze()
    }),
    ("argmax", |x| {
        x.clone().argmax(0).float() * x.clone() + x.argmin(1).float()
    }),
    ("max with indices", |x| {
        let (top, at) = x.max_dim_with_indices(1);
        top * at.float()
    }),
    ("all and any", |x| {
        let mask = x.clone().greater_elem(-0.5);
        x * mask.clone().all_dim(0).float() + mask.any().float().unsqueeze()
    }),
    ("eye", |x| {
        x.clone()
            .matmul(Tensor::eye(x.dims()[1], &x.device()) + 0.5)
    }),
    ("one_hot", |x| {
        let (places, classes) = (indices(&[2, 0, 1, 2, 2], &x.device()), x.dims()[0]);
        let filled = places
            .clone()
            .one_hot_fill::<2>(classes, 2.0, 0.5, -1)
            .float();
        (one_hot(2 - places, classes) + filled).matmul(x)
    }),
    ("triangles", |x| x.clone().tril(0) - x.triu(1).square()),
    ("gather", |x| x.clone().gather(1, places(&x, 3))),
    ("scatter", |x| {
        x.clone()
            .scatter(0, places(&x, 2), x.square(), IndexingUpdateOp::Add)
    }),
    ("assignment", |x| {
        x.clone().scatter(
            0,
            places(&x, x.dims()[0]),
            x.square(),
            IndexingUpdateOp::Assign,
        )
    }),
    ("stepped assignment", |x| {
        x.clone()
            .slice_assign(s![..;2, ..], x.slice(s![..;2, ..]).exp())
    }),
    ("unfold", |x| {
        x.unfold::<3, _>(0, 2, 1).prod_dim(2).squeeze_dim(2)
    }),
    ("constant padding", |x| {
        x.pad([(1, 0), (2, 1)], PadMode::Constant(0.5))
    }),
    ("reflected padding", |x| {
        x.pad([(2, 1), (0, 2)], PadMode::Reflect)
    }),
    ("edge padding", |x| x.pad([(1, 3), (2, 0)], PadMode::Edge)),
    ("cross", |x| {
        x.clone()
            .narrow(1, 0, 3)
            .cross(x.flip([0]).exp().narrow(1, 0, 3), 1)
    }),
    ("linear", |x| {
        module::linear(
            x.clone(),
            x.clone().transpose(),
            Some(x.sum_dim(1).flatten(0, 1)),
        )
    }),
    ("variance", |x| x.var(0)),
    ("covariance", |x| x.cov(0, 1)),
    ("log_sum_exp", |x| log_sum_exp(x * 50.0, 1)),
    ("dot", |x| {
        x.clone()
            .flatten::<1>(0, 1)
            .dot(x.exp().flatten(0, 1))
            .unsqueeze()
    }),
];

/// burn's own derivatives of some of these are approximate or missing, so its values are differenced.
#[test]
fn each_compiles_and_agrees_with_burn() {
    let mut faults = Vec::new();
    for (name, expression) in EXPRESSIONS {
        for [rows, columns] in [[3, 4], [7, 3], [5, 6]] {
            let total = move |x: Tensor<1>| {
                let result = expression(x.reshape([rows, columns])).flatten::<1>(0, 1);
                let weights = uniform(&mut seeded(2), result.dims()[0]);
                (column(&weights, &result.device()) * result).sum()
            };
            let compare = move || {
                let position = uniform(&mut seeded(rows as u64), rows * columns);
                let found = evaluate(
                    &on(&Formula::of(rows * columns, total), Backend::Fused),
                    &position,
                );
                let mut device = graunt_engine::Device::flex();
                let _ = device.configure(graunt_engine::burn::FloatDType::F64);
                let moved = |at: usize, step: f64| {
                    let mut position = position.clone();
                    position[at] += step;
                    total(column(&position, &device)).into_scalar::<f64>()
                };
                let slopes =
                    (0..position.len()).map(|at| (moved(at, 1e-6) - moved(at, -1e-6)) / 2e-6);
                assert!(
                    (found.0 - moved(0, 0.0)).abs() < 1e-12 * found.0.abs().max(1.0),
                    "{name}"
                );
                assert_close(&found, &(moved(0, 0.0), slopes.collect()), 1e-6, name);
            };
            faults.extend(
                std::panic::catch_unwind(compare)
                    .err()
                    .map(|_| (name, rows)),
            );
        }
    }
    assert_eq!(faults, []);
}

#[test]
fn nan_in_extremes_follows_burn() {
    type Extreme = fn(Tensor<1>) -> Tensor<1>;
    let extremes: [Extreme; 10] = [
        Tensor::max,
        Tensor::min,
        Tensor::max_abs,
        |x| x.max_dim(0),
        |x| x.argmax(0).float(),
        |x| x.cummax(0).narrow(0, 1, 1),
        |x| x.cummin(0).narrow(0, 4, 1),
        |x| x.clone().max_pair(x.flip([0])).narrow(0, 0, 1),
        |x| x.clone().min_pair(x.flip([0])).narrow(0, 0, 1),
        |x| x.clamp(-0.5, 0.5).clamp_min(0.0).narrow(0, 0, 1),
    ];
    for (number, extreme) in extremes.into_iter().enumerate() {
        let model = Formula::of(6, extreme);
        let posteriors = [Backend::Fused, Backend::Flex].map(|backend| on(&model, backend));
        for at in 0..6 {
            let mut position = uniform(&mut seeded(3), 6);
            position[at] = f64::NAN;
            let [fused, eager] = posteriors.each_ref().map(|own| evaluate(own, &position).0);
            assert!(
                fused == eager || fused.is_nan() && eager.is_nan(),
                "{number}, {at}: {fused} against {eager}"
            );
        }
    }
}

#[test]
fn the_extreme_of_a_long_vector_compiles() {
    let len = 50_001;
    let program =
        Program::compile(len, |_, x| Tensor::cat(vec![x.clone().max(), x.min()], 0)).unwrap();
    let (mut values, mut found) = (uniform(&mut seeded(4), len), [0.0; 2]);
    (values[len - 1], values[12_500]) = (2.0, -3.0);
    program.runner().run(&values, &mut found);
    assert_eq!(found, [2.0, -3.0]);
}
