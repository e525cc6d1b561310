//! The data types. Each states its operations, how to draw them, its drain, and what each becomes
//! in the history.

mod calls;
mod channel;
mod common_methods;
mod container;
mod drain;
mod keyed;
mod lock;
mod model;
mod multiset;
mod polling;
mod quota;

use std::sync::Arc;

use linmon_history::Kind;

pub(crate) use calls::OwnModel;
pub use channel::{Received, Sent, builder::Channel};
pub use keyed::Scanned;
pub use lock::{Inside, Lock};
pub use model::Dice;
pub(crate) use model::Modelled;

use crate::{error::Error, workload::DataType};

/// The data type that [`Stress::handles`](crate::Stress::handles) tests for `kind`.
pub(crate) fn of(kind: Kind) -> Result<Arc<dyn DataType>, Error> {
    use Kind::*;
    match kind {
        Stack | Queue | PriorityQueue | MinPriorityQueue | Bag => {
            Ok(Arc::new(container::Container(kind)))
        }
        Set | Map | Register => Ok(Arc::new(keyed::Keyed(kind))),
        Multiset => Ok(Arc::new(multiset::Multiset)),
        Kind::Channel => Err(Error::Team("a channel is tested by `Stress::channel`")),
        Model => Err(Error::Team("a model is tested by `Stress::model_handles`")),
        _ => Err(Error::Team("handles have no operations of this type")),
    }
}
