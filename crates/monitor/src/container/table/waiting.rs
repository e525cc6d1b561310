//! Spans that wait for any one of their cells: a segment tree of their ends, in order of start.

use super::life::Span;

pub(super) struct Waiting {
    /// For each cell, how many spans start at or before it.
    started: Vec<u32>,
    /// The latest end under each node; the leaves are the second half. A taken span ends at 0.
    ends: Vec<u32>,
    names: Vec<u32>,
}

impl Waiting {
    pub(super) fn new(cells: usize, mut spans: Vec<(Span, u32)>) -> Self {
        spans.sort_unstable_by_key(|(span, _)| span.start);
        let mut started = vec![0; cells];
        spans.iter().for_each(|(span, _)| started[span.start as usize] += 1);
        for cell in 1..cells {
            started[cell] += started[cell - 1];
        }
        let leaves = (spans.len() + 1).next_power_of_two();
        let mut ends = vec![0; 2 * leaves];
        ends[leaves..].iter_mut().zip(&spans).for_each(|(end, (span, _))| *end = span.end);
        for node in (1..leaves).rev() {
            ends[node] = ends[2 * node].max(ends[2 * node + 1]);
        }
        Self { started, ends, names: spans.into_iter().map(|(_, name)| name).collect() }
    }

    /// Takes out a span that holds `cell`, and gives its name.
    pub(super) fn take_over(&mut self, cell: u32) -> Option<u32> {
        let leaves = self.ends.len() / 2;
        // The left siblings on the way up from a leaf hold exactly the leaves before it.
        let boundary = leaves + self.started[cell as usize] as usize;
        let path = std::iter::successors(Some(boundary), |node| Some(node / 2));
        let mut earlier = path.take_while(|&node| node > 1).filter(|node| node % 2 == 1);
        let mut node = earlier.find(|node| self.ends[node - 1] > cell)? - 1;
        while node < leaves {
            node = 2 * node + usize::from(self.ends[2 * node] <= cell);
        }
        let name = self.names[node - leaves];
        self.ends[node] = 0;
        while node > 1 {
            node /= 2;
            let latest = self.ends[2 * node].max(self.ends[2 * node + 1]);
            if std::mem::replace(&mut self.ends[node], latest) == latest {
                break;
            }
        }
        Some(name)
    }
}
