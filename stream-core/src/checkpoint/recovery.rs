//! Finds the checkpoint to resume from, and checks that it fits the job.

use std::path::Path;

use super::format::{Checkpoint, FileName, Unreadable};
use super::{CheckpointStore, Checkpoints};
use crate::graph::Plan;
use crate::runtime::JobControl;
use crate::{Error, Result};

/// Where a run begins.
#[derive(Default)]
pub(crate) struct Recovery {
    pub(crate) checkpoint: Option<Checkpoint>,
    /// The highest number used so far, by a corrupt checkpoint too.
    pub(crate) last_number: u64,
}

impl Recovery {
    pub(crate) fn load(plan: &Plan, control: &JobControl) -> Result<Self> {
        let settings = &plan.settings;
        let mut recovery = match &settings.checkpoints {
            Some(checkpoints) => newest(&*checkpoints.store, control)?,
            None => Self::default(),
        };
        if let Some(Checkpoint { job, .. }) = &recovery.checkpoint
            && let Some(Checkpoints { store, .. }) = &settings.checkpoints
            && *job != settings.name
        {
            return Err(Error::checkpoint(format!(
                "{} holds the checkpoints of the job `{job}`, not `{}`; give each job its own folder",
                store.location(),
                settings.name
            )));
        }
        if let Some(path) = &settings.savepoint {
            recovery.begin_from(path)?;
        }
        if let Some(checkpoint) = &mut recovery.checkpoint {
            fit(checkpoint, plan, control)?;
        }
        Ok(recovery)
    }

    /// A job that has gone on from the savepoint before resumes from its own newer checkpoint.
    fn begin_from(&mut self, path: &Path) -> Result<()> {
        let shown = path.display().to_string();
        let bytes = std::fs::read(path);
        let bytes = bytes.map_err(|cause| Error::io(format!("cannot read {shown}"), cause))?;
        let savepoint = Checkpoint::from_bytes(&bytes);
        let savepoint = savepoint.map_err(|why| Error::checkpoint(why.describe(&shown)))?;
        let id = savepoint.id;
        let start = self.checkpoint.get_or_insert(savepoint);
        if start.id != id && start.origin != Some(id) {
            return Err(Error::checkpoint(format!(
                "the checkpoint folder has a checkpoint that does not stem from the savepoint \
                 {shown}; resume with an empty folder, or without the savepoint"
            )));
        }
        start.origin = Some(id);
        self.last_number = self.last_number.max(start.number);
        Ok(())
    }
}

/// The store's checkpoints, oldest first.
pub(crate) fn list(store: &dyn CheckpointStore) -> Result<Vec<FileName>> {
    let mut names: Vec<_> = store.list()?.iter().filter_map(|name| FileName::parse(name)).collect();
    names.sort();
    Ok(names)
}

fn newest(store: &dyn CheckpointStore, control: &JobControl) -> Result<Recovery> {
    let names = list(store)?;
    let last_number = names.last().map_or(0, |name| name.number);
    for (older, name) in names.iter().enumerate().rev() {
        let why = match Checkpoint::from_bytes(&store.read(&name.to_string())?) {
            Ok(checkpoint) => return Ok(Recovery { checkpoint: Some(checkpoint), last_number }),
            Err(why) => why,
        };
        let fault = why.describe(&format!("{}/{name}", store.location()));
        let consequence = match why {
            Unreadable::Unsupported(_) => "",
            Unreadable::Corrupt(_) if name.commits_output => {
                "; output was committed with it, which an earlier checkpoint would repeat"
            }
            Unreadable::Corrupt(_) if older == 0 => "; there is no earlier one",
            Unreadable::Corrupt(_) => {
                control.warn(format!("{fault}; trying the one before"));
                continue;
            }
        };
        return Err(Error::checkpoint(fault + consequence));
    }
    Ok(Recovery::default())
}

/// Removes the state that the user has given up, and refuses any other that has no place.
fn fit(checkpoint: &mut Checkpoint, plan: &Plan, control: &JobControl) -> Result<()> {
    for planned in plan.nodes.iter().filter(|planned| !planned.node.spec.stateless) {
        if !checkpoint.operators.iter().any(|saved| saved.id == planned.id) {
            control.warn(format!("operator `{}` is new, and starts with no state", planned.id));
        }
    }
    let (wanted, done) = (&plan.settings.drop_state, &checkpoint.dropped);
    checkpoint.accumulators.retain(|name, _| !wanted.contains(name) || done.contains(name));
    let mut dropped = Vec::new();
    for saved in checkpoint.operators.iter().filter(|saved| !saved.sections.is_empty()) {
        let id = &saved.id;
        let misfit = match plan.nodes.iter().find(|planned| planned.id == *id) {
            None => Some("the job no longer has it".to_owned()),
            Some(planned) if planned.node.spec.signature != saved.signature => Some(format!(
                "it was `{}` and is now `{}`",
                saved.signature, planned.node.spec.signature
            )),
            Some(_) => None,
        };
        let given_up = plan.settings.drop_state.contains(id);
        // Once a checkpoint has been taken with the setting, the state in it is the new state.
        if given_up && (misfit.is_some() || !checkpoint.dropped.contains(id)) {
            control.warn(format!("the saved state of operator `{id}` is dropped"));
            dropped.push(id.clone());
        } else if let Some(misfit) = misfit {
            return Err(Error::checkpoint(format!(
                "the checkpoint has state for operator `{id}`, but {misfit}; \
                 `Env::drop_state({id:?})` resumes without that state"
            )));
        }
    }
    checkpoint.operators.retain(|saved| !dropped.contains(&saved.id));
    Ok(())
}
