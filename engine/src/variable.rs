//! The name and shape of a parameter, or of anything else that has draws.

/// A number, a vector or an array, whose elements go row by row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Variable {
    pub(crate) name: String,
    /// Empty for one number.
    pub(crate) shape: Vec<usize>,
}

impl Variable {
    pub(crate) fn new(name: &str, shape: &[usize]) -> Self {
        Self {
            name: name.to_owned(),
            shape: if shape == [1] {
                Vec::new()
            } else {
                shape.to_vec()
            },
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// `name[1,2]` and the like.
    pub(crate) fn labels(&self) -> Vec<String> {
        if self.shape.is_empty() {
            return vec![self.name.clone()];
        }
        let label = |position: usize| {
            let mut stride = self.len();
            let index = |len: &usize| {
                stride /= len;
                (position / stride % len + 1).to_string()
            };
            format!(
                "{}[{}]",
                self.name,
                Vec::from_iter(self.shape.iter().map(index)).join(",")
            )
        };
        (0..self.len()).map(label).collect()
    }
}
