#include "volume.h"

struct card *uncached[FF_VOLUMES];
FATFS volumes[FF_VOLUMES];
PARTITION VolToPart[FF_VOLUMES] = {{0, 0}, {1, 0}};

DWORD get_fattime(void) { return 0; }

DSTATUS disk_initialize(BYTE drive) { return uncached[drive] ? 0 : finufo_disk_initialize(drive); }

DSTATUS disk_status(BYTE drive) { return uncached[drive] ? 0 : finufo_disk_status(drive); }

DRESULT disk_read(BYTE drive, BYTE *buffer, LBA_t first, UINT count)
{
    struct card *card = uncached[drive];
    if (!card)
        return finufo_disk_read(drive, buffer, first, count);
    return card->device.read(card, first, buffer, count) ? RES_ERROR : RES_OK;
}

DRESULT disk_write(BYTE drive, const BYTE *data, LBA_t first, UINT count)
{
    struct card *card = uncached[drive];
    if (!card)
        return finufo_disk_write(drive, data, first, count);
    return card->device.write(card, first, data, count) ? RES_ERROR : RES_OK;
}

DRESULT disk_ioctl(BYTE drive, BYTE command, void *argument)
{
    if (!uncached[drive])
        return finufo_disk_ioctl(drive, command, argument);
    if (command == GET_SECTOR_COUNT)
        *(LBA_t *)argument = (LBA_t)uncached[drive]->device.sectors;
    return command == GET_SECTOR_COUNT || command == CTRL_SYNC ? RES_OK : RES_PARERR;
}

void volume_boot(struct card *card, finufo_config config, finufo_options options)
{
    uncached[0] = NULL;
    CHECK(finufo_fatfs_attach(0, card_boot_with(card, config, options)) == FINUFO_OK);
    CHECK(f_mount(&volumes[0], "0:", 0) == FR_OK);
}

void volume_format(const char *path, BYTE kind)
{
    static BYTE work[4096];
    const MKFS_PARM options = {.fmt = kind | FM_SFD, .n_fat = 2, .au_size = SECTOR};
    CHECK(f_mkfs(path, &options, work, sizeof work) == FR_OK);
}

// Buffers begin at odd addresses.
void append(FIL *file, size_t len, size_t seed)
{
    UINT done;
    uint8_t *buffer = malloc(len + 1);
    fill(buffer + 1, len, seed, f_tell(file));
    CHECK(f_write(file, buffer + 1, (UINT)len, &done) == FR_OK && done == len);
    free(buffer);
}

void save(const char *name, size_t len, size_t seed)
{
    FIL file;
    CHECK(f_open(&file, name, FA_CREATE_ALWAYS | FA_WRITE) == FR_OK);
    append(&file, len, seed);
    CHECK(f_close(&file) == FR_OK);
}

bool holds(const char *name, size_t len, size_t seed)
{
    FIL file;
    UINT done;
    if (f_open(&file, name, FA_READ) != FR_OK)
        return false;
    uint8_t *buffer = malloc(len + 2);
    CHECK(f_read(&file, buffer + 1, (UINT)len + 1, &done) == FR_OK && f_close(&file) == FR_OK);
    bool is_same = done == len && matches(buffer + 1, len, seed, 0);
    free(buffer);
    return is_same;
}
