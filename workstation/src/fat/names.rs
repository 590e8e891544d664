//! The name cache, after BSD's: it opens a file that was opened lately without reading a directory.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::num::NonZeroUsize;

use hadris_fs::NodeId;
use lru::LruCache;

use super::node::Handle;
use crate::Result;
use crate::path::folded;

/// A directory, and a name in it with its case folded.
type Key = (NodeId, Vec<u16>);

/// It keeps its files open. By default it has no room.
#[derive(Default)]
pub(super) struct NameCache(Option<LruCache<Key, Rc<Handle>>>);

impl NameCache {
    pub fn new(room: u32) -> Self {
        Self(NonZeroUsize::new(room as usize).map(LruCache::sparse))
    }

    pub fn get_or_open(
        &mut self,
        directory: NodeId,
        name: &str,
        open: impl FnOnce() -> Result<Rc<Handle>>,
    ) -> Result<Rc<Handle>> {
        let Some(files) = &mut self.0 else {
            return open();
        };
        let key = (directory, folded(name).collect());
        files.try_get_or_insert(key, open).cloned()
    }

    /// Drops each name for which `is_stale` holds of the file or of its directory.
    pub fn purge(&mut self, is_stale: impl Fn(NodeId) -> bool) {
        if let Some(files) = &mut self.0 {
            files.retain(|(directory, _), file| !is_stale(*directory) && !is_stale(file.id));
        }
    }
}
