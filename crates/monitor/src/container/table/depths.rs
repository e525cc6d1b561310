//! How many spans lie over each cell, as spans are removed: a segment tree of minima.

use super::life::Span;

/// Lifts a cell that has nothing more to report above any real depth.
const RETIRED: i64 = 1 << 40;

/// Reports each cell once when at most one span lies over it, and once more when none does.
pub(super) struct Depths {
    /// A cell's depth is the sum along its path from the root, node 1. Below the root, the lesser
    /// of two siblings is always 0, so the root is the least depth, and zeros lead to its cell.
    tree: Vec<i64>,
    leaves: usize,
    /// These cells are held one deeper than they are, so that they come up again when bare.
    reported: Vec<bool>,
}

impl Depths {
    pub(super) fn new(cells: usize, spans: impl Iterator<Item = Span>) -> Self {
        let leaves = (cells + 1).next_power_of_two();
        let mut tree = vec![0; 2 * leaves];
        for span in spans {
            tree[leaves + span.start as usize] += 1;
            tree[leaves + span.end as usize] -= 1;
        }
        for leaf in leaves + 1..leaves + cells {
            tree[leaf] += tree[leaf - 1];
        }
        tree[leaves + cells..].fill(RETIRED);
        let mut depths = Self { tree, leaves, reported: vec![false; cells] };
        (1..leaves).rev().for_each(|node| _ = depths.pull_up(node));
        depths
    }

    pub(super) fn remove(&mut self, span: Span) {
        let (first, last) =
            (self.leaves + span.start as usize, self.leaves + span.end as usize - 1);
        let (mut left, mut right) = (first, last + 1);
        while left < right {
            self.tree[left] -= (left % 2) as i64;
            self.tree[right - 1] -= (right % 2) as i64;
            (left, right) = (left.div_ceil(2), right / 2);
        }
        let (mut left, mut right) = (first / 2, last / 2);
        while left > 0 {
            self.pull_up(left);
            self.pull_up(right);
            (left, right) = (left / 2, right / 2);
        }
    }

    /// A cell with something to report, and the depth, 1 or 0, that it has come down to.
    pub(super) fn next_shallow(&mut self) -> Option<(u32, usize)> {
        if self.tree[1] > 1 {
            return None;
        }
        let mut node = 1;
        while node < self.leaves {
            node = 2 * node + usize::from(self.tree[2 * node] != 0);
        }
        let cell = node - self.leaves;
        let is_bare = std::mem::replace(&mut self.reported[cell], true);
        self.tree[node] += if is_bare { RETIRED } else { 1 };
        while node > 1 && self.pull_up(node / 2) {
            node /= 2;
        }
        Some((cell as u32, usize::from(!is_bare)))
    }

    /// Moves the lesser of a node's children into the node, and says whether that changed it.
    fn pull_up(&mut self, node: usize) -> bool {
        let least = self.tree[2 * node].min(self.tree[2 * node + 1]);
        self.tree[2 * node] -= least;
        self.tree[2 * node + 1] -= least;
        self.tree[node] += least;
        least != 0
    }
}
