//! The commands that show the cache at work: `cache map` and `watch`.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ops::Range;

use finufo::{BlockState, Class, Lba};
use finufo_measure::{Clock, Completed, Op, Snapshot, Viewer};

use super::{Shell, Words};
use crate::{Error, Result};

const BLOCKS_A_ROW: usize = 4;
/// `watch` lists this many blocks for a request, and counts the rest.
const BLOCKS_LISTED: usize = 2;

fn span(sectors: &Range<Lba>) -> String {
    format!("{}+{}", sectors.start, sectors.end - sectors.start)
}

fn cell(block: &BlockState) -> String {
    let mark = |is_set, mark| if is_set { mark } else { ' ' };
    let class = match block.class {
        Class::Protected => 'p',
        Class::Resident => 'r',
        _ => ' ',
    };
    match block.sectors.is_empty() {
        true => format!("[{:^15}]", "free"),
        false => format!(
            "{}[{:>10} {}{}{class} ]",
            mark(block.is_at_hand, '>'),
            span(&block.sectors),
            mark(block.is_used, '*'),
            mark(block.is_dirty, 'D')
        ),
    }
}

/// The blocks that `these` hold and `those` do not, after a `verb`. It is empty if there are none.
fn difference(verb: &str, these: &[BlockState], those: &[BlockState]) -> String {
    let pairs = these.iter().zip(those);
    let only = pairs.filter(|(this, that)| this.sectors != that.sectors);
    let mut only: Vec<_> = only.map(|(this, _)| &this.sectors).collect();
    only.retain(|sectors| !sectors.is_empty());
    only.sort_by_key(|sectors| sectors.start);
    let listed: Vec<_> = only.iter().take(BLOCKS_LISTED).map(|it| span(it)).collect();
    match only.len() - listed.len() {
        _ if only.is_empty() => String::new(),
        0 => format!("  {verb} {}", listed.join(" ")),
        more => format!("  {verb} {} and {more} more", listed.join(" ")),
    }
}

fn line(done: &Completed, before: &Snapshot, after: &Snapshot) -> String {
    let request = &done.request;
    let sectors = span(&(request.first..request.end()));
    let (op, sectors) = match request.op {
        Op::Read => ("read", sectors),
        Op::Write => ("write", sectors),
        Op::Flush => ("flush", String::new()),
    };
    let outcome = match request.op {
        _ if done.failed => "fail",
        _ if done.swap => "swap",
        _ if done.is_hit() => "hit",
        Op::Read => "miss",
        _ if done.disk.commands > 0 => "disk",
        Op::Write => "held",
        Op::Flush => "",
    };
    let arm = match before.cylinder.zip(after.cylinder) {
        Some((from, to)) if from != to => format!("  arm {from} -> {to}"),
        _ => String::new(),
    };
    format!(
        "{op:<5} {sectors:>10}  {outcome:<4} {:>6.1} ms{arm}{}{}\n",
        request.io.millis(),
        difference("staged", &after.blocks, &before.blocks),
        difference("evicted", &before.blocks, &after.blocks),
    )
}

impl<C: Clock + Clone + 'static> Shell<C> {
    pub(super) fn cache_map(&self) -> Result {
        self.machine.clock.stopped(|| {
            let blocks = self.machine.stack.borrow().snapshot().blocks;
            if blocks.is_empty() {
                return Err(Error::other(
                    "only the classic and adaptive caches have blocks to draw",
                ));
            }
            for row in blocks.chunks(BLOCKS_A_ROW) {
                let cells = row.iter().map(|block| format!("{:>19}", cell(block)));
                self.say(cells.collect::<String>());
            }
            self.say("sector+count  * use bit  D dirty  p protected  r resident  > the hand");
            Ok(())
        })
    }

    pub(super) fn watch(&mut self, words: &mut Words) -> Result {
        let command = words.required_rest()?;
        let (host, mid_line) = (self.host.clone(), self.mid_line.clone());
        let viewer: Viewer = Box::new(move |done, before, after| {
            let start = if mid_line.replace(false) { "\n" } else { "" };
            host.print((start.to_string() + &line(done, before, after)).as_bytes());
        });
        let outer = self.machine.stack.borrow_mut().watch(Some(viewer));
        let outcome = self.nested(command);
        self.machine.stack.borrow_mut().watch(outer);
        outcome
    }
}
