//! Random histories and an exhaustive search.
