//! Runs, records and checks.

fn main() {}
