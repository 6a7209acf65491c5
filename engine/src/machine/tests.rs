//! The narrower instruction sets against the widest, which the crate's other tests check.

use burn_tensor::{Device, Tensor};
use pulp::Arch;

use super::Workspace;
use crate::lower::lower;
use crate::plan::Plan;
use crate::special::{exprel, softplus};
use crate::{column, indices};

fn plan(rows: usize) -> Plan {
    let build = |device: &Device, input: Tensor<1>| {
        let data: Vec<f64> = (0..rows)
            .map(|row| (row as f64).sin() * 0.9f64.powi(row as i32 % 97))
            .collect();
        let levels: Vec<u32> = (0..rows)
            .map(|row| if row < 128 { 2 } else { row as u32 % 5 })
            .collect();
        let z = input.clone().select(0, indices(&levels, device))
            * column(&data, device)
            * input.clone().narrow(0, 4, 1);
        let terms = exprel(z.clone())
            + z.clone().exp() * softplus(z.clone() * 500.0)
            + (z.clone().abs() + 0.1).log();
        (terms + z.clamp_min(0.0).sin() / (input.cumsum(0).square().sum() + 1.0)).sum()
    };
    let mut lowered = lower(5, &build).unwrap();
    let gradient = lowered.graph.gradient(lowered.output, lowered.input);
    Plan::new(&lowered.graph, lowered.input, &[lowered.output, gradient])
}

#[test]
fn every_instruction_set_gives_the_same_answer() {
    let narrower = [
        Some(Arch::Scalar),
        #[cfg(target_arch = "x86_64")]
        pulp::x86::V3::try_new().map(Arch::V3),
    ];
    for rows in [5, 31, 150, 1003] {
        let plan = plan(rows);
        let run = |instruction_set| {
            let mut workspace = Workspace::new(&plan);
            workspace.scratch[0].instruction_set = instruction_set;
            workspace
                .input()
                .copy_from_slice(&[0.1, -0.7, 1.3, 0.4, 2.0]);
            workspace.run();
            [workspace.output(0), workspace.output(1)].concat()
        };
        let expected = run(Arch::new());
        for instruction_set in narrower.into_iter().flatten() {
            for (found, expected) in run(instruction_set).iter().zip(&expected) {
                assert!(
                    (found - expected).abs() <= 1e-12 * expected.abs(),
                    "{instruction_set:?}, {rows} rows: {found} against {expected}"
                );
            }
        }
    }
}
