//! Runs a small bank on disks in memory, sound and faulty.

use finufo::{BlockDevice, Lba, Policy, Sectors};
use finufo_measure::tp1::{Audit, AuditError, Bank, Disks, PAGE, Table};
use finufo_measure::{
    CacheKind, CacheSpec, Completed, DiskModel, Observer, Op, Sector, SimulatedClock, Stack, Timed,
    Writes,
};

const BANK: Bank = Bank {
    branches: 3,
    transactions: 203,
    seed: 7,
    indexed: false,
};
const INDEXED: Bank = Bank {
    indexed: true,
    ..BANK
};

struct Memory {
    sectors: Vec<Sector>,
    /// The writes still to come before one is acknowledged and dropped.
    loses_write: Option<usize>,
}

impl BlockDevice for Memory {
    type Sector = Sector;
    type Error = &'static str;

    fn capacity(&self) -> Sectors {
        Sectors::of(&self.sectors)
    }

    fn read(&mut self, first: Lba, buffer: &mut [Sector]) -> Result<(), Self::Error> {
        let sectors = self.sectors[first.0 as usize..].get(..buffer.len());
        buffer.copy_from_slice(sectors.ok_or("past the end")?);
        Ok(())
    }

    fn write(&mut self, first: Lba, data: &[Sector]) -> Result<(), Self::Error> {
        let lost = self.loses_write == Some(0);
        self.loses_write = self.loses_write.and_then(|writes| writes.checked_sub(1));
        if !lost {
            self.sectors[first.0 as usize..][..data.len()].copy_from_slice(data);
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }
}

fn loaded(bank: Bank) -> Disks<Memory> {
    let mut disks = Disks(bank.disk_sizes().map(|size| Memory {
        sectors: vec![[0xee; 512]; size.as_len()],
        loses_write: None,
    }));
    bank.load(&mut disks).unwrap();
    disks
}

#[derive(Default)]
struct Seen(Vec<(Op, Lba, Sectors)>);

impl Observer for Seen {
    fn request(&mut self, Completed { request, .. }: &Completed) {
        self.0.push((request.op, request.first, request.sectors));
    }
}

fn run_through(bank: Bank, cache: CacheSpec) -> (Audit, Seen) {
    let (clock, mut seen) = (&SimulatedClock::default(), Seen::default());
    let disks = Disks(
        loaded(bank)
            .0
            .map(|disk| Timed::new(disk, clock, DiskModel::SMD)),
    );
    let mut stack = Stack::new(disks, clock, &mut seen, bank.layout());
    stack.set_caches(&[cache], DiskModel::SMD.costs()).unwrap();
    bank.run(&mut stack).unwrap();
    let audit = bank.audit(stack.disk_mut()).unwrap();
    drop(stack);
    (audit, seen)
}

#[test]
fn the_books_balance_through_every_cache() {
    let (uncached, _) = run_through(BANK, CacheSpec::new(CacheKind::Off));
    assert_eq!(uncached.records, 3 + 30 + 30_000 + 2 * 203);
    assert_ne!(uncached.total, 0);
    for write in [Writes::Through, Writes::Back] {
        let paper = CacheSpec {
            size: Sectors(8 * PAGE.0),
            block: PAGE,
            policy: Policy::Lru,
            pairs: true,
            ..CacheSpec::new(CacheKind::Classic)
        };
        let others = [CacheKind::Classic, CacheKind::Adaptive].map(CacheSpec::new);
        for cache in others.into_iter().chain([paper]) {
            for bank in [BANK, INDEXED] {
                assert_eq!(run_through(bank, CacheSpec { write, ..cache }).0, uncached);
            }
        }
    }
}

#[test]
fn the_trace_is_what_a_run_asks_for() {
    for bank in [BANK, INDEXED] {
        let requests = bank.requests().into_iter();
        let trace: Vec<_> = requests
            .map(|request| (request.op, request.first, request.sectors))
            .collect();
        assert_eq!(run_through(bank, CacheSpec::new(CacheKind::Off)).1.0, trace);
        assert_eq!(trace.last().unwrap().0, Op::Flush);
    }
}

#[test]
fn one_lost_write_to_any_table_fails_the_audit() {
    // A transaction writes to the data disk four times and to the log disk once.
    for (disk, write, table) in [
        (0, 400, Table::Account),
        (0, 401, Table::Teller),
        (0, 402, Table::Branch),
        (0, 403, Table::History),
        (1, 100, Table::Log),
    ] {
        let mut disks = loaded(BANK);
        disks.0[disk].loses_write = Some(write);
        BANK.run(&mut disks).unwrap();
        let audit = BANK.audit(&mut disks);
        assert!(
            matches!(audit, Err(AuditError::Wrong(wrong, _)) if wrong == table),
            "{table}: {audit:?}"
        );
    }
}

#[test]
fn a_page_in_the_wrong_place_fails_the_audit() {
    let mut disks = loaded(BANK);
    BANK.run(&mut disks).unwrap();
    let (sectors, page) = (&mut disks.0[0].sectors, PAGE.as_len());
    let last = sectors.len() - page;
    sectors.copy_within(last - page..last, last);
    assert_eq!(
        BANK.audit(&mut disks),
        Err(AuditError::Wrong(Table::Account, 29_980))
    );
}

#[test]
fn the_papers_bank_has_a_million_accounts_of_100_bytes() {
    let pages = |records: u64, a_page| records.div_ceil(a_page) * PAGE.0;
    let data = pages(100, 20) + pages(1_000, 20) + pages(4_096, 40) + pages(1_000_000, 20);
    assert_eq!(
        Bank::PAPER.disk_sizes(),
        [data, pages(4_096, 20)].map(Sectors)
    );
}

#[test]
fn the_papers_indexes_have_three_levels_two_and_one() {
    let data_reads = |bank: Bank| {
        let requests = bank.requests().into_iter();
        (requests.filter(|request| request.op == Op::Read && request.first < bank.log_start()))
            .count()
    };
    assert_eq!(data_reads(Bank::PAPER), 7 * 4_096);
    assert_eq!(data_reads(Bank::INDEXED), (7 + 3 + 2 + 1) * 4_096);
    let pages = (3_922 + 16 + 1) + (4 + 1) + 1;
    assert_eq!(
        Bank::INDEXED.log_start() - Bank::PAPER.log_start(),
        Sectors(pages * PAGE.0)
    );
}

#[test]
fn records_are_found_through_the_index_on_the_disk_and_the_audit_checks_it() {
    // The last page of the data disk is the root of the accounts' index.
    let root = INDEXED.log_start() - PAGE;
    let sectors = root.0 as usize..INDEXED.log_start().0 as usize;
    for byte in [0, 1, 0xff] {
        let mut disks = loaded(INDEXED);
        let sound = disks.0[0].sectors[sectors.clone()].to_vec();
        disks.0[0].sectors[sectors.clone()].fill([byte; 512]);
        INDEXED.run(&mut disks).unwrap();
        assert_eq!(
            INDEXED.audit(&mut disks),
            Err(AuditError::Index(Table::Account, root))
        );
        disks.0[0].sectors[sectors.clone()].copy_from_slice(&sound);
        let audit = INDEXED.audit(&mut disks);
        assert!(
            matches!(audit, Err(AuditError::Wrong(Table::Account, _))),
            "{audit:?}"
        );
    }
}
