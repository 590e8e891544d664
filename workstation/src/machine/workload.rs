//! Replays a workload on a disk that has files on it, and leaves them as they are.
//!
//! Each request's sectors are first read from under the cache, off the clock. A write stores
//! those same bytes, and a read must return them.

use alloc::vec::Vec;
use core::cell::Cell;
use core::ops::Range;

use finufo::{BlockDevice, Lba, Sectors};
use finufo_measure::{Clock, Layout, Op, Payload, Request, SECTOR_BYTES, Sector, replay};

use super::Machine;
use crate::{Error, Result};

struct SameBytes<'a> {
    /// What the disk holds for the next request.
    fetched: &'a Cell<Vec<Sector>>,
    expected: Vec<Sector>,
    buffer: Vec<Sector>,
}

impl Payload<Sector> for SameBytes<'_> {
    type Error = &'static str;

    fn buffer(&mut self, request: &Request) -> &mut [Sector] {
        self.expected = self.fetched.take();
        self.buffer.clone_from(&self.expected);
        if request.op == Op::Read {
            self.buffer
                .as_flattened_mut()
                .iter_mut()
                .for_each(|byte| *byte = !*byte);
        }
        &mut self.buffer
    }

    fn check(&mut self, _: &Request) -> Result<(), Self::Error> {
        if self.buffer == self.expected {
            Ok(())
        } else {
            Err("the bytes read are not the disk's")
        }
    }
}

/// Moves a request for the 1987 disk into this one's swap, or onto it. `None` if it has no room.
fn fit(request: Request, capacity: Sectors, swap: &Option<Range<Lba>>) -> Option<Request> {
    let (offset, area) = if Layout::WORKSTATION_SWAP.contains(&request.first) {
        (
            request.first - Layout::WORKSTATION_SWAP.start,
            swap.clone()?,
        )
    } else {
        (request.first - Lba(0), Lba(0)..Lba(0) + capacity)
    };
    let slack = (area.end - area.start).0.checked_sub(request.sectors.0)?;
    Some(Request {
        first: area.start + Sectors(offset.0 % (slack + 1)),
        ..request
    })
}

impl<C: Clock + Clone + 'static> Machine<C> {
    pub(crate) fn replay(&self, requests: Vec<Request>) -> Result {
        self.check_writable()?;
        // From here on the disk is the truth, even under write-back.
        self.sync()?;
        let (mut disk, swap) = (self.local.clone(), self.swap());
        let (capacity, fetched) = (disk.capacity(), Cell::default());
        let mut fetching = Ok(());
        let requests = requests
            .into_iter()
            .filter_map(|request| fit(request, capacity, &swap));
        let requests = requests.take_while(|request| {
            let mut sectors = alloc::vec![[0; SECTOR_BYTES]; request.sectors.as_len()];
            fetching = self
                .files
                .check_interrupt()
                .and_then(|()| disk.read(request.first, &mut sectors));
            fetched.set(sectors);
            fetching.is_ok()
        });
        let payload = &mut SameBytes {
            fetched: &fetched,
            expected: Vec::new(),
            buffer: Vec::new(),
        };
        replay(&mut self.stack.borrow_mut(), requests, payload).map_err(Error::other)?;
        fetching
    }
}
