//! Neighbour graphs and their sparse precision matrices.
