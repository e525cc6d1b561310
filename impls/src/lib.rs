//! Correct and faulty concurrent structures.
