#include "finufo_littlefs.h"

static int result(finufo_status status)
{
    if (status == FINUFO_OK)
        return LFS_ERR_OK;
    // The errors from FINUFO_ERROR_DEVICE on are the medium's.
    return status <= FINUFO_ERROR_DEVICE ? LFS_ERR_IO : LFS_ERR_INVAL;
}

// littlefs keeps `offset` and every size to multiples of read_size and prog_size.
static uint64_t sector(const struct lfs_config *config, lfs_block_t block, lfs_off_t offset)
{
    uint64_t per_block = config->block_size / FINUFO_SECTOR_BYTES;
    return block * per_block + offset / FINUFO_SECTOR_BYTES;
}

static int read_block(const struct lfs_config *config, lfs_block_t block, lfs_off_t offset,
                      void *buffer, lfs_size_t size)
{
    uint64_t first = sector(config, block, offset);
    return result(finufo_read(config->context, first, buffer, size / FINUFO_SECTOR_BYTES));
}

static int program_block(const struct lfs_config *config, lfs_block_t block, lfs_off_t offset,
                         const void *data, lfs_size_t size)
{
    uint64_t first = sector(config, block, offset);
    return result(finufo_write_unsynced(config->context, first, data, size / FINUFO_SECTOR_BYTES));
}

// littlefs erases a block only as it is about to write it, so a discard would waste a command.
static int erase_block(const struct lfs_config *config, lfs_block_t block)
{
    (void)config;
    (void)block;
    return LFS_ERR_OK;
}

static int sync_medium(const struct lfs_config *config)
{
    return result(finufo_sync(config->context));
}

finufo_status finufo_littlefs_attach(struct lfs_config *config, finufo_cache *cache,
                                     lfs_size_t block_size)
{
    if (!config || !cache)
        return FINUFO_ERROR_NULL;
    lfs_size_t cache_size = config->cache_size ? config->cache_size : FINUFO_SECTOR_BYTES;
    if (block_size == 0 || cache_size % FINUFO_SECTOR_BYTES || block_size % cache_size)
        return FINUFO_ERROR_SETTING;

    // Only a medium that has been started has a size.
    finufo_info info;
    finufo_status status = finufo_mount(cache);
    if (status == FINUFO_OK)
        status = finufo_get_info(cache, &info);
    if (status != FINUFO_OK)
        return status;
    // The superblock takes two blocks, and littlefs's block numbers are signed in places.
    uint64_t blocks = info.capacity / (block_size / FINUFO_SECTOR_BYTES);
    if (blocks < 2 || blocks > INT32_MAX)
        return FINUFO_ERROR_SETTING;

    config->context = cache;
    config->read = read_block;
    config->prog = program_block;
    config->erase = erase_block;
    config->sync = sync_medium;
    config->read_size = FINUFO_SECTOR_BYTES;
    config->prog_size = FINUFO_SECTOR_BYTES;
    config->block_size = block_size;
    config->block_count = (lfs_size_t)blocks;
    config->cache_size = cache_size;
    return FINUFO_OK;
}

int finufo_littlefs_start(int (*call)(lfs_t *, const struct lfs_config *), lfs_t *volume,
                          const struct lfs_config *config)
{
    int error = config->read == read_block ? result(finufo_mount(config->context)) : LFS_ERR_OK;
    return error ? error : call(volume, config);
}
