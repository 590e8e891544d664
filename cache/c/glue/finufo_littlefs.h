/* littlefs over finufo, for a medium that needs no erase, such as an SD card or eMMC. */

#ifndef FINUFO_LITTLEFS_H
#define FINUFO_LITTLEFS_H

#include "finufo.h"
#include "lfs.h"

// Before 2.9, littlefs does not sync a file's data ahead of the metadata that points to it.
#if LFS_VERSION < 0x00020009
#error "finufo needs littlefs 2.9 or later"
#endif

#ifdef __cplusplus
extern "C" {
#endif

// Points `config` at the whole medium behind `cache`, in blocks of `block_size` bytes, a multiple
// of 512. It sets the context, the four operations, read_size, prog_size, block_size and
// block_count, and cache_size if that is 0. The other fields are left as they are. It calls
// finufo_mount.
finufo_status finufo_littlefs_attach(struct lfs_config *config, finufo_cache *cache,
                                     lfs_size_t block_size);

// littlefs does not tell its driver of a mount, and the card may have been changed. So these macros
// call finufo_mount first. They leave a volume on another driver alone.
#define lfs_mount(...) finufo_littlefs_start(lfs_mount, __VA_ARGS__)
#define lfs_format(...) finufo_littlefs_start(lfs_format, __VA_ARGS__)

int finufo_littlefs_start(int (*call)(lfs_t *, const struct lfs_config *), lfs_t *volume,
                          const struct lfs_config *config);

#ifdef __cplusplus
}
#endif

#endif
