//! The answer that a report opens with.

use finufo_measure::CacheKind;

use super::{Run, seconds};
use crate::table::percent;

/// Two sentences: which cache to use, and what it saves and costs. `off` is the run with none.
pub(crate) fn verdict(best: &Run, off: Option<&Run>) -> String {
    if best.kind() == CacheKind::Off {
        return "Use no cache. None that was tried would save any time for its memory.".into();
    }
    let time = seconds(best.outcome.total_time());
    let saving = off.and_then(|off| {
        let saved = percent(1.0 - best.share_of(off)?);
        let without = seconds(off.outcome.total_time());
        Some(format!(
            "saves {saved} of the time spent waiting for the disk ({time} in place of {without})"
        ))
    });
    let saving = saving.unwrap_or_else(|| {
        format!("waits {time} for the disk (add off to --cache to see what that saves)")
    });
    let (setup, memory) = (&best.setup, best.setup.memory());
    format!("Use this cache: {setup}. It {saving}, and takes {memory} of memory.")
}
