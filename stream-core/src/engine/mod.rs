//! The contract between the runtime and operators, for the crates of this family.
//!
//! Not part of the public API: it may change in any release.
//!
//! - [`Operator`] is the whole contract: records, watermarks, processing time, snapshots, the end
//!   of input and failure. [`NodeBuilder`] adds one to a job.
//! - [`KeyedLogic`] is what most operators implement instead. [`KeyedOperator`] runs it and gives it
//!   per-key state, timers, checkpoints, rescaling and metrics.
//! - An operator with two inputs takes [`Either`], from [`Stream::either`](crate::stream::Stream::either).
//! - [`Step`] is a stateless stage, fused with its neighbours.

mod batch;
mod context;
pub(crate) mod keyed;
mod node_builder;
mod operator;
pub(crate) mod output;
mod prefetch;

pub use batch::{AnyBatch, Batch, Mark, Record};
pub use context::OperatorContext;
pub use keyed::{InTimeOrder, KeyContext, KeyedLogic, KeyedOperator};
pub use node_builder::{Input, NodeBuilder, PerWorker};
pub use operator::Operator;
pub use output::Output;
pub(crate) use prefetch::TableOrigin;
pub use prefetch::{prefetch, prefetch_start, prefetch_values};

pub use crate::metrics::{Counter, Gauge};
pub use crate::state::{StateReader, StateWriter};
pub use crate::stream::chain::Step;
pub use crate::stream::{Either, KeySelector};
