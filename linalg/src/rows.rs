//! Work on each of many rows, on all cores. A few rows stay on the caller's thread, and no result
//! depends on the number of threads.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

/// The rows that are worth handing to another thread.
pub const BLOCK: usize = 1 << 14;

/// The rows from 0 to `count`.
pub fn each(count: usize) -> impl IndexedParallelIterator<Item = usize> + Clone {
    (0..count).into_par_iter().with_min_len(BLOCK)
}

/// The same rows in blocks of a fixed length.
pub fn blocks(count: usize) -> impl IndexedParallelIterator<Item = Range<usize>> {
    let starts = (0..count).into_par_iter().step_by(BLOCK);
    starts.map(move |start| start..count.min(start + BLOCK))
}

/// Each row's `value`.
pub fn map<T: Send>(count: usize, value: impl Fn(usize) -> T + Sync) -> Vec<T> {
    each(count).map(&value).collect()
}

/// The same, or the error of the first row that has one.
pub fn try_map<T: Send + Default, E>(
    count: usize,
    value: impl Fn(usize) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let first_fault = AtomicUsize::new(count);
    let values = map(count, |row| {
        let outcome = (row < first_fault.load(Relaxed)).then(|| value(row));
        if let Some(Err(_)) = outcome {
            first_fault.fetch_min(row, Relaxed);
        }
        outcome.and_then(Result::ok).unwrap_or_default()
    });
    match first_fault.into_inner() {
        row if row < count => value(row).map(|_| values),
        _ => Ok(values),
    }
}

/// The rows that pass a `test`, in order.
pub fn find(count: usize, test: impl Fn(usize) -> bool + Sync) -> Vec<usize> {
    each(count).filter(|&row| test(row)).collect()
}

/// Several sums over the rows at once.
pub fn sums<const N: usize>(count: usize, terms: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
    let add = |total: [f64; N], terms: [f64; N]| std::array::from_fn(|at| total[at] + terms[at]);
    let of_blocks = blocks(count).map(|rows| rows.map(&terms).fold([0.0; N], add));
    of_blocks
        .collect::<Vec<_>>()
        .into_iter()
        .fold([0.0; N], add)
}

/// The sum of each row's `term`.
pub fn sum(count: usize, term: impl Fn(usize) -> f64 + Sync) -> f64 {
    sums(count, |row| [term(row)])[0]
}

/// Changes each row's value.
pub fn update<T: Send>(values: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
    let rows = values.par_iter_mut().enumerate().with_min_len(BLOCK);
    rows.for_each(|(row, value)| change(row, value));
}

/// Numbers the distinct keys in the order in which they occur. Returns the first row of each key, and each
/// row's number; or `None` if there are more than `most` keys.
pub fn classes(
    count: usize,
    most: usize,
    key: impl Fn(usize) -> u64 + Sync,
) -> Option<(Vec<usize>, Vec<u32>)> {
    fn number(known: &mut HashMap<u64, u32>, firsts: &mut Vec<usize>, key: u64, row: usize) -> u32 {
        *known.entry(key).or_insert_with(|| {
            firsts.push(row);
            firsts.len() as u32 - 1
        })
    }
    let mut codes = vec![0; count];
    let of_block = |(block, codes): (usize, &mut [u32])| {
        // Columns mostly have few values, which this small cache answers without the hash map.
        let (mut recent, mut known, mut firsts) = ([None; 1024], HashMap::new(), Vec::new());
        for (row, code) in (block * BLOCK..).zip(codes) {
            let key = key(row);
            let slot =
                &mut recent[((key ^ key >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 54) as usize];
            *code = match *slot {
                Some((cached, code)) if cached == key => code,
                _ => {
                    slot.insert((key, number(&mut known, &mut firsts, key, row)))
                        .1
                }
            };
        }
        firsts
    };
    let of_blocks: Vec<Vec<usize>> = codes
        .par_chunks_mut(BLOCK)
        .enumerate()
        .map(of_block)
        .collect();
    let (mut known, mut firsts, mut renumbered) = (HashMap::new(), Vec::new(), Vec::new());
    for rows in of_blocks {
        let whole = |row: usize| number(&mut known, &mut firsts, key(row), row);
        renumbered.push(Vec::from_iter(rows.into_iter().map(whole)));
        (firsts.len() <= most).then_some(())?;
    }
    update(&mut codes, |row, code| {
        *code = renumbered[row / BLOCK][*code as usize]
    });
    Some((firsts, codes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_are_those_of_one_thread() {
        let count = 5 * BLOCK + 7;
        let on = |threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
        };
        let [one, three] =
            [1, 3].map(|threads| on(threads).install(|| sum(count, |row| 1.0 / (1 + row) as f64)));
        assert_eq!(one, three);
        // The harmonic sum is ln n + γ + 1/2n, to within 1/n².
        let expected = (count as f64).ln() + 0.577_215_664_901_533 + 0.5 / count as f64;
        assert!((one - expected).abs() < 1e-9);
        assert_eq!(find(count, |row| row % 40_000 == 1), [1, 40_001, 80_001]);
        let key = |row: usize| if row == 70_000 { 9 } else { 5 - row as u64 % 3 };
        let (firsts, codes) = classes(count, 4, key).unwrap();
        assert_eq!(firsts, [0, 1, 2, 70_000]);
        assert!((0..count).all(|row| key(firsts[codes[row] as usize]) == key(row)));
        assert_eq!(classes(count, 3, key), None);
        let checked = |row: usize| {
            if row % 30_000 == 29_999 {
                Err(row)
            } else {
                Ok(row)
            }
        };
        assert_eq!(on(3).install(|| try_map(count, checked)), Err(29_999));
        assert_eq!(try_map(3, checked), Ok(vec![0, 1, 2]));
    }
}
