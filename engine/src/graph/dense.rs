//! Dense linear algebra as nodes: each makes a table from two others, or from data.

use linalg::{Form, Routine};

use super::{Column, Graph, Id, Op, Selection};

/// A table or a column of data, read as a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Matrix {
    pub(crate) entries: Id,
    pub(crate) form: Form,
}

impl Matrix {
    fn transposed(self) -> Self {
        Self {
            form: self.form.transposed(),
            ..self
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Dense {
    pub(crate) routine: Routine,
    pub(crate) operands: [Matrix; 2],
    pub(crate) form: Form,
}

impl Dense {
    pub(crate) fn forms(&self) -> [Form; 3] {
        [self.operands[0].form, self.operands[1].form, self.form]
    }
}

impl Graph {
    /// A vector as a matrix. Data stay where they are, so that no run copies them.
    pub(crate) fn matrix(&mut self, vector: Id, form: Form) -> Matrix {
        let entries = match self.op(vector) {
            Op::Data(_) => vector,
            _ => self.store(vector, form.entries()),
        };
        Matrix { entries, form }
    }

    /// The result of a routine, as a vector.
    pub(crate) fn dense(&mut self, routine: Routine, operands: [Matrix; 2], form: Form) -> Id {
        let len = form.entries();
        let dense = Dense {
            routine,
            operands,
            form,
        };
        if let [Op::Data(a), Op::Data(b)] = operands.map(|matrix| self.op(matrix.entries)) {
            let mut result = vec![0.0; len];
            routine.run(dense.forms(), a.values(), b.values(), &mut result);
            return self.data(Column::from_fn(len, |row| result[row]));
        }
        let table = self.node(Op::Dense(Box::new(dense)), len);
        self.read(table, &Selection::Range { start: 0, len })
    }

    /// The derivative in the first or the second operand, given the result and the derivative in it.
    pub(super) fn dense_adjoint(&mut self, dense: &Dense, tables: [Id; 2], first: bool) -> Id {
        let ([a, b], form) = (dense.operands, dense.form);
        let [result, adjoint] = tables.map(|entries| Matrix { entries, form });
        let reversed = match (dense.routine, first) {
            (Routine::Product, true) => {
                return self.dense(Routine::Product, [adjoint, b.transposed()], a.form);
            }
            (Routine::Product, false) => {
                return self.dense(Routine::Product, [a.transposed(), adjoint], b.form);
            }
            (Routine::Cholesky, true) => {
                return self.dense(Routine::CholeskyAdjoint, [result, adjoint], a.form);
            }
            (Routine::Cholesky, false) => return self.constant(0.0),
            (Routine::Solve, _) => Routine::SolveTransposed,
            (Routine::SolveTransposed, _) => Routine::Solve,
            (other, _) => unreachable!("{other:?} is never differentiated"),
        };
        let in_b = self.dense(reversed, [a, adjoint], b.form);
        if !first {
            return in_b;
        }
        let in_b = self.matrix(in_b, b.form);
        let factors = match dense.routine {
            Routine::Solve => [in_b, result.transposed()],
            _ => [result, in_b.transposed()],
        };
        self.dense(Routine::NegativeLowerProduct, factors, a.form)
    }
}
