//! The ordered write queue. This file is compiled twice: as it stands for `AsyncWriteQueue`, and
//! without `async` and `await` for `WriteQueue`.
//!
//! Three rules keep the order:
//!
//! 1. `push` adds a sector at the tail, or replaces the tail if that is the same sector.
//! 2. `send` writes from the head, and removes sectors only after the device has taken them.
//! 3. Any other command that changes the medium is given only when the queue is empty.

use core::fmt;
use core::ops::Range;

use super::{Device, maybe_async};
use crate::limits::Limits;
use crate::{Gather, Lba, QueueStats, Scatter, Sectors};

/// A device that takes writes into RAM, and gives them to the device `D` in the same order.
///
/// **After any sector, the medium is in a state that it also passes through with no queue.** So a
/// power cut does no more harm to a volume than an earlier cut would do with no queue. This assumes
/// that the medium stores whole sectors in the order that it gets them, and harms no others.
///
/// The queue saves commands in two ways. A write to the newest sector in the queue replaces that
/// sector. Neighbours in the queue that are neighbours on the medium share a command.
///
/// Sectors leave when the queue is full, on `flush` or `discard`, and one at a time on `idle`.
/// Reads see the queued sectors, and do not wait for them to be written.
///
/// If the medium refuses a sector, the call returns the error, `refused_sector` names the sector,
/// and nothing later is sent. Each `write` and `flush` tries that sector again, and fails while it
/// fails. `drop_queue` gives up all that is queued. So does dropping the queue itself.
///
/// ```
/// use finufo::{BlockDevice, Lba, WriteQueue};
///
/// fn log<D: BlockDevice<Sector = [u8; 512]>>(card: D) -> Result<(), D::Error> {
///     let (mut data, mut addresses) = ([[0; 512]; 8], [[0; 8]; 8]);
///     let mut queue = WriteQueue::new(card, &mut data, &mut addresses);
///     for lba in [100, 100, 101, 102, 7] {
///         queue.write(Lba(lba), &[[1; 512]])?;
///     }
///     queue.flush() // One command for 100 to 102, and then one for 7.
/// }
/// ```
pub struct WriteQueue<'m, D: Device> {
    device: D,
    /// A ring. `addresses` is as long, and says where each sector goes.
    data: &'m mut [D::Sector],
    addresses: &'m mut [[u8; 8]],
    head: usize,
    len: usize,
    /// The device has refused the sector at the head.
    is_stopped: bool,
    flush_waits: bool,
    /// A flush did not wait, so `idle` flushes the device when the queue is empty.
    owes_flush: bool,
    pub(crate) limits: Limits,
    stats: QueueStats,
}

#[maybe_async]
impl<'m, D: Device> WriteQueue<'m, D> {
    /// Makes a queue with as many places as the shorter of `data` and `addresses`, whose contents
    /// do not matter. A queue with no places passes every write on at once.
    pub fn new(device: D, data: &'m mut [D::Sector], addresses: &'m mut [[u8; 8]]) -> Self {
        let size = data.len().min(addresses.len());
        Self {
            device,
            data: &mut data[..size],
            addresses: &mut addresses[..size],
            head: 0,
            len: 0,
            is_stopped: false,
            flush_waits: true,
            owes_flush: false,
            limits: Limits::NONE,
            stats: QueueStats::default(),
        }
    }

    /// With `false`, `flush` returns at once, so a file system's sync never waits for the medium.
    ///
    /// The order is still kept. But **a power cut then loses what is in the queue, even from files
    /// that were synced or closed**: at most the last [`size`](Self::size) sectors written, and what
    /// the driver has not yet stored. Call `idle` often, and [`drain`](Self::drain) before the
    /// power goes off or the card comes out.
    pub fn set_flush_waits(&mut self, flush_waits: bool) {
        self.flush_waits = flush_waits;
    }

    /// Sends every queued sector and flushes the device, also if `flush` is set not to wait.
    pub async fn drain(&mut self) -> Result<(), D::Error> {
        self.send_all().await?;
        self.owes_flush = false;
        self.device.flush().await
    }

    /// The most sectors that the queue holds.
    pub fn size(&self) -> Sectors {
        Sectors::of(self.data)
    }

    /// How full the queue has been.
    pub fn stats(&self) -> QueueStats {
        self.stats
    }

    /// Sets the counts to zero.
    pub fn reset_stats(&mut self) {
        self.stats = QueueStats::default();
    }

    /// The device.
    pub fn device(&self) -> &D {
        &self.device
    }

    /// The device. [`drain`](Self::drain) the queue before you write to it.
    pub fn device_mut(&mut self) -> &mut D {
        &mut self.device
    }

    /// Gives the device back. [`drain`](Self::drain) the queue first.
    pub fn into_device(self) -> D {
        self.device
    }

    /// Where in the ring the sector lies that has `older` sectors before it.
    fn place(&self, older: usize) -> usize {
        let place = self.head + older;
        place.checked_sub(self.data.len()).unwrap_or(place)
    }

    fn address(&self, older: usize) -> Lba {
        Lba(u64::from_ne_bytes(self.addresses[self.place(older)]))
    }

    fn is_tail(&self, lba: Lba) -> bool {
        self.len > 0 && self.address(self.len - 1) == lba
    }

    fn push(&mut self, lba: Lba, sector: &D::Sector) {
        self.len += usize::from(!self.is_tail(lba));
        let place = self.place(self.len - 1);
        self.addresses[place] = lba.0.to_ne_bytes();
        self.data[place].clone_from(sector);
    }

    /// Writes the `count` oldest sectors in one command.
    async fn send(&mut self, count: usize) -> Result<(), D::Error> {
        self.stats.device_writes += 1;
        let (first, run) = (self.address(0), &self.data[self.head..][..count]);
        let outcome = self.device.write(first, run).await;
        self.is_stopped = outcome.is_err();
        outcome?;
        self.len -= count;
        // Starting again from the first place keeps the next run in one piece.
        self.head = if self.len > 0 { self.place(count) } else { 0 };
        Ok(())
    }

    async fn send_all(&mut self) -> Result<(), D::Error> {
        let mut has_failed = self.is_stopped;
        while self.len > 0 {
            let first = self.address(0);
            let in_one_piece = self.len.min(self.data.len() - self.head);
            // After a failure the sectors go one by one, which finds the one that is refused.
            let most = if has_failed { 1 } else { in_one_piece };
            let most = self.limits.write_len(first, most);
            let is_apart = |&older: &usize| self.address(older).0 != first.0 + older as u64;
            let count = (1..most).find(is_apart).unwrap_or(most);
            match self.send(count).await {
                Err(_) if count > 1 => has_failed = true,
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// Tries a refused sector again, so that nothing is acknowledged while the queue is stopped.
    async fn retry(&mut self) -> Result<(), D::Error> {
        if self.is_stopped {
            self.send_all().await?;
        }
        if self.device.refused_sector().is_some() {
            self.device.flush().await?;
        }
        Ok(())
    }
}

#[maybe_async(AFIT)]
impl<D: Device> Device for WriteQueue<'_, D> {
    type Sector = D::Sector;
    type Error = D::Error;

    fn capacity(&self) -> Sectors {
        self.device.capacity()
    }

    async fn read(&mut self, first: Lba, mut buffer: &mut [D::Sector]) -> Result<(), D::Error> {
        self.read_scattered(first, &mut buffer).await
    }

    async fn write(&mut self, first: Lba, mut data: &[D::Sector]) -> Result<(), D::Error> {
        self.write_gathered(first, &mut data).await
    }

    async fn flush(&mut self) -> Result<(), D::Error> {
        if self.flush_waits {
            return self.drain().await;
        }
        self.owes_flush = true;
        self.retry().await
    }

    async fn discard(&mut self, range: Range<Lba>) -> Result<(), D::Error> {
        self.send_all().await?;
        self.device.discard(range).await
    }

    fn can_scatter(&self) -> bool {
        self.device.can_scatter()
    }

    async fn read_scattered(
        &mut self,
        first: Lba,
        into: &mut dyn Scatter<D::Sector>,
    ) -> Result<(), D::Error> {
        let is_queued = |lba| (0..self.len).any(|older| self.address(older) == lba);
        if !(0..into.sectors().0).all(|offset| is_queued(first + Sectors(offset))) {
            self.device.read_scattered(first, into).await?;
        }
        // Oldest first, so that the newest copy of a sector stays.
        for older in 0..self.len {
            let lba = self.address(older);
            if let Some(sector) = into.piece(lba - first).first_mut().filter(|_| lba >= first) {
                sector.clone_from(&self.data[self.place(older)]);
            }
        }
        Ok(())
    }

    fn can_gather(&self) -> bool {
        self.device.can_gather()
    }

    async fn write_gathered(
        &mut self,
        first: Lba,
        from: &mut dyn Gather<D::Sector>,
    ) -> Result<(), D::Error> {
        let count = from.sectors();
        if count == Sectors(0) {
            return Ok(());
        }
        self.retry().await?;
        let room = self.data.len() - self.len + usize::from(self.is_tail(first));
        let is_on_medium = count <= Lba(self.capacity().0) - first;
        if count.as_len() > room || !is_on_medium {
            self.stats.times_full += u64::from(is_on_medium);
            self.send_all().await?;
            if count > self.size() || !is_on_medium {
                self.stats.device_writes += 1;
                return self.device.write_gathered(first, from).await;
            }
        }
        for offset in (0..count.0).map(Sectors) {
            self.push(first + offset, &from.piece(offset)[0]);
        }
        self.stats.most_queued = self.stats.most_queued.max(self.len.into());
        Ok(())
    }

    async fn would_block(&mut self) -> bool {
        self.device.would_block().await
    }

    /// Sends one sector. A longer command might meet a stall between two of its sectors.
    /// A refused sector is not tried again here, since the card may have been changed.
    async fn idle(&mut self) -> Result<bool, D::Error> {
        if self.is_stopped || (self.len == 0 && !self.owes_flush) {
            return self.device.idle().await;
        }
        if !self.device.would_block().await {
            match self.len {
                0 => self.drain().await?,
                _ => self.send(1).await?,
            }
        }
        Ok(self.len > 0 || self.owes_flush)
    }

    fn queued_sectors(&self) -> Sectors {
        self.device.queued_sectors() + self.len.into()
    }

    fn refused_sector(&self) -> Option<Lba> {
        let own = self.is_stopped.then(|| self.address(0));
        self.device.refused_sector().or(own)
    }

    fn drop_queue(&mut self) {
        (self.head, self.len, self.is_stopped) = (0, 0, false);
        self.device.drop_queue();
    }

    fn revalidate(&mut self) {
        self.device.revalidate();
    }
}

impl<D: Device> fmt::Debug for WriteQueue<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WriteQueue")
            .field("queued", &self.len)
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}
