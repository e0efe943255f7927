//! Help with testing jobs, without sleeping and without a cluster.
//!
//! A [`Harness`] feeds a job one event at a time and moves its watermark and clock by hand.
//! [`check_job`] shows that a job's answer depends neither on its workers nor on a restart.

mod consistency;
mod harness;

pub use consistency::{check_job, check_job_by};
pub use harness::Harness;
