//! The write queue alone.

#![no_std]
#![no_main]

use finufo::WriteQueue;

#[unsafe(no_mangle)]
extern "C" fn main() -> ! {
    finufo_size::run(|card, memory| {
        let (data, addresses) = memory.split_at_mut(31 * 512);
        let (data, addresses) = (data.as_chunks_mut().0, addresses.as_chunks_mut().0);
        Ok::<_, ()>(WriteQueue::new(card, data, addresses))
    })
}
