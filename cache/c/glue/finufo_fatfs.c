#include "finufo_diskio.h"

// Before R0.13, FatFs's settings had other names.
#ifndef FF_VOLUMES
#define FF_VOLUMES _VOLUMES
#define FF_MIN_SS _MIN_SS
#define FF_MULTI_PARTITION _MULTI_PARTITION
#endif

#if FF_MIN_SS != FINUFO_SECTOR_BYTES
#error "finufo's sectors are 512 bytes, so FF_MIN_SS must be 512"
#endif

// The largest erase block that f_mkfs accepts, in sectors.
#define MAX_ERASE_BLOCK 32768
#define MAX_LBA ((finufo_fatfs_lba)-1)

static struct drive {
    finufo_cache *cache;
    // False until FatFs has seen this cache, which makes it mount the volume anew.
    bool initialized;
} drives[FF_VOLUMES];

finufo_status finufo_fatfs_attach(uint8_t drive, finufo_cache *cache)
{
    finufo_info info;
    finufo_status status = finufo_get_info(cache, &info);
    if (status == FINUFO_OK)
        status = finufo_fatfs_detach(drive);
    if (status == FINUFO_OK)
        drives[drive].cache = cache;
    return status;
}

finufo_status finufo_fatfs_detach(uint8_t drive)
{
    if (drive >= FF_VOLUMES)
        return FINUFO_ERROR_SETTING;
    drives[drive].cache = NULL;
    drives[drive].initialized = false;
    return FINUFO_OK;
}

static finufo_cache *cache_of(BYTE drive)
{
    return drive < FF_VOLUMES ? drives[drive].cache : NULL;
}

static DRESULT result(BYTE drive, finufo_status status)
{
    if (status == FINUFO_OK)
        return RES_OK;
    if (!cache_of(drive) || status == FINUFO_ERROR_NO_MEDIUM)
        return RES_NOTRDY;
    if (status == FINUFO_ERROR_PROTECTED)
        return RES_WRPRT;
    return status == FINUFO_ERROR_NULL || status == FINUFO_ERROR_RANGE ? RES_PARERR : RES_ERROR;
}

DSTATUS finufo_disk_status(BYTE drive)
{
    if (!cache_of(drive))
        return STA_NOINIT | STA_NODISK;
    // If the cache cannot answer, the read or write that follows reports that.
    uint32_t flags = 0;
    finufo_get_medium(cache_of(drive), &flags);
    return (DSTATUS)(drives[drive].initialized ? flags : flags | STA_NOINIT);
}

DSTATUS finufo_disk_initialize(BYTE drive)
{
    if (cache_of(drive))
        drives[drive].initialized = finufo_mount(cache_of(drive)) == FINUFO_OK;
    return finufo_disk_status(drive);
}

DRESULT finufo_disk_read(BYTE drive, BYTE *buffer, finufo_fatfs_lba first, UINT count)
{
    return result(drive, finufo_read(cache_of(drive), first, buffer, count));
}

// Whether a mount may follow this write with no sync between, though the card has not changed.
static bool must_flush(BYTE drive, finufo_fatfs_lba first)
{
#if FF_MULTI_PARTITION
    int volumes = 0;
    for (int volume = 0; volume < FF_VOLUMES; volume++)
        volumes += VolToPart[volume].pd == drive;
    // FatFs may mount one volume while it writes to another. And f_fdisk, which writes sector 0
    // last, does not sync.
    return volumes > 1 || first == 0;
#else
    (void)drive;
    (void)first;
    return false;
#endif
}

DRESULT finufo_disk_write(BYTE drive, const BYTE *data, finufo_fatfs_lba first, UINT count)
{
    finufo_cache *cache = cache_of(drive);
    if (!must_flush(drive, first))
        return result(drive, finufo_write_unsynced(cache, first, data, count));
    // Another thread's mount may come between these two, and must not drop the write.
    finufo_status status = finufo_write(cache, first, data, count);
    return result(drive, status == FINUFO_OK ? finufo_flush(cache) : status);
}

// `range` is the first sector and the last.
static finufo_status trim(finufo_cache *cache, const finufo_fatfs_lba range[2])
{
    if (range[1] < range[0] || range[1] == MAX_LBA)
        return FINUFO_ERROR_RANGE;
    return finufo_discard(cache, range[0], range[1] - range[0] + 1);
}

DRESULT finufo_disk_ioctl(BYTE drive, BYTE command, void *argument)
{
    finufo_cache *cache = cache_of(drive);
    if (command == CTRL_SYNC)
        return result(drive, finufo_sync(cache));

    finufo_info info;
    finufo_status status = argument ? finufo_get_info(cache, &info) : FINUFO_ERROR_NULL;
    if (status != FINUFO_OK)
        return result(drive, status);

    switch (command) {
    case GET_SECTOR_COUNT:
        *(finufo_fatfs_lba *)argument =
            info.capacity < MAX_LBA ? (finufo_fatfs_lba)info.capacity : MAX_LBA;
        return RES_OK;
    case GET_SECTOR_SIZE:
        *(WORD *)argument = FINUFO_SECTOR_BYTES;
        return RES_OK;
    case GET_BLOCK_SIZE:
        // 1 says that it is unknown.
        *(DWORD *)argument =
            info.erase_page && info.erase_page <= MAX_ERASE_BLOCK ? info.erase_page : 1;
        return RES_OK;
    case CTRL_TRIM:
        return result(drive, trim(cache, argument));
    default:
        return RES_PARERR;
    }
}

#ifndef FINUFO_FATFS_NO_DISKIO

DSTATUS disk_initialize(BYTE drive) { return finufo_disk_initialize(drive); }

DSTATUS disk_status(BYTE drive) { return finufo_disk_status(drive); }

DRESULT disk_read(BYTE drive, BYTE *buffer, finufo_fatfs_lba first, UINT count)
{
    return finufo_disk_read(drive, buffer, first, count);
}

DRESULT disk_write(BYTE drive, const BYTE *data, finufo_fatfs_lba first, UINT count)
{
    return finufo_disk_write(drive, data, first, count);
}

DRESULT disk_ioctl(BYTE drive, BYTE command, void *argument)
{
    return finufo_disk_ioctl(drive, command, argument);
}

#endif
