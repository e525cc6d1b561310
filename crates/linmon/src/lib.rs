//! Test a concurrent data structure for linearizability.

mod handle;
mod request;
mod team;
mod traits;

pub use handle::Handle;
pub use linmon_history::Kind;
pub use team::Team;
pub use traits::{
    ConcurrentBag, ConcurrentBoundedQueue, ConcurrentMap, ConcurrentMultiset,
    ConcurrentPriorityQueue, ConcurrentQueue, ConcurrentRegister, ConcurrentSet, ConcurrentStack,
    Peek,
};
