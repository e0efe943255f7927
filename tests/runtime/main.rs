//! Workers, clusters, checkpoints, and the ways to run a job.

mod accumulators;
mod checkpoints;
mod cluster;
mod crashes;
mod definition;
mod embedding;
mod iterate;
mod splits;
mod support;
mod upgrades;
mod workers;
