//! Users' files as typed columns, with errors that name the cell.
