//! Merges the watermarks of a node's input channels.

use super::outlet::Signal;
use crate::engine::Mark;
use crate::time::Timestamp;

/// A node's watermark is the lowest among its active channels. There is one channel for each edge
/// and worker that can send to it.
pub(super) struct Gate {
    channels: Vec<Channel>,
    watermark: Timestamp,
}

#[derive(Clone, Copy)]
struct Channel {
    watermark: Timestamp,
    /// The signal it last sent, if no batch has followed.
    status: Option<Signal>,
}

impl Gate {
    pub(super) fn new() -> Self {
        Self { channels: Vec::new(), watermark: Timestamp::MIN }
    }

    pub(super) fn add_channel(&mut self) -> usize {
        self.channels.push(Channel { watermark: Timestamp::MIN, status: None });
        self.channels.len() - 1
    }

    /// Turns the watermarks of one channel into those of the node, dropping any that do not rise.
    pub(super) fn merge(&mut self, channel: usize, marks: &mut Vec<Mark>) {
        self.channels[channel].status = None;
        let Some(last) = marks.last() else { return };
        self.channels[channel].watermark = last.watermark;
        let others = self.active().filter(|&(other, _)| other != channel);
        let ceiling = others.map(|(_, watermark)| watermark).min().unwrap_or(Timestamp::MAX);
        marks.retain_mut(|mark| {
            mark.watermark = mark.watermark.min(ceiling);
            self.rise_to(mark.watermark)
        });
    }

    /// Takes a channel out of the reckoning, and returns the node's watermark if that lets it rise.
    pub(super) fn signal(&mut self, channel: usize, signal: Signal) -> Option<Timestamp> {
        self.channels[channel].status = Some(signal);
        let lowest_active = self.active().map(|(_, watermark)| watermark).min();
        // With no channel active, the order in which they fell idle must not matter.
        let watermark = lowest_active.or(self.channels.iter().map(|c| c.watermark).max())?;
        self.rise_to(watermark).then_some(watermark)
    }

    /// What the channels say together, if none is active.
    pub(super) fn status(&self) -> Option<Signal> {
        if self.channels.is_empty() || self.active().next().is_some() {
            return None;
        }
        let all_ended = self.channels.iter().all(|channel| channel.status == Some(Signal::End));
        Some(if all_ended { Signal::End } else { Signal::Idle })
    }

    fn active(&self) -> impl Iterator<Item = (usize, Timestamp)> {
        let channels = self.channels.iter().enumerate();
        channels.filter(|(_, c)| c.status.is_none()).map(|(index, c)| (index, c.watermark))
    }

    fn rise_to(&mut self, watermark: Timestamp) -> bool {
        let rises = watermark > self.watermark;
        self.watermark = self.watermark.max(watermark);
        rises
    }
}
