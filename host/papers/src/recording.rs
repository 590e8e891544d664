//! All that a meter reported, for experiments that look at single requests.

use finufo_measure::{Completed, Observer, Request, Second};

/// The requests and the seconds of one run.
#[derive(Default)]
pub(super) struct Recording {
    pub completed: Vec<Completed>,
    pub seconds: Vec<Second>,
}

impl Recording {
    /// The recorded trace.
    pub fn requests(&self) -> impl Iterator<Item = Request> {
        self.completed.iter().map(|completed| completed.request)
    }
}

impl Observer for Recording {
    fn request(&mut self, completed: &Completed) {
        self.completed.push(*completed);
    }

    fn second(&mut self, second: &Second) {
        self.seconds.push(*second);
    }
}
