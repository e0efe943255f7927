//! Event-time windows that start at multiples of their slide. Renoir's own start at each key's
//! first event, which gives other rows.

use std::collections::VecDeque;

use renoir::operator::window::{WindowAccumulator, WindowDescription, WindowManager, WindowResult};
use renoir::operator::{Data, StreamElement, Timestamp};

/// Windows over input that is in order. The slide divides the size.
#[derive(Clone, Copy)]
pub struct Aligned {
    pub size: Timestamp,
    pub slide: Timestamp,
}

impl<T: Data> WindowDescription<T> for Aligned {
    type Manager<A: WindowAccumulator<In = T>> = OpenWindows<A>;

    fn build<A: WindowAccumulator<In = T>>(&self, empty: A) -> OpenWindows<A> {
        OpenWindows { shape: *self, empty, by_end: VecDeque::new() }
    }
}

/// The open windows of one key.
#[derive(Clone)]
pub struct OpenWindows<A> {
    shape: Aligned,
    empty: A,
    by_end: VecDeque<(Timestamp, A)>,
}

impl<A: WindowAccumulator> OpenWindows<A> {
    #[inline]
    fn add(&mut self, item: &A::In, time: Timestamp) {
        let Aligned { size, slide } = self.shape;
        let newest = self.by_end.back().map_or(Timestamp::MIN, |(end, _)| *end);
        if newest <= time + size - slide {
            let mut end = newest.max(time - time.rem_euclid(slide)) + slide;
            while end <= time + size {
                self.by_end.push_back((end, self.empty.clone()));
                end += slide;
            }
        }
        let covering = self.by_end.iter_mut().rev().take_while(|(end, _)| *end > time);
        covering.for_each(|(_, window)| window.process(item));
    }

    fn close(&mut self, watermark: Timestamp) -> Vec<WindowResult<A::Out>> {
        let due = self.by_end.partition_point(|(end, _)| end - 1 <= watermark);
        let result = |(end, window): (_, A)| WindowResult::Timestamped(window.output(), end - 1);
        self.by_end.drain(..due).map(result).collect()
    }
}

impl<A: WindowAccumulator> WindowManager for OpenWindows<A> {
    type In = A::In;
    type Out = A::Out;
    type Output = Vec<WindowResult<A::Out>>;

    #[inline]
    fn process(&mut self, element: StreamElement<A::In>) -> Self::Output {
        match element {
            StreamElement::Timestamped(item, time) => {
                self.add(&item, time);
                Vec::new()
            }
            StreamElement::Watermark(watermark) => self.close(watermark),
            StreamElement::FlushAndRestart | StreamElement::Terminate => self.close(Timestamp::MAX),
            StreamElement::FlushBatch => Vec::new(),
            StreamElement::Item(_) => panic!("aligned windows need `add_timestamps`"),
        }
    }

    fn recycle(&self) -> bool {
        self.by_end.is_empty()
    }
}
