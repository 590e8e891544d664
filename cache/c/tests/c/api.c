// The calls of finufo.h.

#include "card.h"

#define SECTORS 300

static const finufo_config THROUGH = {0};
static const finufo_config BACK = {.write_mode = FINUFO_WRITE_BACK};
static const finufo_config ORDERED = {.write_mode = FINUFO_WRITE_ORDERED};

static uint8_t sector[SECTOR];
static finufo_info info;
static finufo_stats stats;
static bool more;

static void every_call_gives(finufo_cache *cache, finufo_status status)
{
    CHECK(finufo_read(cache, 0, sector, 1) == status);
    CHECK(finufo_write(cache, 0, sector, 1) == status);
    CHECK(finufo_flush(cache) == status);
    CHECK(finufo_discard(cache, 0, 1) == status);
    CHECK(finufo_invalidate(cache, 0, 1) == status);
    more = true;
    CHECK(finufo_idle(cache, &more) == status && !more);
    CHECK(finufo_get_info(cache, &info) == status);
    CHECK(finufo_get_stats(cache, &stats) == status);
    CHECK(finufo_get_pending(cache, &(finufo_pending){0}) == status);
    CHECK(finufo_get_medium(cache, &(uint32_t){0}) == status);
    CHECK(finufo_write_unsynced(cache, 0, sector, 1) == status);
    CHECK(finufo_sync(cache) == status);
    CHECK(finufo_mount(cache) == status);
    CHECK(finufo_drop_writes(cache) == status);
}

static void a_bad_init_changes_nothing(struct card *card)
{
    finufo_cache *cache = card_boot(card, 4096, BACK);
    fill(sector, SECTOR, 1, 0);
    CHECK(finufo_write(cache, 7, sector, 1) == FINUFO_OK);

    const finufo_device *device = &card->device;
    finufo_device no_read = *device, no_write = *device;
    no_read.read = NULL;
    no_write.write = NULL;
    const finufo_config mode = {.write_mode = 2}, page = {.erase_page = 24};
    void *memory = card->memory;
    CHECK(finufo_init(NULL, device, memory, 4096, &BACK) == FINUFO_ERROR_NULL);
    CHECK(finufo_init(cache, NULL, memory, 4096, &BACK) == FINUFO_ERROR_NULL);
    CHECK(finufo_init(cache, device, NULL, 4096, &BACK) == FINUFO_ERROR_NULL);
    CHECK(finufo_init(cache, device, memory, 4096, NULL) == FINUFO_ERROR_NULL);
    CHECK(finufo_init(cache, &no_read, memory, 4096, &BACK) == FINUFO_ERROR_NULL);
    CHECK(finufo_init(cache, &no_write, memory, 4096, &BACK) == FINUFO_ERROR_NULL);
    CHECK(finufo_init(cache, device, memory, 4096, &mode) == FINUFO_ERROR_SETTING);
    CHECK(finufo_init(cache, device, memory, 4096, &page) == FINUFO_ERROR_SETTING);
    CHECK(finufo_init(cache, device, memory, 0, &BACK) == FINUFO_ERROR_MEMORY);
    CHECK(finufo_init(cache, device, memory, SECTOR, &BACK) == FINUFO_ERROR_MEMORY);
    CHECK(finufo_init(cache, device, memory, SIZE_MAX, &BACK) == FINUFO_ERROR_MEMORY);
    CHECK(finufo_init(memory, device, memory, 4096, &BACK) == FINUFO_ERROR_MEMORY);

    const finufo_config queue = {FINUFO_WRITE_ORDERED, .queue_sectors = 7},
                        sync = {FINUFO_WRITE_ORDERED, .sync_mode = 2};
    CHECK(finufo_init(cache, device, memory, 4096, &queue) == FINUFO_ERROR_SETTING);
    CHECK(finufo_init(cache, device, memory, 4096, &sync) == FINUFO_ERROR_SETTING);
    const finufo_options odd = {.alignment = 24}, huge = {.alignment = 1024}, half = {.lock = free},
                         dma = {.alignment = 4};
    CHECK(finufo_init_with(cache, device, memory, 4096, &BACK, NULL) == FINUFO_ERROR_NULL);
    CHECK(finufo_init_with(cache, device, memory, 4096, &BACK, &half) == FINUFO_ERROR_NULL);
    CHECK(finufo_init_with(cache, device, memory, 4096, &BACK, &odd) == FINUFO_ERROR_SETTING);
    CHECK(finufo_init_with(cache, device, memory, 4096, &BACK, &huge) == FINUFO_ERROR_SETTING);
    CHECK(finufo_init_with(cache, device, memory, 100, &BACK, &dma) == FINUFO_ERROR_MEMORY);
    CHECK(finufo_init_with(cache, device, memory, 1000, &BACK, &dma) == FINUFO_ERROR_MEMORY);

    CHECK(finufo_flush(cache) == FINUFO_OK && matches(card->bytes + 7 * SECTOR, SECTOR, 1, 0));
}

static void bad_calls_never_reach_the_device(struct card *card)
{
    finufo_cache *cache = card_boot(card, 4096, THROUGH);
    static finufo_cache zeros;
    finufo_cache copy = *cache;
    every_call_gives(NULL, FINUFO_ERROR_NULL);
    every_call_gives(&zeros, FINUFO_ERROR_NOT_READY);
    every_call_gives(&copy, FINUFO_ERROR_NOT_READY);

    CHECK(finufo_read(cache, 0, NULL, 1) == FINUFO_ERROR_NULL);
    CHECK(finufo_write(cache, 0, NULL, 1) == FINUFO_ERROR_NULL);
    CHECK(finufo_idle(cache, NULL) == FINUFO_ERROR_NULL);
    CHECK(finufo_get_info(cache, NULL) == FINUFO_ERROR_NULL);
    CHECK(finufo_get_stats(cache, NULL) == FINUFO_ERROR_NULL);

    const uint64_t past[][2] = {
        {SECTORS, 1}, {SECTORS - 1, 2}, {1ull << 32, 1}, {UINT64_MAX, 2}, {1, SIZE_MAX}};
    for (size_t i = 0; i < sizeof past / sizeof *past; i++) {
        uint64_t first = past[i][0], count = past[i][1];
        CHECK(finufo_read(cache, first, sector, count) == FINUFO_ERROR_RANGE);
        CHECK(finufo_write(cache, first, sector, count) == FINUFO_ERROR_RANGE);
        CHECK(finufo_discard(cache, first, count) == FINUFO_ERROR_RANGE);
        CHECK(finufo_invalidate(cache, first, count) == FINUFO_ERROR_RANGE);
    }
    CHECK(finufo_read(cache, 5, sector, 0) == FINUFO_OK);
    CHECK(finufo_write(cache, 5, sector, 0) == FINUFO_OK);
    CHECK(finufo_discard(cache, 5, 0) == FINUFO_OK);
    CHECK(card->reads + card->writes + card->flushes == 0);
}

// A program that sets the first header's fields one by one leaves rubbish in the later ones.
static void later_fields_need_not_be_set(struct card *card, uint32_t write_mode)
{
    finufo_device device;
    finufo_config config;
    memset(&device, 0xa5, sizeof device);
    memset(&config, 0xa5, sizeof config);
    memcpy(&device, &card->device, offsetof(finufo_device, is_busy));
    memset(&config, 0, offsetof(finufo_config, queue_sectors));
    config.write_mode = write_mode;
    finufo_cache *cache = card_boot(card, 4096, THROUGH);
    CHECK(finufo_init(cache, &device, card->memory, 4096, &config) == FINUFO_OK);
    CHECK(finufo_write(cache, 1, sector, 1) == FINUFO_OK);
    card_rest(card);
    every_call_gives(cache, FINUFO_OK);
}

static int flush_that_calls_back(void *context)
{
    every_call_gives(((struct card *)context)->cache, FINUFO_ERROR_BUSY);
    return 1;
}

static void the_optional_functions(struct card *card)
{
    finufo_device whole = card->device;
    card->device.flush = flush_that_calls_back;
    CHECK(finufo_flush(card_boot(card, 4096, THROUGH)) == FINUFO_ERROR_DEVICE);
    card->device.flush = NULL;
    card->device.discard = NULL;
    every_call_gives(card_boot(card, 4096, THROUGH), FINUFO_OK);
    card->device = whole;
}

// Writes sectors 4 to 15 one by one, flushes, and returns the commands that it took.
static long commands_for_a_run(struct card *card, finufo_config config)
{
    finufo_cache *cache = card_boot(card, 16384, config);
    for (uint64_t lba = 4; lba < 16; lba++)
        CHECK(finufo_write(cache, lba, sector, 1) == FINUFO_OK);
    CHECK(finufo_flush(cache) == FINUFO_OK && card->flushes == 1);
    CHECK(finufo_get_stats(cache, &stats) == FINUFO_OK);
    CHECK(stats.write_misses == 12 && stats.device_writes == (uint64_t)card->writes);
    return card->writes;
}

// Reads the card in order, and returns the commands that it took.
static long commands_for_a_scan(struct card *card, finufo_config config)
{
    finufo_cache *cache = card_boot(card, 16384, config);
    for (uint64_t lba = 0; lba < SECTORS; lba++)
        CHECK(finufo_read(cache, lba, sector, 1) == FINUFO_OK);
    CHECK(finufo_get_stats(cache, &stats) == FINUFO_OK);
    CHECK(stats.read_hits + stats.read_misses == SECTORS);
    CHECK(stats.device_reads == (uint64_t)card->reads);
    return card->reads;
}

static void each_setting_takes_effect(struct card *card)
{
    CHECK(commands_for_a_run(card, THROUGH) == 12);
    CHECK(commands_for_a_run(card, BACK) == 1);
    CHECK(commands_for_a_run(card, (finufo_config){FINUFO_WRITE_BACK, .erase_page = 8}) == 2);
    commands_for_a_run(card, (finufo_config){FINUFO_WRITE_BACK, .longest_command = 3});
    CHECK(card->longest_command == 3);
    CHECK(commands_for_a_run(card, ORDERED) == 1);
    CHECK(commands_for_a_run(card, (finufo_config){FINUFO_WRITE_ORDERED, .erase_page = 8}) == 2);
    CHECK(commands_for_a_run(card, (finufo_config){FINUFO_WRITE_ORDERED, .queue_sectors = 4}) == 3);
    finufo_pending pending = card_pending(card);
    CHECK(pending.queue_sectors == 4 && pending.most_queued == 4 && pending.times_full == 2);

    long usual = commands_for_a_scan(card, THROUGH);
    CHECK(usual < SECTORS / 4);
    CHECK(commands_for_a_scan(card, (finufo_config){.command_cost = 500, .sector_cost = 40}) ==
          usual);
    CHECK(commands_for_a_scan(card, (finufo_config){.command_cost = 1, .sector_cost = 500}) >
          usual);
}

static void a_failed_write_back_is_kept(struct card *card)
{
    finufo_cache *cache = card_boot(card, 16384, BACK);
    fill(sector, SECTOR, 2, 0);
    card->last_write = 0;
    CHECK(finufo_write(cache, 9, sector, 1) == FINUFO_OK);
    CHECK(finufo_flush(cache) == FINUFO_ERROR_DEVICE);
    CHECK(finufo_idle(cache, &more) == FINUFO_ERROR_DEVICE && !more);
    CHECK(finufo_get_info(cache, &info) == FINUFO_OK);
    CHECK(info.capacity == SECTORS && info.size == 31 && info.dirty == 1);

    card->last_write = -1;
    CHECK(finufo_write(cache, 99, sector, 1) == FINUFO_OK);
    CHECK(finufo_idle(cache, &more) == FINUFO_OK && more && card->writes == 1);
    CHECK(finufo_idle(cache, &more) == FINUFO_OK && !more && card->writes == 2);
    CHECK(matches(card->bytes + 9 * SECTOR, SECTOR, 2, 0));
}

static bool busy;

static bool is_busy(void *context)
{
    (void)context;
    return busy;
}

static void only_a_flush_waits_for_a_busy_card(struct card *card)
{
    card->device.is_busy = is_busy;
    finufo_config config = {FINUFO_WRITE_ORDERED, .sync_mode = FINUFO_SYNC_KEEPS_ORDER};
    finufo_cache *cache = card_boot(card, 16384, config);
    busy = true;
    for (uint64_t lba = 10; lba < 20; lba += 2) {
        CHECK(finufo_write(cache, lba, sector, 1) == FINUFO_OK && finufo_sync(cache) == FINUFO_OK);
        CHECK(finufo_read(cache, lba, sector, 1) == FINUFO_OK);
        CHECK(finufo_idle(cache, &more) == FINUFO_OK && more);
    }
    CHECK(card->reads + card->writes + card->flushes == 0);
    CHECK(finufo_get_info(cache, &info) == FINUFO_OK && info.size == 31 && info.dirty == 5);
    CHECK(finufo_flush(cache) == FINUFO_OK && card->writes == 5 && card->flushes == 1);

    busy = false;
    CHECK(finufo_write(cache, 1, sector, 1) == FINUFO_OK && finufo_sync(cache) == FINUFO_OK);
    card_rest(card);
    CHECK(card->writes == 6 && card->flushes == 2);
    card->device.is_busy = NULL;
}

// Writes sectors 100 to 109 and flushes, on a card that refuses 104.
static finufo_cache *refuse_a_sector(struct card *card, finufo_config config)
{
    finufo_cache *cache = card_boot(card, 16384, config);
    memset(card->bytes, 0, SECTORS * SECTOR);
    fill(sector, SECTOR, 4, 0);
    card->bad_sector = 104;
    for (uint64_t lba = 100; lba < 110; lba++)
        CHECK(finufo_write(cache, lba, sector, 1) == FINUFO_OK);
    CHECK(!card_pending(card).has_refused && finufo_flush(cache) == FINUFO_ERROR_DEVICE);
    CHECK(card_pending(card).has_refused && card_pending(card).refused_sector == 104);
    return cache;
}

static bool is_stored(struct card *card, size_t lba)
{
    return matches(card->bytes + lba * SECTOR, SECTOR, 4, 0);
}

static void a_refused_sector_is_named(struct card *card)
{
    finufo_cache *cache = refuse_a_sector(card, BACK);
    CHECK(is_stored(card, 103) && is_stored(card, 109) && card_unwritten(card) == 1);

    cache = refuse_a_sector(card, ORDERED);
    CHECK(is_stored(card, 103) && !is_stored(card, 105));
    CHECK(finufo_drop_writes(cache) == FINUFO_OK && card_pending(card).dropped == 6);
    CHECK(finufo_flush(cache) == FINUFO_OK && !is_stored(card, 105));
    CHECK(finufo_read(cache, 105, sector, 1) == FINUFO_OK && !matches(sector, SECTOR, 4, 0));

    cache = refuse_a_sector(card, ORDERED);
    card->bad_sector = 0;
    CHECK(finufo_flush(cache) == FINUFO_OK && is_stored(card, 104) && is_stored(card, 109));
}

static void discarded_and_invalidated_sectors_are_dropped(struct card *card)
{
    finufo_cache *cache = card_boot(card, 16384, BACK);
    CHECK(finufo_write(cache, 9, sector, 1) == FINUFO_OK);
    CHECK(finufo_discard(cache, 8, 3) == FINUFO_OK);
    CHECK(card->discarded_first == 8 && card->discarded_count == 3);
    CHECK(finufo_flush(cache) == FINUFO_OK && card->writes == 0);

    CHECK(finufo_read(cache, 9, sector, 1) == FINUFO_OK);
    fill(card->bytes + 9 * SECTOR, SECTOR, 3, 0);
    CHECK(finufo_invalidate(cache, 9, 1) == FINUFO_OK);
    CHECK(finufo_read(cache, 9, sector, 1) == FINUFO_OK && matches(sector, SECTOR, 3, 0));
}

static void random_calls_agree_with_a_plain_copy(struct card *card, size_t bytes,
                                                 finufo_config config)
{
    static uint8_t copy[SECTORS * SECTOR];
    memcpy(copy, card->bytes, sizeof copy);
    finufo_cache *cache = card_boot(card, bytes, config);
    size_t next = 0;
    for (size_t step = 0; step < 2000; step++) {
        size_t count = rand() % 4 ? 1 : 1 + (size_t)rand() % 40, len = count * SECTOR;
        size_t first = (rand() % 3 ? next : (size_t)rand()) % (SECTORS - count + 1);
        uint8_t *buffer = malloc(len);
        card->reads_fail = rand() % 20 == 0;
        if (rand() % 3 == 0) {
            fill(buffer, len, step, 0);
            memcpy(copy + first * SECTOR, buffer, len);
            CHECK(finufo_write(cache, first, buffer, count) == FINUFO_OK);
        } else if (finufo_read(cache, first, buffer, count) == FINUFO_OK) {
            CHECK(memcmp(buffer, copy + first * SECTOR, len) == 0);
        } else {
            CHECK(card->reads_fail);
        }
        CHECK(rand() % 10 || finufo_idle(cache, &more) == FINUFO_OK);
        free(buffer);
        next = first + count;
    }
    card->reads_fail = false;
    CHECK(finufo_flush(cache) == FINUFO_OK && memcmp(copy, card->bytes, sizeof copy) == 0);
}

int main(void)
{
    struct card *card = card_new(SECTORS);
    a_bad_init_changes_nothing(card);
    bad_calls_never_reach_the_device(card);
    later_fields_need_not_be_set(card, FINUFO_WRITE_THROUGH);
    later_fields_need_not_be_set(card, FINUFO_WRITE_BACK);
    the_optional_functions(card);
    each_setting_takes_effect(card);
    a_failed_write_back_is_kept(card);
    only_a_flush_waits_for_a_busy_card(card);
    a_refused_sector_is_named(card);
    discarded_and_invalidated_sectors_are_dropped(card);
    for (size_t bytes = 600; bytes < 70000; bytes = bytes * 3 + 1) {
        random_calls_agree_with_a_plain_copy(card, bytes, THROUGH);
        random_calls_agree_with_a_plain_copy(card, bytes, BACK);
        random_calls_agree_with_a_plain_copy(card, bytes, ORDERED);
    }
    card_free(card);
}
