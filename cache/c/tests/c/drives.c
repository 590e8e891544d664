// FatFs with an uncached second drive, with partitions, and over a driver that needs alignment.

#include "volume.h"

#define SECTORS 16384

static void a_second_drive_has_no_cache(struct card *card, finufo_config config)
{
    volume_boot(card, config, (finufo_options){0});
    uncached[1] = card_new(SECTORS);
    CHECK(f_mount(&volumes[1], "1:", 0) == FR_OK);
    volume_format("0:", FM_FAT);
    volume_format("1:", FM_FAT);
    save("0:FILE", 5000, 0);
    save("1:FILE", 5000, 1);
    CHECK(holds("0:FILE", 5000, 0) && holds("1:FILE", 5000, 1));
    card_free(uncached[1]);
    uncached[1] = NULL;
}

static void partition(struct card *card, finufo_config config)
{
    static BYTE work[SECTOR];
    const LBA_t halves[] = {50, 50, 0};
    memset(card->bytes, 0, SECTORS * SECTOR);
    volume_boot(card, config, (finufo_options){0});
    CHECK(f_fdisk(0, halves, work) == FR_OK);
    volume_format("0:", FM_FAT);
}

static void a_mount_loses_nothing_of_another_volume(struct card *card, finufo_config config)
{
    VolToPart[0].pt = 1;
    partition(card, config);

    VolToPart[1] = (PARTITION){0, 2};
    partition(card, config);
    volume_format("1:", FM_FAT);
    FIL file;
    CHECK(f_open(&file, "0:LOG", FA_CREATE_NEW | FA_WRITE) == FR_OK);
    append(&file, 2000, 2);
    CHECK(f_mount(&volumes[1], "1:", 1) == FR_OK);
    save("1:FILE", 100, 3);
    CHECK(f_close(&file) == FR_OK);
    volume_boot(card, config, (finufo_options){0});
    CHECK(holds("0:LOG", 2000, 2) && holds("1:FILE", 100, 3));

    VolToPart[0].pt = 0;
    VolToPart[1] = (PARTITION){1, 0};
}

// The card checks each address. Clusters are large, so that FatFs makes long requests.
static void every_buffer_is_aligned(struct card *card, finufo_config config, uint32_t alignment)
{
    static BYTE work[8 * SECTOR + 1];
    const MKFS_PARM large = {.fmt = FM_FAT, .au_size = 32768};
    const finufo_options options = {.alignment = alignment};
    card->alignment = alignment;
    volume_boot(card, config, options);
    CHECK(f_mkfs("0:", &large, work + 1, sizeof work - 1) == FR_OK);
    save("SHORT", 700, 4);
    save("LONG", 100000, 5);
    volume_boot(card, config, options);
    CHECK(holds("SHORT", 700, 4) && holds("LONG", 100000, 5));
    CHECK(card->reads < 100000 / SECTOR / 3);
    card->alignment = 0;
}

int main(void)
{
    const finufo_config configs[] = {{0}, {FINUFO_WRITE_BACK}, {FINUFO_WRITE_ORDERED}};
    struct card *card = card_new(SECTORS);
    for (size_t i = 0; i < sizeof configs / sizeof *configs; i++) {
        a_second_drive_has_no_cache(card, configs[i]);
        a_mount_loses_nothing_of_another_volume(card, configs[i]);
        for (uint32_t alignment = 2; alignment <= SECTOR; alignment *= 4)
            every_buffer_is_aligned(card, configs[i], alignment);
    }
    card_free(card);
}
