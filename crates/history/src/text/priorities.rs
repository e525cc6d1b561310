//! Makes one value of a value and the priority beside it.
//!
//! A monitor orders values, and knows no ties between different ones. So an item becomes the list
//! `[priority, value]` if no other has its priority, which loses nothing. Items that share one may
//! leave in any order, and all become `[priority]`. That could hide an item that leaves before it
//! came in, or more often, so such an item keeps its value, and is a violation by itself.

use std::collections::BTreeMap;

use super::{batch::Batch, literal::Literal};
use crate::{Action, Stamp, renumbering::Sort};

/// When an item was pushed, popped and seen.
#[derive(Default)]
struct Uses {
    push_calls: Vec<Stamp>,
    pop_returns: Vec<Stamp>,
    peek_returns: Vec<Stamp>,
}

impl Uses {
    fn is_out_before_in(&mut self) -> bool {
        self.push_calls.sort();
        self.pop_returns.sort();
        let is_early = |nth, end: &Stamp| self.push_calls.get(nth).is_none_or(|call| end < call);
        self.pop_returns.iter().enumerate().any(|(nth, end)| is_early(nth, end))
            || self.peek_returns.iter().any(|end| is_early(0, end))
    }
}

/// Replaces the listed values of `batch`, whose stamps are in their final order. Says whether
/// some items share a priority.
pub(super) fn attach(batch: &mut Batch) -> Result<bool, String> {
    let values = &batch.literals[Sort::Value as usize];
    let mut beside = vec![None; values.len()];
    // For each value its priority, unless it has several.
    let mut usual = BTreeMap::new();
    for (place, priority) in &batch.priorities {
        beside[*place] = Some(priority);
        usual.entry(&values[*place]).or_insert(Some(priority)).take_if(|other| *other != priority);
    }
    let item = |place: usize| {
        let value = &values[place];
        let priority = beside[place].or_else(|| usual.get(value).copied().flatten());
        priority.map(|priority| (priority, value))
    };
    let mut items = BTreeMap::<_, Uses>::new();
    for operation in &batch.operations {
        let Some(place) = operation.action.value().map(|value| value.get() as usize) else {
            continue;
        };
        let is_push = matches!(operation.action, Action::Push(_) | Action::BatchPush(..));
        let Some(item) = item(place) else {
            if is_push || usual.contains_key(&values[place]) {
                return Err(format!(
                    "a row has no \"priority\" for {}, as others do",
                    values[place]
                ));
            }
            continue;
        };
        let uses = items.entry(item).or_default();
        match operation.action {
            _ if is_push => uses.push_calls.push(operation.call),
            Action::Pop(_) | Action::BatchPop(..) => uses.pop_returns.push(operation.returned),
            Action::Peek(_) => uses.peek_returns.push(operation.returned),
            _ => {}
        }
    }
    let mut sound = BTreeMap::<_, Vec<_>>::new();
    for (&(priority, value), uses) in &mut items {
        if !uses.is_out_before_in() {
            sound.entry(priority).or_default().push(value);
        }
    }
    sound.retain(|_, values| values.len() > 1);
    let is_shared =
        |priority, value| sound.get(priority).is_some_and(|all| all.binary_search(&value).is_ok());
    let attached = (0..values.len()).map(|place| match item(place) {
        Some((priority, value)) if is_shared(priority, value) => [priority.clone()].into(),
        Some((priority, value)) => [priority.clone(), value.clone()].into(),
        // No row put it in.
        None => [Literal::Json("null".into()), values[place].clone()].into(),
    });
    let (attached, is_any_shared) = (attached.map(Literal::List).collect(), !sound.is_empty());
    batch.literals[Sort::Value as usize] = attached;
    Ok(is_any_shared)
}
