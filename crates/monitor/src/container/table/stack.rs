//! The stack rule with peeks: repeatedly take out a value that can be at the bottom.
//!
//! It can if each of its operations has a gap outside the stays of all the others. Neither value
//! here can:
//!
//! ```text
//! |-push 1-|===========stay of 1===========|-pop 1-|
//!             |-push 2-|=====stay of 2=====|-pop 2-|
//!                          |-peek 1-|
//! ```
//!
//! Count the stays that cover each gap. An operation is *served* once a gap in its span is covered
//! by no stay, or only by the stay of its own value. A value whose operations are all served is
//! taken out, which lowers the counts. That takes O(n log n), however many operations overlap.

use super::lives::{Gap, Gaps, Life, Lives, NEVER};
use crate::sort::sort_by_number;

pub(super) fn check(lives: &Lives) -> Result<(), Vec<Life>> {
    let stuck = stuck(lives);
    if stuck.is_empty() { Ok(()) } else { Err(thinned(stuck)) }
}

/// The values that can never be taken out. None, if the order is right.
fn stuck(lives: &Lives) -> Vec<Life> {
    let staying: Vec<&Life> = lives.values.iter().filter(|life| !life.stay().is_empty()).collect();
    let cells = Cells::new(lives.gaps(), &staying);

    // An operation is served by a cell that no stay covers (a *bare* cell), or by a cell that only
    // its own value's stay covers.
    let (mut owners, mut for_bare, mut for_alone) = (Vec::new(), Vec::new(), Vec::new());
    let mut unserved = vec![0_u32; staying.len()];
    for (owner, life) in staying.iter().enumerate() {
        let pop = (life.pop.end != NEVER).then_some(life.pop);
        for span in lives.peeks(life).chain([life.push]).chain(pop) {
            let (operation, own) = (owners.len() as u32, span.within(life.stay()));
            for_bare.push((cells.touching(span), operation));
            for_alone.extend((!own.is_empty()).then(|| (cells.touching(own), operation)));
            owners.push(Some(owner as u32));
            unserved[owner] += 1;
        }
    }
    let mut waiting = [for_bare, for_alone].map(|spans| Waiting::new(cells.count(), spans));

    let mut depths = Depths::new(cells.count(), staying.iter().map(|l| cells.touching(l.stay())));
    while let Some((cell, depth)) = depths.next_shallow() {
        while let Some(operation) = waiting[depth].take_over(cell) {
            let Some(owner) = owners[operation as usize].take() else { continue };
            unserved[owner as usize] -= 1;
            if unserved[owner as usize] == 0 {
                depths.remove(cells.touching(staying[owner as usize].stay()));
            }
        }
    }
    staying.into_iter().zip(unserved).filter(|(_, left)| *left > 0).map(|(l, _)| *l).collect()
}

/// Fewer values that are still stuck: the last run of overlapping stays, without the closed values
/// whose stays lie within another closed one. A value is *closed* if its pop returns before the
/// last pop is called.
fn thinned(mut stuck: Vec<Life>) -> Vec<Life> {
    sort_by_number(&mut stuck, |life| life.stay().start);
    let last_pop_call = stuck.iter().map(|life| life.pop.start).fold(0, Gap::max);
    let mut thinned = Vec::new();
    let (mut run_end, mut closed_end) = (0, 0);
    for life in stuck {
        let stay = life.stay();
        if stay.start > run_end {
            thinned.clear();
        }
        run_end = run_end.max(stay.end);
        if life.pop.end >= last_pop_call {
            thinned.push(life);
        } else if stay.end > closed_end {
            closed_end = stay.end;
            thinned.push(life);
        }
    }
    thinned
}

/// The runs of gaps in which no stay starts or ends. For each gap, the number of its cell.
struct Cells(Vec<u32>);

impl Cells {
    fn new(gaps: Gap, staying: &[&Life]) -> Self {
        let mut cells = vec![0; gaps as usize];
        for edge in staying.iter().flat_map(|life| [life.stay().start, life.stay().end]) {
            if let Some(starts_cell) = cells.get_mut(edge as usize) {
                *starts_cell = 1;
            }
        }
        for gap in 1..cells.len() {
            cells[gap] += cells[gap - 1];
        }
        Self(cells)
    }

    fn count(&self) -> usize {
        self.0.last().map_or(0, |&last| last as usize + 1)
    }

    /// The cells that share a gap with `span`, which is not empty.
    fn touching(&self, span: Gaps) -> Gaps {
        let last = (span.end as usize).min(self.0.len()) - 1;
        Gaps { start: self.0[span.start as usize], end: self.0[last] + 1 }
    }
}

/// Added to the depth of a cell after its last report. It is greater than any real depth.
const RETIRED: i64 = 1 << 40;

/// How many spans lie over each cell, as spans are removed: a segment tree of minima.
///
/// It reports each cell once when at most one span lies over it, and once more when none does.
struct Depths {
    /// A cell's depth is the sum along its path from the root, node 1. Below the root, the lesser
    /// of two siblings is always 0, so the root is the least depth, and zeros lead to its cell.
    tree: Vec<i64>,
    leaves: usize,
    /// The cells that were reported once. Their stored depth is one too high, so that they are
    /// reported again when no span covers them.
    reported: Vec<bool>,
}

impl Depths {
    fn new(cells: usize, spans: impl Iterator<Item = Gaps>) -> Self {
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

    fn remove(&mut self, span: Gaps) {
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
    fn next_shallow(&mut self) -> Option<(u32, usize)> {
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

/// Spans that wait for any one of their cells: a segment tree of their ends, in order of start.
struct Waiting {
    /// For each cell, how many spans start at or before it.
    started: Vec<u32>,
    /// The latest end under each node; the leaves are the second half. A taken span ends at 0.
    ends: Vec<u32>,
    names: Vec<u32>,
}

impl Waiting {
    fn new(cells: usize, mut spans: Vec<(Gaps, u32)>) -> Self {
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
    fn take_over(&mut self, cell: u32) -> Option<u32> {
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
