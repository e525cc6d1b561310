//! The stack rule with peeks in O(n log n), however many operations overlap (Lee and Mathur).
//!
//! Count the stays over each gap, and let each operation wait. One is served when a gap in it is
//! left with no stay, or with that of its own value alone. A value whose operations are all served
//! is taken out, which lowers the counts.

use super::{
    depths::Depths,
    life::{Gap, Life, NEVER, Span},
    lives::Lives,
    waiting::Waiting,
};

/// The values that can never be taken out. None, if the order is right.
pub(super) fn stuck(lives: &Lives) -> Vec<Life> {
    let staying: Vec<&Life> = lives.values.iter().filter(|life| !life.stay().is_empty()).collect();
    let cells = Cells::new(lives.gaps(), &staying);

    // Each operation waits for a bare cell, and for a cell of its own stay with no other stay.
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
    fn touching(&self, span: Span) -> Span {
        let last = (span.end as usize).min(self.0.len()) - 1;
        Span { start: self.0[span.start as usize], end: self.0[last] + 1 }
    }
}
