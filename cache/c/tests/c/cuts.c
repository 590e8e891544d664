// Cuts the power after every sector that FatFs's writes reach the card with. A digest of the image
// stands for what each cut leaves.

#include "volume.h"

#define MOST_IMAGES 4096

static struct history {
    uint64_t images[MOST_IMAGES];
    size_t len;
} without_cache, with_cache, *history;

static struct card *card;
// The program calls finufo_idle after every so many steps, unless this is 0.
static size_t idle_every;

static uint64_t hash(uint64_t sector, const uint8_t *data)
{
    uint64_t sum = sector;
    for (size_t at = 0; at < SECTOR; at++)
        sum = (sum ^ sum >> 29 ^ data[at]) * 0x9e3779b97f4a7c15;
    return sum;
}

// An image's digest is the sum of its sectors' hashes, less that of the first image.
static void note_image(struct card *written, uint64_t sector, const uint8_t *data)
{
    uint64_t last = history->images[history->len - 1];
    CHECK(history->len < MOST_IMAGES);
    history->images[history->len++] =
        last + hash(sector, data) - hash(sector, written->bytes + sector * SECTOR);
}

static void pause_after(size_t step)
{
    bool more;
    CHECK(!idle_every || step % idle_every || finufo_idle(card->cache, &more) == FINUFO_OK);
}

static void logs(size_t count)
{
    FIL files[2];
    for (size_t i = 0; i < count; i++)
        CHECK(f_open(&files[i], i ? "B.LOG" : "A.LOG", FA_OPEN_APPEND | FA_WRITE) == FR_OK);
    for (size_t line = 1; line <= 600; line++) {
        append(&files[line % count], 97, line % count);
        CHECK(line % 45 || f_sync(&files[line % count]) == FR_OK);
        pause_after(line);
    }
    for (size_t i = 0; i < count; i++)
        CHECK(f_close(&files[i]) == FR_OK);
}

static void one_log(void) { logs(1); }

static void two_logs(void) { logs(2); }

static void truncate_and_rewrite(void)
{
    const size_t lens[] = {1000, 600, 20000, 3000, 70000, 1, 5000};
    for (size_t i = 0; i < sizeof lens / sizeof *lens; i++) {
        save("DATA.BIN", lens[i], i);
        pause_after(i);
    }
}

static void create_rename_and_delete(void)
{
    CHECK(f_mkdir("kept") == FR_OK);
    for (size_t i = 0; i < 20; i++) {
        char name[40];
        sprintf(name, "kept/a long name %zu.txt", i);
        save("NEW.TMP", 700 * i, i);
        CHECK(f_rename("NEW.TMP", name) == FR_OK);
        CHECK(i % 3 || f_unlink(name) == FR_OK);
        pause_after(i);
    }
}

static void run(void (*program)(void), const uint8_t *blank, struct history *into)
{
    memcpy(card->bytes, blank, card->device.sectors * SECTOR);
    history = into;
    history->len = 1;
    card->watch = note_image;
    CHECK(f_mount(&volumes[0], "0:", 1) == FR_OK);
    program();
    CHECK(uncached[0] || finufo_flush(card->cache) == FINUFO_OK);
    card->watch = NULL;
}

// Whether each image is one that the program makes with no cache, and in the same order.
static bool keeps_order(void (*program)(void), const uint8_t *blank, finufo_config config)
{
    volume_boot(card, config, (finufo_options){0});
    run(program, blank, &with_cache);
    CHECK(with_cache.len > 20);
    CHECK(with_cache.images[with_cache.len - 1] == without_cache.images[without_cache.len - 1]);
    size_t found = 0;
    for (size_t cut = 0; cut < with_cache.len; cut++)
        while (without_cache.images[found] != with_cache.images[cut])
            if (++found == without_cache.len)
                return false;
    return true;
}

static void check(void (*program)(void), const uint8_t *blank)
{
    uncached[0] = card;
    idle_every = 0;
    run(program, blank, &without_cache);
    CHECK(!keeps_order(program, blank, (finufo_config){FINUFO_WRITE_BACK}));

    const finufo_config configs[] = {
        {FINUFO_WRITE_ORDERED},
        {FINUFO_WRITE_ORDERED, .queue_sectors = 3},
        {FINUFO_WRITE_ORDERED, .sync_mode = FINUFO_SYNC_KEEPS_ORDER},
    };
    for (size_t i = 0; i < sizeof configs / sizeof *configs; i++)
        for (idle_every = 0; idle_every <= 5; idle_every += 5)
            CHECK(keeps_order(program, blank, configs[i]));
}

static void check_on(BYTE kind, BYTE type, size_t sectors)
{
    uncached[0] = card = card_new(sectors);
    volume_format("0:", kind);
    CHECK(f_mount(&volumes[0], "0:", 1) == FR_OK && volumes[0].fs_type == type);
    uint8_t *blank = memcpy(malloc(sectors * SECTOR), card->bytes, sectors * SECTOR);
    check(one_log, blank);
    check(two_logs, blank);
    check(truncate_and_rewrite, blank);
    check(create_rename_and_delete, blank);
    free(blank);
    card_free(card);
}

int main(void)
{
    check_on(FM_FAT, FS_FAT16, 8192);
    check_on(FM_FAT32, FS_FAT32, 67000);
}
