// littlefs over the glue.

#include "card.h"
#include "finufo_littlefs.h"

#define SECTORS 1024
#define BLOCK 4096
#define PIECE 300
#define PIECES 100

static struct lfs_config config;
static lfs_t volume;
static uint8_t piece[PIECE];

// With buffers of its own, a volume that a power cut abandons leaks nothing.
static void boot(struct card *card, uint32_t write_mode)
{
    static uint8_t buffers[3][SECTOR];
    config = (struct lfs_config){
        .block_cycles = -1,
        .lookahead_size = 16,
        .read_buffer = buffers[0],
        .prog_buffer = buffers[1],
        .lookahead_buffer = buffers[2],
    };
    finufo_cache *cache = card_boot(card, 8192, (finufo_config){.write_mode = write_mode});
    CHECK(finufo_littlefs_attach(&config, cache, BLOCK) == FINUFO_OK);
}

// Replaces the file, and returns the first error.
static int save(size_t seed)
{
    lfs_file_t file;
    int error = lfs_file_open(&volume, &file, "data", LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC);
    if (error)
        return error;
    for (size_t offset = 0; !error && offset < PIECES * PIECE; offset += PIECE) {
        fill(piece, PIECE, seed, offset);
        lfs_ssize_t written = lfs_file_write(&volume, &file, piece, PIECE);
        error = written < 0 ? written : 0;
    }
    int closed = lfs_file_close(&volume, &file);
    return error ? error : closed;
}

// Checks that the file is whole, and returns its seed.
static size_t load(void)
{
    lfs_file_t file;
    size_t seed = 0;
    CHECK(lfs_file_open(&volume, &file, "data", LFS_O_RDONLY) == 0);
    for (size_t offset = 0; offset < PIECES * PIECE; offset += PIECE) {
        CHECK(lfs_file_read(&volume, &file, piece, PIECE) == PIECE);
        seed = offset ? seed : piece[0];
        CHECK(matches(piece, PIECE, seed, offset));
    }
    CHECK(lfs_file_close(&volume, &file) == 0);
    return seed;
}

// Cuts the power at each write in turn. Returns the write commands of a save that is not cut.
static long a_cut_leaves_the_old_file_or_the_new(struct card *card, uint32_t write_mode)
{
    for (long cut = 0;; cut++) {
        memset(card->bytes, 0xaa, SECTORS * SECTOR);
        boot(card, write_mode);
        CHECK(lfs_format(&volume, &config) == 0 && lfs_mount(&volume, &config) == 0);
        CHECK(save(1) == 0);
        card->last_write = card->writes + cut;
        int error = save(2);
        CHECK(error == 0 || error == LFS_ERR_IO);

        boot(card, write_mode);
        CHECK(lfs_mount(&volume, &config) == 0);
        CHECK(load() == (error ? 1u : 2u));
        if (!error)
            return cut;
    }
}

static void a_mount_finds_the_new_card(struct card *card, uint32_t write_mode)
{
    static uint8_t other[SECTORS * SECTOR];
    for (size_t seed = 1; seed <= 2; seed++) {
        memcpy(other, card->bytes, sizeof other);
        boot(card, write_mode);
        CHECK(lfs_format(&volume, &config) == 0 && lfs_mount(&volume, &config) == 0);
        CHECK(save(seed) == 0 && load() == seed);
    }
    // This is as an open file would leave it.
    CHECK(config.prog(&config, 100, 0, other, SECTOR) == 0);
    CHECK(lfs_unmount(&volume) == 0);

    memcpy(card->bytes, other, sizeof other);
    CHECK(lfs_mount(&volume, &config) == 0 && load() == 1);
    CHECK(finufo_flush(card->cache) == FINUFO_OK && memcmp(card->bytes, other, sizeof other) == 0);

    // A program often formats a volume that will not mount.
    CHECK(finufo_write(card->cache, 800, other, 1) == FINUFO_OK);
    int error = write_mode == FINUFO_WRITE_THROUGH ? LFS_ERR_OK : LFS_ERR_IO;
    CHECK(lfs_mount(&volume, &config) == error && lfs_format(&volume, &config) == error);
}

static void bad_settings_are_refused(struct card *card)
{
    boot(card, FINUFO_WRITE_THROUGH);
    CHECK(config.block_count == SECTORS * SECTOR / BLOCK);
    CHECK(finufo_littlefs_attach(NULL, card->cache, BLOCK) == FINUFO_ERROR_NULL);
    CHECK(finufo_littlefs_attach(&config, NULL, BLOCK) == FINUFO_ERROR_NULL);
    const lfs_size_t sizes[] = {0, 256, 1000, SECTORS * SECTOR};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++)
        CHECK(finufo_littlefs_attach(&config, card->cache, sizes[i]) == FINUFO_ERROR_SETTING);
    config.cache_size = 64;
    CHECK(finufo_littlefs_attach(&config, card->cache, BLOCK) == FINUFO_ERROR_SETTING);
}

int main(void)
{
    struct card *card = card_new(SECTORS);
    long through = a_cut_leaves_the_old_file_or_the_new(card, FINUFO_WRITE_THROUGH);
    long back = a_cut_leaves_the_old_file_or_the_new(card, FINUFO_WRITE_BACK);
    CHECK(back > 0 && back < through / 2);
    CHECK(a_cut_leaves_the_old_file_or_the_new(card, FINUFO_WRITE_ORDERED) < through / 2);
    a_mount_finds_the_new_card(card, FINUFO_WRITE_THROUGH);
    a_mount_finds_the_new_card(card, FINUFO_WRITE_BACK);
    a_mount_finds_the_new_card(card, FINUFO_WRITE_ORDERED);
    bad_settings_are_refused(card);
    card_free(card);
}
