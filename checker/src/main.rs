//! Checks saved logs.

fn main() {}
