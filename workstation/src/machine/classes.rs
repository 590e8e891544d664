//! Priority directories and pinned files, kept as classes of sector ranges in the cache.
//!
//! Nothing is tracked as files change. After a change the ranges are worked out again from the
//! paths, and the cache is told the difference, so what stays the same stays cached.

use alloc::vec::Vec;
use core::ops::Range;

use finufo::{Class, ClassError, Lba};
use finufo_measure::{CacheKind, Clock, Nanos};
use rangemap::RangeSet;
use strum::Display;

use super::Machine;
use crate::{Error, Path, Result};

/// The six states of Nakano et al.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum State {
    Resident,
    Revoked {
        at: Nanos,
    },
    #[strum(to_string = "not-DFS")]
    NotDfs,
    NotAccessible,
    NotExist,
    AccessDenied,
    /// Not one of the six: the file could be read, but the cache is off, compact or too full.
    NoRoom,
}

pub(crate) struct Pin {
    pub path: Path,
    pub state: State,
    /// Why the file is not held, unless it is, or is revoked.
    pub obstacle: Option<Error>,
}

#[derive(Default)]
pub(crate) struct Classes {
    pub directories: Vec<Path>,
    /// Oldest first. One that outgrows the cap gives way to those that are held.
    pub pins: Vec<Pin>,
    /// The paper's S: how long a revoked file is left alone.
    pub delay: Nanos,
    /// What the cache has been told.
    resident: RangeSet<Lba>,
    protected: RangeSet<Lba>,
    /// The count of changes to files when it was told; `None` if it must be told again anyway.
    as_of: Option<u64>,
}

impl Classes {
    pub fn new() -> Self {
        Self {
            delay: Nanos::SECOND.times(10),
            ..Self::default()
        }
    }

    /// Has the ranges worked out again, although no file has changed.
    pub fn reconsider(&mut self) {
        self.as_of = None;
    }

    /// Notes that the cache is a new one, which knows no classes.
    pub(super) fn cache_replaced(&mut self) {
        self.resident.clear();
        self.protected.clear();
        self.reconsider();
    }

    pub(super) fn moved(&mut self, from: &Path, to: &Path) {
        self.directories
            .iter_mut()
            .for_each(|path| *path = path.moved(from, to));
        self.directories.sort();
        self.directories.dedup();
        if self.pins.iter().any(|pin| pin.path == *from) && from != to {
            self.pins.retain(|pin| pin.path != *to);
        }
        self.pins
            .iter_mut()
            .for_each(|pin| pin.path = pin.path.moved(from, to));
    }

    /// Notes that another writer has changed the file at `path`.
    pub(super) fn revoke(&mut self, path: &Path, at: Nanos) {
        for pin in self.pins.iter_mut().filter(|pin| pin.path == *path) {
            if let State::Resident | State::Revoked { .. } = pin.state {
                pin.state = State::Revoked { at };
            }
        }
    }

    /// The time until a revoked file is fetched again.
    pub fn wait(&self, pin: &Pin, now: Nanos) -> Option<Nanos> {
        let State::Revoked { at } = pin.state else {
            return None;
        };
        Some(at + self.delay - now)
    }
}

fn without(ranges: &RangeSet<Lba>, others: &RangeSet<Lba>) -> RangeSet<Lba> {
    ranges.iter().flat_map(|range| others.gaps(range)).collect()
}

impl<C: Clock + Clone + 'static> Machine<C> {
    /// Makes `directories` the priority directories.
    pub(crate) fn set_priority(&mut self, directories: Vec<Path>) -> Result {
        let before = core::mem::replace(&mut self.classes.directories, directories);
        self.classes.reconsider();
        self.tend_classes().inspect_err(|_| {
            self.classes.directories = before;
            self.classes.reconsider();
        })
    }

    /// Sets the share of the cache that may be pinned. Below what is pinned now, it is refused.
    pub(crate) fn set_resident_cap(&mut self, percent: u8) -> Result {
        if let Some(usage) = self.cache_usage() {
            let (blocks, limit) = (
                u64::from(usage.resident),
                u64::from(usage.blocks) * u64::from(percent) / 100,
            );
            if blocks > limit {
                return Err(Error::other(format_args!(
                    "{blocks} blocks are pinned, and {percent}% is only {limit}; unpin files first"
                )));
            }
        }
        self.settings.cache.resident_percent = percent;
        self.stack.borrow_mut().set_resident_percent(percent);
        self.classes.reconsider();
        Ok(())
    }

    /// Pins a file. It is refused if the file could be read but the cache will not hold it.
    pub(crate) fn pin(&mut self, path: &Path) -> Result {
        let known = self.classes.pins.iter().position(|pin| pin.path == *path);
        if known.is_none() {
            self.classes.pins.push(Pin {
                path: path.clone(),
                state: State::NotExist,
                obstacle: None,
            });
        }
        self.classes.reconsider();
        self.tend_classes()?;
        let index = known.unwrap_or(self.classes.pins.len() - 1);
        match self.classes.pins[index].obstacle.clone() {
            None | Some(Error::NotFound | Error::Offline | Error::Denied) => Ok(()),
            Some(Error::CacheOff | Error::CacheIsCompact) => Ok(()),
            Some(refusal) => {
                if known.is_none() {
                    self.classes.pins.pop();
                }
                Err(refusal.about(path))
            }
        }
    }

    /// The re-caching daemon: brings the cache's classes up to date with the files.
    pub(crate) fn tend_classes(&mut self) -> Result {
        let (classes, now) = (&self.classes, self.clock.now());
        let waits = || classes.pins.iter().map(|pin| classes.wait(pin, now));
        let changes = Some(self.files.changes());
        if classes.as_of == changes && waits().all(|wait| wait != Some(Nanos::ZERO)) {
            return Ok(());
        }
        let due = waits()
            .enumerate()
            .filter(|(_, wait)| wait.is_none_or(|wait| wait == Nanos::ZERO));
        let footprint =
            |(index, _): (usize, _)| (index, self.pin_footprint(&classes.pins[index].path));
        let due = due.map(footprint).collect();
        self.classes.as_of = changes;
        self.hold_pins(due)?;
        self.protect_directories()
    }

    /// Holds the pins that are `due`: each by its place in the list, with its footprint.
    fn hold_pins(&mut self, due: Vec<(usize, Result<RangeSet<Lba>>)>) -> Result {
        let footprints = due.iter().flat_map(|(_, footprint)| footprint);
        self.keep_resident(&footprints.flat_map(RangeSet::iter).cloned().collect())?;

        let mut held = RangeSet::new();
        for (index, footprint) in due {
            let before = self.classes.resident.clone();
            let outcome = footprint.and_then(|footprint| {
                self.make_resident(&footprint)
                    .map(|()| held.extend(footprint))
            });
            if outcome.is_err() {
                self.keep_resident(&before)?;
            }
            let is_remote = self.is_remote(&self.classes.pins[index].path);
            let pin = &mut self.classes.pins[index];
            pin.obstacle = outcome.err().map(|error| error.cause().clone());
            pin.state = match pin.obstacle {
                Some(Error::NotFound | Error::NotADirectory | Error::IsADirectory) => {
                    State::NotExist
                }
                Some(Error::Denied) => State::AccessDenied,
                Some(Error::CacheOff | Error::CacheIsCompact | Error::OverCap { .. }) => {
                    State::NoRoom
                }
                Some(_) => State::NotAccessible,
                None if !is_remote => State::NotDfs,
                None => State::Resident,
            };
        }
        if held != self.classes.resident {
            self.keep_resident(&held)?;
            // Letting part of a block go drops all of it.
            self.make_resident(&held)?;
        }
        Ok(())
    }

    /// Fails if the cache in use can neither pin nor protect.
    pub(crate) fn check_has_classes(&self) -> Result {
        match self.settings.cache.kind {
            CacheKind::Off => Err(Error::CacheOff),
            CacheKind::Compact => Err(Error::CacheIsCompact),
            CacheKind::Classic | CacheKind::Adaptive => Ok(()),
        }
    }

    fn pin_footprint(&self, path: &Path) -> Result<RangeSet<Lba>> {
        self.files.size(path)?.ok_or(Error::IsADirectory)?;
        self.check_has_classes()?;
        Ok(self.files.footprint(path)?.into_iter().collect())
    }

    fn set_class(&self, range: Range<Lba>, class: Class) -> Result {
        let percent = self.settings.cache.resident_percent;
        self.stack
            .borrow_mut()
            .set_class(range, class)
            .map_err(|error| match error {
                ClassError::Device(error) => error,
                ClassError::ResidentLimit { blocks, limit } => Error::OverCap {
                    blocks,
                    limit,
                    percent,
                },
                error => Error::other(error),
            })
    }

    fn make_resident(&mut self, ranges: &RangeSet<Lba>) -> Result {
        ranges.iter().try_for_each(|range| {
            // Noted first, as a range that fails to load keeps its new class.
            self.classes.resident.insert(range.clone());
            self.classes.protected.remove(range.clone());
            self.set_class(range.clone(), Class::Resident)
        })
    }

    /// Lets go of every resident range outside `wanted`.
    fn keep_resident(&mut self, wanted: &RangeSet<Lba>) -> Result {
        for range in without(&self.classes.resident, wanted) {
            self.set_class(range.clone(), Class::Normal)?;
            self.classes.resident.remove(range);
        }
        Ok(())
    }

    fn protect_directories(&mut self) -> Result {
        if self.check_has_classes() == Err(Error::CacheIsCompact) {
            return Ok(());
        }
        // A directory that is gone or out of reach has nothing to protect until it is back.
        let footprints = self
            .classes
            .directories
            .iter()
            .filter_map(|path| self.files.footprint(path).ok());
        let wanted = without(&footprints.flatten().collect(), &self.classes.resident);
        for range in without(&self.classes.protected, &wanted) {
            self.set_class(range.clone(), Class::Normal)?;
            self.classes.protected.remove(range);
        }
        for range in without(&wanted, &self.classes.protected) {
            self.set_class(range.clone(), Class::Protected)?;
            self.classes.protected.insert(range);
        }
        Ok(())
    }
}
