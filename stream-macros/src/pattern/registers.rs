//! The words that each run carries: counts, and the ids of the events that closures refer to.

use super::syntax::{Pattern, Shape};

/// An index into a run's registers.
pub(super) type Register = usize;

pub(super) struct Registers {
    /// By stage.
    pub(super) stages: Vec<StageRegisters>,
    /// How many of the first count a stage's events, in the order of the stages.
    pub(super) lengths: usize,
    /// For each, whether it holds an event's id.
    pub(super) holds_event: Vec<bool>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct StageRegisters {
    pub(super) len: Option<Register>,
    pub(super) first: Option<Register>,
    pub(super) last: Option<Register>,
}

impl Registers {
    pub(super) fn of(pattern: &Pattern) -> Self {
        let stages = vec![StageRegisters::default(); pattern.stages.len()];
        let mut registers = Self { stages, lengths: 0, holds_event: Vec::new() };
        for (id, stage) in pattern.accepting() {
            let breaks_ties = stage.shape == Shape::Optional && pattern.skip.is_some();
            if stage.shape == Shape::Repeated || breaks_ties {
                registers.stages[id].len = Some(registers.counter());
                registers.lengths += 1;
            }
        }
        let closures = pattern.stages.iter().flat_map(|stage| stage.closures());
        let uses: Vec<_> = closures.map(|closure| closure.uses()).collect();
        for (id, stage) in pattern.accepting() {
            if uses.iter().any(|uses| uses.mentions(&stage.name)) {
                registers.stages[id].last = Some(registers.add(true));
                if stage.shape == Shape::Repeated {
                    registers.stages[id].first = Some(registers.add(true));
                }
            }
        }
        registers
    }

    pub(super) fn counter(&mut self) -> Register {
        self.add(false)
    }

    fn add(&mut self, holds_event: bool) -> Register {
        self.holds_event.push(holds_event);
        self.holds_event.len() - 1
    }
}
