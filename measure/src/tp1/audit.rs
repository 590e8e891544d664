//! Checks every record on the disks against books that are kept apart, in memory.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use derive_more::Display;
use finufo::{BlockDevice, Lba};
use serde::{Deserialize, Serialize};

use super::tables::{Page, get};
use super::{Bank, Table};
use crate::{SECTOR_BYTES, Sector};

/// What an audit that passed has seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, Serialize, Deserialize)]
#[display(
    "The audit found all {records} records right: accounts, tellers and branches each total {total}."
)]
pub struct Audit {
    /// The records checked, in all tables.
    pub records: u64,
    /// The sum of the accounts' balances, which is also the tellers' and the branches'.
    pub total: i64,
}

/// Why an audit did not pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AuditError<E> {
    /// A disk could not be read.
    #[error("{0}")]
    Device(E),
    /// The first record that is not as the transactions should have left it.
    #[error("the audit failed: {0} record {1} is wrong")]
    Wrong(Table, u32),
    /// The first page of an index that is not as it was loaded.
    #[error("the audit failed: the {0} index is wrong at sector {1}")]
    Index(Table, Lba),
}

impl Bank {
    /// Checks the disks after [`run`](Self::run). Give it the disks themselves, not a cache.
    pub fn audit<D: BlockDevice<Sector = Sector>>(
        &self,
        disks: &mut D,
    ) -> Result<Audit, AuditError<D::Error>> {
        let mut page: Page = [[0; SECTOR_BYTES]; _];
        for index in self.indexes() {
            for first in index.pages() {
                disks.read(first, &mut page).map_err(AuditError::Device)?;
                if page != index.page(first) {
                    return Err(AuditError::Index(index.0.table, first));
                }
            }
        }

        let (business, mut books) = (self.business(), BTreeMap::new());
        let entries = business.iter().map(|transaction| {
            transaction.log(transaction.parties().map(|party| {
                let balance = books.entry(party).or_insert(0);
                *balance += transaction.amount;
                *balance
            }))
        });
        let log: Vec<_> = entries.collect();

        let mut audit = Audit::default();
        for table in Table::ALL {
            // A walk in step with the file spares a million look-ups.
            let mut changed = books.range((table, 0)..=(table, u32::MAX)).peekable();
            let mut is_right = |number: u32, record: &[u8]| match table {
                Table::History => get(record) == business[number as usize].history(),
                Table::Log => get(record) == log[number as usize],
                Table::Branch | Table::Teller | Table::Account => {
                    let due = changed.next_if(|((_, next), _)| *next == number);
                    let [owner, balance] = get(record);
                    if table == Table::Account {
                        audit.total = audit.total.wrapping_add(balance);
                    }
                    owner == i64::from(number) && balance == due.map_or(0, |(_, &due)| due)
                }
            };
            for mut batch in self.file(table).batches() {
                let read = disks.read(batch.first, &mut batch.sectors);
                read.map_err(AuditError::Device)?;
                for (number, record) in batch.records() {
                    if !is_right(number, record) {
                        return Err(AuditError::Wrong(table, number));
                    }
                    audit.records += 1;
                }
            }
        }
        Ok(audit)
    }
}
