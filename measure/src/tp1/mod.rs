//! `tp1`: the banking benchmark that Ohta et al. ran, on a data disk and a log disk.
//!
//! [`Bank::load`] the records, [`Bank::run`] the transactions, and [`Bank::audit`] the disks. The
//! device is the two disks end to end, as [`Disks`] joins them.

mod audit;
mod disks;
mod index;
mod recorder;
mod tables;

use alloc::vec;
use alloc::vec::Vec;

use fastrand::Rng;
use finufo::{BlockDevice, Lba, Sectors};
use serde::{Deserialize, Serialize};

use crate::{Layout, Request, SECTOR_BYTES, Sector};
use index::Index;
use recorder::Recorder;
use tables::{File, Page, Transaction, get, put};

pub use audit::{Audit, AuditError};
pub use disks::Disks;
pub use tables::{PAGE, Table};

const TELLERS_A_BRANCH: u32 = 10;
const ACCOUNTS_A_BRANCH: u32 = 10_000;
const LARGEST_AMOUNT: i64 = 999_999;
/// So many transactions share a flush, as those of concurrent processes would.
const COMMIT_GROUP: usize = 8;

/// A bank and a day's business.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bank {
    /// Its branches, at least one. Each has 10 tellers and 10,000 accounts, or about 1 MB.
    pub branches: u16,
    /// How many transactions it runs.
    pub transactions: u32,
    /// What chooses them.
    pub seed: u64,
    /// Whether accounts, tellers and branches are found through B-trees, and not by their numbers.
    pub indexed: bool,
}

impl Bank {
    /// The paper's scale, with enough transactions to fill a cache of 4 MB twice.
    pub const PAPER: Self = Self {
        branches: 100,
        transactions: 4_096,
        seed: 1,
        indexed: false,
    };

    /// The same with B-trees.
    pub const INDEXED: Self = Self {
        indexed: true,
        ..Self::PAPER
    };

    /// The banks that are built in, by name.
    pub const NAMED: [(&str, Self); 2] = [("tp1", Self::PAPER), ("tp1-btree", Self::INDEXED)];

    /// The first sector of the log disk.
    pub fn log_start(&self) -> Lba {
        self.file(Table::Log).first
    }

    /// The sizes of the data disk and the log disk.
    pub fn disk_sizes(&self) -> [Sectors; 2] {
        let log = self.file(Table::Log);
        [log.first - Lba(0), log.end() - log.first]
    }

    /// The two disks as a stack sees them.
    pub fn layout(&self) -> Layout {
        Layout {
            capacity: self.file(Table::Log).end() - Lba(0),
            swap: None,
            partition_ends: vec![self.log_start()],
        }
    }

    /// Writes every table and index: balances of zero, and no history.
    pub fn load<D: BlockDevice<Sector = Sector>>(&self, disks: &mut D) -> Result<(), D::Error> {
        for table in Table::ALL {
            for mut batch in self.file(table).batches() {
                for (number, record) in batch.records().filter(|_| table.has_balances()) {
                    put(record, [number.into(), 0]);
                }
                disks.write(batch.first, &batch.sectors)?;
            }
        }
        for index in self.indexes() {
            for first in index.pages() {
                disks.write(first, &index.page(first))?;
            }
        }
        disks.flush()
    }

    /// Runs the transactions. All of them are durable when it returns.
    pub fn run<D: BlockDevice<Sector = Sector>>(&self, disks: &mut D) -> Result<(), D::Error> {
        let mut pages = Pages {
            disks,
            page: [[0; SECTOR_BYTES]; _],
        };
        let (history, log) = (self.file(Table::History), self.file(Table::Log));
        for group in self.business().chunks(COMMIT_GROUP) {
            for transaction in group {
                let mut balances = [0; 3];
                for ((table, key), after) in transaction.parties().into_iter().zip(&mut balances) {
                    let file = self.file(table);
                    // What a damaged index cannot find is left undone, for the audit to report.
                    let Some(number) = pages.find(self.index(file), key)? else {
                        continue;
                    };
                    let [owner, balance] = pages.read(file, number)?;
                    *after = balance.wrapping_add(transaction.amount);
                    pages.write(file, number, [owner, *after])?;
                }
                pages.write(history, transaction.number, transaction.history())?;
                pages.write(log, transaction.number, transaction.log(balances))?;
            }
            pages.disks.flush()?;
        }
        Ok(())
    }

    /// The requests that [`run`](Self::run) makes, with no time between them.
    pub fn requests(&self) -> Vec<Request> {
        let mut recorder = Recorder {
            indexes: self.indexes().collect(),
            requests: Vec::new(),
        };
        let Ok(()) = self.run(&mut recorder);
        recorder.requests
    }

    /// The index of `file`, which follows it on the disk.
    fn index(&self, file: File) -> Option<Index> {
        (self.indexed && file.table.has_balances()).then_some(Index(file))
    }

    fn indexes(&self) -> impl Iterator<Item = Index> {
        (Table::ALL.into_iter()).filter_map(|table| self.index(self.file(table)))
    }

    fn file(&self, wanted: Table) -> File {
        let (branches, mut first) = (u32::from(self.branches), Lba(0));
        for table in Table::ALL {
            let records = match table {
                Table::Branch => branches,
                Table::Teller => branches * TELLERS_A_BRANCH,
                Table::Account => branches * ACCOUNTS_A_BRANCH,
                Table::History | Table::Log => self.transactions,
            };
            let file = File {
                table,
                first,
                records,
            };
            if table == wanted {
                return file;
            }
            first = self.index(file).map_or(file.end(), |index| index.end());
        }
        unreachable!("`Table::ALL` has every table")
    }

    /// Any teller may serve any account.
    fn business(&self) -> Vec<Transaction> {
        let (mut rng, branches) = (Rng::with_seed(self.seed), u32::from(self.branches));
        let transaction = |number| {
            let teller = rng.u32(..branches * TELLERS_A_BRANCH);
            Transaction {
                number,
                account: rng.u32(..branches * ACCOUNTS_A_BRANCH),
                teller,
                branch: teller / TELLERS_A_BRANCH,
                amount: rng.i64(-LARGEST_AMOUNT..=LARGEST_AMOUNT),
            }
        };
        (0..self.transactions).map(transaction).collect()
    }
}

/// Records, reached as UNIX reaches a file's bytes: each call first reads the page that holds them.
///
/// So a call is a hit in the paper's sense just when that read is a hit.
struct Pages<'a, D> {
    disks: &'a mut D,
    page: Page,
}

impl<D: BlockDevice<Sector = Sector>> Pages<'_, D> {
    /// The number of the record that has `key`. With no index, that is the key.
    fn find(&mut self, index: Option<Index>, key: u32) -> Result<Option<u32>, D::Error> {
        match index {
            Some(index) => index.find(key, self.disks, &mut self.page),
            None => Ok(Some(key)),
        }
    }

    fn read<const N: usize>(&mut self, file: File, number: u32) -> Result<[i64; N], D::Error> {
        let (page, at) = file.locate(number);
        self.disks.read(page, &mut self.page)?;
        Ok(get(&self.page.as_flattened()[at..]))
    }

    fn write<const N: usize>(
        &mut self,
        file: File,
        number: u32,
        words: [i64; N],
    ) -> Result<(), D::Error> {
        let (page, at) = file.locate(number);
        self.disks.read(page, &mut self.page)?;
        put(&mut self.page.as_flattened_mut()[at..], words);
        self.disks.write(page, &self.page)
    }
}
