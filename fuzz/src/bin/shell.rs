//! No keys crash the shell or leave a volume that is not clean, and no damaged disk crashes it.
//!
//! The input is keys, and after a zero byte, damage: two bytes of offset and one of data at a time.
#![cfg_attr(fuzzing, no_main)]

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

use finufo::{BlockDevice, Lba, Sectors};
use finufo_measure::{Layout, Request, SECTOR_BYTES, SimulatedClock};
use finufo_workstation::image::{Plan, Tree};
use finufo_workstation::{Host, Input, Machine, Settings, SharedDisk, Shell};

finufo_fuzz::target!(check);

thread_local! {
    static CLOCK: &'static SimulatedClock = Box::leak(Box::default());
}

/// Types its keys at once, and stops every long command.
#[derive(Default)]
struct Typist {
    keys: Cell<Option<Vec<u8>>>,
    warning: Cell<Option<String>>,
}

impl Host for Typist {
    fn input(&self) -> Input {
        self.keys.take().map_or(Input::End, |bytes| Input::Keys {
            bytes,
            columns: Some(20),
        })
    }

    fn print(&self, _: &[u8]) {}

    fn warn(&self, line: &str) {
        self.warning.set(Some(line.into()));
    }

    fn interrupted(&self) -> bool {
        true
    }

    fn start_trace(&self, _: Option<&str>, _: Option<Range<Lba>>) -> Result<String, String> {
        Ok(String::new())
    }

    fn record(&self, _: &[Request]) {}

    fn stop_trace(&self) -> Result<(), String> {
        Ok(())
    }
}

fn small_disk() -> SharedDisk {
    let mut tree = Tree::default();
    for path in ["/a", "/d/A long name", "/user/b"] {
        tree.add(path, path.repeat(1_000));
    }
    let plan = Plan::new(tree, Some(Sectors(28_672))).unwrap();
    plan.in_memory().unwrap()
}

fn check(input: &[u8]) {
    let mut parts = input.splitn(2, |&byte| byte == 0);
    let (keys, damage) = (parts.next().unwrap_or_default(), parts.next());
    let (mut local, remote) = (small_disk(), small_disk());
    for &[high, low, byte] in damage.unwrap_or_default().as_chunks().0 {
        let offset = usize::from(u16::from_be_bytes([high, low]));
        let lba = Layout::WORKSTATION_ROOT.start + Sectors::from(offset / SECTOR_BYTES);
        let mut sector = [[0; SECTOR_BYTES]];
        local.read(lba, &mut sector).unwrap();
        sector[0][offset % SECTOR_BYTES] = byte;
        local.write(lba, &sector).unwrap();
    }

    let typist = Rc::new(Typist::default());
    let boot = || {
        let (clock, remote) = (CLOCK.with(|clock| *clock), Some(remote.clone()));
        Machine::boot(
            local.clone(),
            remote,
            clock,
            typist.clone(),
            Settings::default(),
        )
    };
    typist.keys.set(Some(keys.into()));
    let outcome = boot().and_then(|machine| Shell::new(machine).run());
    if damage.is_none() {
        outcome.unwrap();
        typist.warning.take();
        boot().unwrap();
        assert_eq!(typist.warning.take(), None);
    }
}
