//! All that a meter reported, for experiments that look at single requests.

use finufo_analysis::sim::Timeline;
use finufo_measure::{Completed, Observer, Second};

/// The requests and the seconds of one run.
#[derive(Default)]
pub(super) struct Recording {
    pub completed: Vec<Completed>,
    pub seconds: Vec<Second>,
    pub timeline: Timeline,
}

impl Observer for Recording {
    fn request(&mut self, completed: &Completed) {
        self.completed.push(*completed);
        self.timeline.request(completed);
    }

    fn second(&mut self, second: &Second) {
        self.seconds.push(*second);
        self.timeline.second(second);
    }
}
