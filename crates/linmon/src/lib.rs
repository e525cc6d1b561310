//! Test a concurrent data structure for linearizability.
