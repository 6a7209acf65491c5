//! The native part of the Python package: `graunt-faces`, with Python's types.

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use faces::{Face, Values};
    use pyo3::buffer::PyBuffer;
    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;
    use pyo3::types::PyByteArray;

    /// A column from `(kind, array, levels)`.
    fn values(column: &Bound<'_, PyAny>) -> PyResult<Values> {
        let (kind, array, levels): (String, Bound<'_, PyAny>, Vec<String>) = column.extract()?;
        let numbers = || PyBuffer::<f64>::get(&array)?.to_vec(column.py());
        Ok(match kind.as_str() {
            "numbers" => Values::Numbers(numbers()?),
            "days" => Values::Days(numbers()?),
            "dates" => Values::Dates(numbers()?),
            _ => Values::Coded {
                codes: PyBuffer::<u32>::get(&array)?.to_vec(column.py())?,
                levels,
                is_factor: kind == "factor",
            },
        })
    }

    #[pyfunction]
    fn lend(source: &str, names: Vec<String>) -> String {
        faces::lend(source, names)
    }

    #[pyfunction]
    fn wanted(frame: &str) -> Option<usize> {
        faces::wanted(frame)
    }

    #[pyfunction]
    fn supply(frame: &str, column: &Bound<'_, PyAny>) -> PyResult<()> {
        let values = values(column)?;
        column.py().detach(|| faces::supply(frame, values));
        Ok(())
    }

    #[pyfunction]
    fn start(task: &str, keywords: &str) -> String {
        faces::start(Face::Python, task, keywords)
    }

    #[pyfunction]
    fn schemas() -> String {
        faces::schemas().to_string()
    }

    #[pyfunction]
    fn poll(run: &str) -> String {
        faces::poll(run)
    }

    #[pyfunction]
    fn numbers<'py>(
        python: Python<'py>,
        run: &str,
        number: usize,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let numbers = faces::numbers(run, number);
        PyByteArray::new_with(python, size_of_val(&numbers[..]), |bytes| {
            for (word, number) in bytes.as_chunks_mut().0.iter_mut().zip(numbers) {
                *word = number.to_ne_bytes();
            }
            Ok(())
        })
    }

    #[pyfunction]
    fn pack(fit: &str) -> PyResult<Vec<u8>> {
        faces::pack(fit).map_err(|error| PyValueError::new_err(error.to_string()))
    }

    #[pyfunction]
    fn revive(packed: &[u8]) -> PyResult<String> {
        faces::revive("", packed).map_err(|error| PyValueError::new_err(error.to_string()))
    }

    #[pyfunction]
    fn cancel(run: &str) {
        faces::cancel(run);
    }

    #[pyfunction]
    fn release(handle: &str) {
        faces::release(handle);
    }

    #[pyfunction]
    fn command(python: Python<'_>, words: Vec<OsString>) -> u8 {
        python.detach(|| faces::command(words))
    }
}
