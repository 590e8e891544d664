//! The bank's five tables: where their records lie, and what is in them.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use finufo::{Lba, Sectors};
use serde::{Deserialize, Serialize};
use strum::Display;

use crate::{SECTOR_BYTES, Sector};

/// What the bank reads and writes at a time: 2 KiB. No record spans two pages.
pub const PAGE: Sectors = Sectors(4);

pub(super) const PAGE_BYTES: usize = PAGE.0 as usize * SECTOR_BYTES;

const PAGES_A_BATCH: u32 = 64;

pub(super) type Page = [Sector; PAGE.0 as usize];

/// A file of records of one length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Display, Serialize, Deserialize)]
#[strum(serialize_all = "lowercase")]
pub enum Table {
    /// A balance for each branch.
    Branch,
    /// A balance for each teller.
    Teller,
    /// A balance for each account.
    Account,
    /// A record for each transaction.
    History,
    /// The same, with the balances that it left. It is alone on the log disk.
    Log,
}

impl Table {
    /// Every table, in their order on the disks.
    pub const ALL: [Self; 5] = [
        Self::Branch,
        Self::Teller,
        Self::History,
        Self::Account,
        Self::Log,
    ];

    /// The length of a record. The paper gives all but the log's.
    pub const fn record_bytes(self) -> usize {
        match self {
            Self::History => 50,
            _ => 100,
        }
    }

    pub(super) const fn has_balances(self) -> bool {
        matches!(self, Self::Branch | Self::Teller | Self::Account)
    }

    pub(super) const fn records_a_page(self) -> u32 {
        (PAGE_BYTES / self.record_bytes()) as u32
    }
}

/// A table on the disks.
#[derive(Clone, Copy)]
pub(super) struct File {
    pub table: Table,
    pub first: Lba,
    pub records: u32,
}

impl File {
    pub fn end(&self) -> Lba {
        let pages = self.records.div_ceil(self.table.records_a_page());
        self.first + Sectors(u64::from(pages) * PAGE.0)
    }

    /// The page of record `number`, and the record's first byte in it.
    pub fn locate(&self, number: u32) -> (Lba, usize) {
        let a_page = self.table.records_a_page();
        let page = self.first + Sectors(u64::from(number / a_page) * PAGE.0);
        (page, (number % a_page) as usize * self.table.record_bytes())
    }

    /// The whole file in blank batches.
    pub fn batches(self) -> impl Iterator<Item = Batch> {
        let a_batch = PAGES_A_BATCH * self.table.records_a_page();
        (0..self.records)
            .step_by(a_batch as usize)
            .map(move |number| {
                let (first, _) = self.locate(number);
                let length = Sectors(u64::from(PAGES_A_BATCH) * PAGE.0).min(self.end() - first);
                Batch {
                    first,
                    sectors: vec![[0; SECTOR_BYTES]; length.as_len()],
                    table: self.table,
                    numbers: number..self.records,
                }
            })
    }
}

/// Many pages of a file, to be moved at once.
pub(super) struct Batch {
    pub first: Lba,
    pub sectors: Vec<Sector>,
    table: Table,
    /// From its first record to the file's last.
    numbers: Range<u32>,
}

impl Batch {
    /// The number and the bytes of each record.
    pub fn records(&mut self) -> impl Iterator<Item = (u32, &mut [u8])> {
        let pages = self.sectors.as_flattened_mut().chunks_mut(PAGE_BYTES);
        let records = pages.flat_map(|page| page.chunks_exact_mut(self.table.record_bytes()));
        self.numbers.clone().zip(records)
    }
}

/// The start of every record: little-endian words. The rest is filler.
pub(super) fn put<const N: usize>(record: &mut [u8], words: [i64; N]) {
    for (bytes, word) in record.as_chunks_mut().0.iter_mut().zip(words) {
        *bytes = word.to_le_bytes();
    }
}

/// What [`put`] wrote.
pub(super) fn get<const N: usize>(record: &[u8]) -> [i64; N] {
    let words = record.as_chunks().0;
    core::array::from_fn(|index| i64::from_le_bytes(words[index]))
}

/// A deposit or a withdrawal.
#[derive(Clone, Copy)]
pub(super) struct Transaction {
    pub number: u32,
    pub account: u32,
    pub teller: u32,
    pub branch: u32,
    pub amount: i64,
}

impl Transaction {
    /// The three records whose balances it changes.
    pub fn parties(&self) -> [(Table, u32); 3] {
        [
            (Table::Account, self.account),
            (Table::Teller, self.teller),
            (Table::Branch, self.branch),
        ]
    }

    pub fn history(&self) -> [i64; 5] {
        let [number, account, teller, branch] =
            [self.number, self.account, self.teller, self.branch].map(i64::from);
        [number, account, teller, branch, self.amount]
    }

    /// Its log record, given the balances of its parties after it.
    pub fn log(&self, balances: [i64; 3]) -> [i64; 8] {
        let mut words = [0; 8];
        words[..5].copy_from_slice(&self.history());
        words[5..].copy_from_slice(&balances);
        words
    }
}
