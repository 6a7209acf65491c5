//! Numbers or tensors, as distributions and scripts take them.

use std::sync::Arc;

use burn_tensor::{Device, Tensor};

use crate::column;

/// A number, a list or rows of numbers, or a tensor of rank 1 or 2.
///
/// Where a vector is wanted, a matrix is read row by row. Where a matrix is, a vector is one row.
#[derive(Clone, Debug)]
pub struct Argument(Given);

#[derive(Clone, Debug)]
enum Given {
    Numbers { values: Arc<[f64]>, rows: usize },
    Vector(Tensor<1>),
    Matrix(Tensor<2>),
}

impl Argument {
    fn of(values: impl IntoIterator<Item = f64>, rows: usize) -> Self {
        let values = values.into_iter().collect();
        Self(Given::Numbers { values, rows })
    }

    pub(crate) fn numbers(&self) -> Option<&[f64]> {
        match &self.0 {
            Given::Numbers { values, .. } => Some(values),
            _ => None,
        }
    }

    pub(crate) fn number(&self) -> Option<f64> {
        (self.numbers()).and_then(|values| (values.len() == 1).then(|| values[0]))
    }

    pub(crate) fn dims(&self) -> [usize; 2] {
        match &self.0 {
            Given::Numbers { values, rows } => [*rows, values.len() / rows.max(&1)],
            Given::Vector(vector) => [1, vector.dims()[0]],
            Given::Matrix(matrix) => matrix.dims(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.dims().iter().product()
    }

    pub(crate) fn vector(&self, device: &Device) -> Tensor<1> {
        match &self.0 {
            Given::Numbers { values, .. } => column(values, device),
            Given::Vector(vector) => vector.clone(),
            Given::Matrix(matrix) => matrix.clone().reshape([self.len()]),
        }
    }

    pub(crate) fn matrix(&self, device: &Device) -> Tensor<2> {
        match &self.0 {
            Given::Matrix(matrix) => matrix.clone(),
            _ => self.vector(device).reshape(self.dims()),
        }
    }

    pub(crate) fn columns(&self) -> Vec<Self> {
        let [rows, columns] = self.dims();
        let one = |at: usize| match &self.0 {
            Given::Numbers { values, .. } => {
                Self::of(values[at..].iter().copied().step_by(columns), 1)
            }
            Given::Vector(vector) => vector.clone().narrow(0, at, 1).into(),
            Given::Matrix(matrix) => matrix.clone().narrow(1, at, 1).reshape([rows]).into(),
        };
        (0..columns).map(one).collect()
    }
}

/// The device of the first tensor among some arguments.
pub(crate) fn device_of<'a>(arguments: impl IntoIterator<Item = &'a Argument>) -> Device {
    let device = arguments
        .into_iter()
        .find_map(|argument| match &argument.0 {
            Given::Numbers { .. } => None,
            Given::Vector(vector) => Some(vector.device()),
            Given::Matrix(matrix) => Some(matrix.device()),
        });
    device.expect(
        "every argument is a plain number: make one a tensor, with `column` or `Scope::data`",
    )
}

/// Vectors of one length, from vectors of that length or of length 1.
pub(crate) fn broadcast(name: &str, vectors: Vec<Tensor<1>>) -> Vec<Tensor<1>> {
    let lengths: Vec<usize> = vectors.iter().map(|vector| vector.dims()[0]).collect();
    let len = lengths.iter().copied().find(|&len| len != 1).unwrap_or(1);
    assert!(
        lengths.iter().all(|length| [1, len].contains(length)),
        "the value and the arguments of `{name}` have lengths {lengths:?}: give each the same length, or 1"
    );
    let whole = |(vector, length): (Tensor<1>, usize)| {
        if length == len {
            vector
        } else {
            vector.expand([len])
        }
    };
    vectors.into_iter().zip(lengths).map(whole).collect()
}

impl From<f64> for Argument {
    fn from(value: f64) -> Self {
        Self::of([value], 1)
    }
}

impl From<i32> for Argument {
    fn from(value: i32) -> Self {
        f64::from(value).into()
    }
}

impl<T: Copy + Into<f64>> From<&[T]> for Argument {
    fn from(values: &[T]) -> Self {
        Self::of(values.iter().map(|&value| value.into()), 1)
    }
}

impl<T: Copy + Into<f64>, const N: usize> From<[T; N]> for Argument {
    fn from(values: [T; N]) -> Self {
        values.as_slice().into()
    }
}

impl<T: Copy + Into<f64>, const N: usize> From<&[T; N]> for Argument {
    fn from(values: &[T; N]) -> Self {
        values.as_slice().into()
    }
}

impl From<&Vec<f64>> for Argument {
    fn from(values: &Vec<f64>) -> Self {
        values.as_slice().into()
    }
}

impl From<&Vec<u32>> for Argument {
    fn from(values: &Vec<u32>) -> Self {
        values.as_slice().into()
    }
}

/// # Panics
/// If the rows differ in length.
impl From<&Vec<Vec<f64>>> for Argument {
    fn from(rows: &Vec<Vec<f64>>) -> Self {
        if let Some(odd) = rows.iter().position(|row| row.len() != rows[0].len()) {
            let (found, first) = (rows[odd].len(), rows[0].len());
            panic!(
                "row {} has {found} numbers, and row 1 has {first}: give every row as many",
                odd + 1
            );
        }
        Self::of(rows.iter().flatten().copied(), rows.len())
    }
}

impl From<Tensor<1>> for Argument {
    fn from(vector: Tensor<1>) -> Self {
        Self(Given::Vector(vector))
    }
}

impl From<Tensor<2>> for Argument {
    fn from(matrix: Tensor<2>) -> Self {
        Self(Given::Matrix(matrix))
    }
}

impl<const D: usize> From<&Tensor<D>> for Argument
where
    Tensor<D>: Into<Self>,
{
    fn from(tensor: &Tensor<D>) -> Self {
        tensor.clone().into()
    }
}
