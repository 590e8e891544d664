//! The disk's task, and hadris's way to it.
//!
//! A hadris device is polled, and may not keep its caller's buffer between polls. So a task owns
//! the disk, and requests and their data reach it through the statics here.

use core::convert::Infallible;
use core::fmt::Debug;
use core::mem;
use core::pin::pin;
use core::task::{Context, Poll, ready};

use aligned::Aligned;
use block_device_driver::{blocks_to_slice, blocks_to_slice_mut};
use embassy_sync::blocking_mutex::raw::ThreadModeRawMutex;
use embassy_sync::mutex::Mutex;
use embassy_sync::signal::Signal;
use finufo::{AsyncBlockDevice, Lba, Sectors};
use hadris_io::{Error, ErrorType};
use hadris_storage::{BlockIndex, BlockSize, async_};

use crate::driver::Sector;

/// hadris asks for no more at once than an application does.
const LONGEST_REQUEST: usize = 4;

enum Request {
    Read(Lba, usize),
    Write(Lba, usize),
    Flush,
    Idle,
}

static REQUEST: Signal<ThreadModeRawMutex, Request> = Signal::new();
static DONE: Signal<ThreadModeRawMutex, ()> = Signal::new();
static DATA: Mutex<ThreadModeRawMutex, [Sector; LONGEST_REQUEST]> =
    Mutex::new([Aligned([0; 512]); _]);

/// Carries out requests on `disk`.
pub async fn serve(mut disk: impl AsyncBlockDevice<Sector = Sector, Error: Debug>) -> ! {
    loop {
        let request = REQUEST.wait().await;
        let mut data = DATA.lock().await;
        let outcome = match request {
            Request::Read(first, len) => disk.read(first, &mut data[..len]).await,
            Request::Write(first, len) => disk.write(first, &data[..len]).await,
            Request::Flush => disk.flush().await,
            Request::Idle => disk.idle().await.map(drop),
        };
        outcome.unwrap();
        DONE.signal(());
    }
}

/// Gives the disk an idle moment.
pub async fn idle() {
    REQUEST.signal(Request::Idle);
    DONE.wait().await;
}

#[derive(Debug)]
pub struct Client {
    pub capacity: Sectors,
}

type Polled = Poll<Result<(), Error<Infallible>>>;

/// Sends `request` the first time, and is ready once that is done.
fn poll(sent: &mut bool, context: &mut Context<'_>, request: Request) -> Polled {
    if !mem::replace(sent, true) {
        REQUEST.signal(request);
    }
    pin!(DONE.wait()).poll(context).map(Ok)
}

impl ErrorType for Client {
    type Error = Infallible;
}

impl async_::BlockDevice for Client {
    /// Whether the request has been sent.
    type State = bool;

    fn block_size(&self) -> BlockSize {
        BlockSize::new(512).unwrap()
    }

    fn block_count(&self) -> u64 {
        self.capacity.0
    }

    fn writable(&self) -> bool {
        true
    }

    fn poll_read_blocks(
        &mut self,
        sent: &mut bool,
        context: &mut Context<'_>,
        first: BlockIndex,
        buffer: &mut [u8],
    ) -> Polled {
        let len = buffer.len() / 512;
        ready!(poll(sent, context, Request::Read(Lba(first.get()), len)))?;
        buffer.copy_from_slice(blocks_to_slice(&DATA.try_lock().unwrap()[..len]));
        Poll::Ready(Ok(()))
    }

    fn poll_write_blocks(
        &mut self,
        sent: &mut bool,
        context: &mut Context<'_>,
        first: BlockIndex,
        bytes: &[u8],
    ) -> Polled {
        let len = bytes.len() / 512;
        if !*sent {
            blocks_to_slice_mut(&mut DATA.try_lock().unwrap()[..len]).copy_from_slice(bytes);
        }
        poll(sent, context, Request::Write(Lba(first.get()), len))
    }

    fn poll_flush(&mut self, sent: &mut bool, context: &mut Context<'_>) -> Polled {
        poll(sent, context, Request::Flush)
    }

    fn cancel(&mut self, _sent: &mut bool) {
        unreachable!("the applications await every call to its end");
    }
}
