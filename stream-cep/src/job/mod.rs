//! A pattern as an operator of a job.

mod logic;
mod operator;

use stream_core::Storable;
use stream_core::engine::NodeBuilder;
use stream_core::stream::{Chain, KeySelector, KeyedStream, OutputTag, Stream};
use stream_core::time::TimeDomain;

use self::operator::PatternOperator;
use crate::pattern::{Match, Pattern};
use crate::search::{RunsOf, Sequences, suits_sequences};

mod sealed {
    pub trait Sealed {}

    impl<T, C> Sealed for super::Stream<T, C> {}
    impl<T, S> Sealed for super::KeyedStream<T, S> {}
}

/// Looks for patterns in a stream: within each key if it is keyed, and else among all its events,
/// on one worker.
pub trait Detect<T>: sealed::Sealed {
    /// The matches of `pattern`.
    fn detect<M: Match<Event = T>>(&self, pattern: Pattern<M>) -> Stream<M>;

    /// The matches of `pattern`, and the partial matches whose `within` or `gap` ran out.
    fn detect_with_timeouts<M: Match<Event = T>>(
        &self,
        pattern: Pattern<M>,
    ) -> (Stream<M>, Stream<M::Partial>);
}

impl<T: Storable + Clone, S: KeySelector<T>> Detect<T> for KeyedStream<T, S> {
    fn detect<M: Match<Event = T>>(&self, pattern: Pattern<M>) -> Stream<M> {
        add_operator(self.clone(), pattern, None)
    }

    fn detect_with_timeouts<M: Match<Event = T>>(
        &self,
        pattern: Pattern<M>,
    ) -> (Stream<M>, Stream<M::Partial>) {
        let tag = OutputTag::new();
        let matches = add_operator(self.clone(), pattern, Some(tag));
        let timeouts = matches.side_port(&tag);
        (matches, timeouts)
    }
}

impl<T: Storable + Clone, C: Chain<T>> Detect<T> for Stream<T, C> {
    fn detect<M: Match<Event = T>>(&self, pattern: Pattern<M>) -> Stream<M> {
        self.clone().key_by(|_| ()).detect(pattern)
    }

    fn detect_with_timeouts<M: Match<Event = T>>(
        &self,
        pattern: Pattern<M>,
    ) -> (Stream<M>, Stream<M::Partial>) {
        self.clone().key_by(|_| ()).detect_with_timeouts(pattern)
    }
}

fn add_operator<M: Match, S: KeySelector<M::Event>>(
    events: KeyedStream<M::Event, S>,
    pattern: Pattern<M>,
    timeouts: Option<OutputTag<M::Partial>>,
) -> Stream<M> {
    if let Err(error) = pattern.check() {
        events.env().refuse(error.to_string());
    }
    let (input, selector) = events.into_parts();
    let node = NodeBuilder::new(pattern.name, input);
    let node = match pattern.domain {
        TimeDomain::Event => node.signature(&pattern.signature).needs_event_time(),
        TimeDomain::Processing => {
            node.signature(format!("{} in processing time", pattern.signature))
        }
    };
    if const { suits_sequences::<M::Automaton>() } {
        let new = PatternOperator::<_, _, Sequences<M::Automaton>>::new;
        node.build(move |cx| Ok(new(cx, selector.clone(), &pattern, timeouts)))
    } else {
        let new = PatternOperator::<_, _, RunsOf<M::Automaton>>::new;
        node.build(move |cx| Ok(new(cx, selector.clone(), &pattern, timeouts)))
    }
}
