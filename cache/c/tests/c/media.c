// FatFs over cards that are changed, absent or protected, or that refuse a sector.

#include "volume.h"

#define SECTORS 8192

static const finufo_options NONE = {0};

// `card` is in the slot, and `other` is not.
static struct card *card, *other;
static uint8_t before[SECTORS * SECTOR];
static uint32_t flags;
static FIL file;

static void change_card(void)
{
    struct card old = *card;
    card->bytes = other->bytes;
    card->device.sectors = other->device.sectors;
    other->bytes = old.bytes;
    other->device.sectors = old.device.sectors;
    memcpy(before, card->bytes, card->device.sectors * SECTOR);
    flags |= FINUFO_MEDIUM_NOT_STARTED;
}

static bool is_untouched(void)
{
    return memcmp(before, card->bytes, card->device.sectors * SECTOR) == 0;
}

static FRESULT mount(void) { return f_mount(&volumes[0], "0:", 1); }

static int start(void *context, uint64_t *sectors)
{
    *sectors = ((struct card *)context)->device.sectors;
    flags &= ~(uint32_t)FINUFO_MEDIUM_NOT_STARTED;
    return flags & FINUFO_MEDIUM_ABSENT;
}

static uint32_t status(void *context)
{
    (void)context;
    return flags;
}

static const finufo_options SLOT = {.start = start, .status = status};

// Leaves OLD on the card in the slot, and NEW on the other.
static void boot(finufo_config config, finufo_options options)
{
    for (size_t seed = 0; seed < 2; seed++) {
        change_card();
        uncached[0] = card;
        volume_format("0:", FM_FAT);
        CHECK(mount() == FR_OK);
        save(seed ? "OLD" : "NEW", 3000, seed);
    }
    volume_boot(card, config, options);
    CHECK(holds("OLD", 3000, 1));
}

static void write_without_sync(void)
{
    CHECK(f_open(&file, "LOG", FA_CREATE_ALWAYS | FA_WRITE) == FR_OK);
    append(&file, 2000, 2);
}

static void a_mount_finds_the_new_card(finufo_config config)
{
    boot(config, NONE);
    write_without_sync();
    uint32_t unwritten = card_unwritten(card);
    CHECK((unwritten > 0) == (config.write_mode != FINUFO_WRITE_THROUGH));
    change_card();
    CHECK(mount() == FR_OK && holds("NEW", 3000, 0) && f_stat("OLD", NULL) == FR_NO_FILE);
    CHECK(card_pending(card).dropped == unwritten);
    CHECK(finufo_flush(card->cache) == FINUFO_OK && is_untouched());
    save("MORE", 100, 3);
    volume_boot(card, config, NONE);
    CHECK(holds("NEW", 3000, 0) && holds("MORE", 100, 3));
}

static void the_mount_fails_and_sends_nothing(void)
{
    bool more;
    memcpy(before, card->bytes, sizeof before);
    CHECK(mount() == FR_NOT_READY && finufo_mount(card->cache) == FINUFO_ERROR_UNWRITTEN);
    CHECK(finufo_idle(card->cache, &more) == FINUFO_ERROR_NO_MEDIUM);
    CHECK(disk_ioctl(0, CTRL_SYNC, NULL) == RES_NOTRDY && is_untouched());
}

static void a_mount_drops_no_file_that_was_closed(void)
{
    boot((finufo_config){FINUFO_WRITE_ORDERED, .sync_mode = FINUFO_SYNC_KEEPS_ORDER}, NONE);
    save("SAME", 100, 4);
    write_without_sync();
    the_mount_fails_and_sends_nothing();
    CHECK(finufo_flush(card->cache) == FINUFO_OK && mount() == FR_OK && holds("SAME", 100, 4));

    // Once the closed file is on the card, there is no promise left to keep.
    save("IDLE", 100, 5);
    card_rest(card);
    write_without_sync();
    CHECK(mount() == FR_OK && holds("IDLE", 100, 5));

    save("LOST", 100, 6);
    change_card();
    the_mount_fails_and_sends_nothing();
    CHECK(finufo_drop_writes(card->cache) == FINUFO_OK && mount() == FR_OK);
    CHECK(holds("NEW", 3000, 0) && finufo_flush(card->cache) == FINUFO_OK && is_untouched());
}

static void a_mount_drops_no_write_of_the_program(finufo_config config)
{
    uint8_t sector[SECTOR];
    boot(config, NONE);
    fill(sector, SECTOR, 7, 0);
    CHECK(finufo_write(card->cache, SECTORS - 1, sector, 1) == FINUFO_OK);
    the_mount_fails_and_sends_nothing();
    CHECK(finufo_flush(card->cache) == FINUFO_OK && mount() == FR_OK);
    CHECK(matches(card->bytes + (SECTORS - 1) * SECTOR, SECTOR, 7, 0));
}

static void the_driver_tells_of_a_change(finufo_config config)
{
    bool more;
    boot(config, SLOT);
    write_without_sync();
    change_card();
    CHECK(finufo_idle(card->cache, &more) == FINUFO_ERROR_NO_MEDIUM);
    // Even if the driver then forgets it.
    flags = 0;
    CHECK(finufo_flush(card->cache) == FINUFO_ERROR_NO_MEDIUM);
    CHECK(f_sync(&file) == FR_INVALID_OBJECT);
    CHECK(holds("NEW", 3000, 0) && finufo_flush(card->cache) == FINUFO_OK && is_untouched());
}

static void an_absent_or_protected_card_is_reported(finufo_config config)
{
    boot(config, SLOT);
    memcpy(before, card->bytes, sizeof before);
    flags = FINUFO_MEDIUM_ABSENT;
    CHECK(f_open(&file, "OLD", FA_READ) == FR_NOT_READY);
    CHECK(disk_status(0) == (STA_NOINIT | STA_NODISK));
    flags = FINUFO_MEDIUM_PROTECTED;
    CHECK(f_open(&file, "OLD", FA_WRITE) == FR_WRITE_PROTECTED && holds("OLD", 3000, 1));
    CHECK(f_open(&file, "OLD", FA_WRITE) == FR_WRITE_PROTECTED);
    CHECK(disk_write(0, before, 1, 1) == RES_WRPRT);
    CHECK(finufo_discard(card->cache, 0, 1) == FINUFO_ERROR_PROTECTED && is_untouched());
    flags = 0;
}

static void a_protected_card_gets_no_earlier_write(finufo_config config)
{
    static const uint8_t sector[SECTOR] = {7};
    boot(config, SLOT);
    memcpy(before, card->bytes, sizeof before);
    CHECK(finufo_write(card->cache, SECTORS - 1, sector, 1) == FINUFO_OK);
    flags = FINUFO_MEDIUM_PROTECTED;
    CHECK(finufo_flush(card->cache) == FINUFO_ERROR_PROTECTED && is_untouched());
    flags = 0;
    CHECK(finufo_flush(card->cache) == FINUFO_OK && card->bytes[(SECTORS - 1) * SECTOR] == 7);
    card->bytes[(SECTORS - 1) * SECTOR] = 0;
}

static void a_new_card_may_have_another_size(void)
{
    const finufo_config config = {FINUFO_WRITE_ORDERED, .sync_mode = FINUFO_SYNC_KEEPS_ORDER};
    other->device.sectors = SECTORS / 4;
    boot(config, SLOT);
    save("LOST", 100, 6);
    change_card();
    CHECK(mount() == FR_NOT_READY && finufo_flush(card->cache) == FINUFO_ERROR_NO_MEDIUM);
    CHECK(finufo_drop_writes(card->cache) == FINUFO_OK && is_untouched());
    for (int round = 0; round < 2; round++) {
        LBA_t count;
        volume_format("0:", FM_FAT);
        CHECK(finufo_flush(card->cache) == FINUFO_OK);
        CHECK(disk_ioctl(0, GET_SECTOR_COUNT, &count) == RES_OK && count == card->device.sectors);
        save("LARGE", count * SECTOR * 3 / 4, 9);
        CHECK(holds("LARGE", count * SECTOR * 3 / 4, 9) && finufo_flush(card->cache) == FINUFO_OK);
        change_card();
    }
    card->device.sectors = other->device.sectors = SECTORS;
}

static void a_sync_works_once_a_refused_sector_is_given_up(finufo_config config)
{
    boot(config, NONE);
    write_without_sync();
    card->bad_sector = volumes[0].database + file.obj.sclust - 2;
    CHECK(f_sync(&file) == FR_DISK_ERR && f_mkdir("A") == FR_DISK_ERR);
    finufo_pending pending = card_pending(card);
    CHECK(pending.has_refused && pending.refused_sector == card->bad_sector);
    if (config.write_mode == FINUFO_WRITE_BACK)
        CHECK(finufo_invalidate(card->cache, pending.refused_sector, 1) == FINUFO_OK);
    else
        CHECK(finufo_drop_writes(card->cache) == FINUFO_OK);
    append(&file, 100, 2);
    CHECK(f_sync(&file) == FR_OK && !card_pending(card).has_refused);
    card->bad_sector = 0;
}

int main(void)
{
    const finufo_config configs[] = {{0}, {FINUFO_WRITE_BACK}, {FINUFO_WRITE_ORDERED}};
    card = card_new(SECTORS);
    other = card_new(SECTORS);
    for (size_t i = 0; i < sizeof configs / sizeof *configs; i++) {
        a_mount_finds_the_new_card(configs[i]);
        the_driver_tells_of_a_change(configs[i]);
        an_absent_or_protected_card_is_reported(configs[i]);
        if (configs[i].write_mode != FINUFO_WRITE_THROUGH) {
            a_mount_drops_no_write_of_the_program(configs[i]);
            a_protected_card_gets_no_earlier_write(configs[i]);
            a_sync_works_once_a_refused_sector_is_given_up(configs[i]);
        }
    }
    a_mount_drops_no_file_that_was_closed();
    a_new_card_may_have_another_size();
    card_free(card);
    card_free(other);
}
