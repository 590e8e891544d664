#include "card.h"

static uint8_t *locate(struct card *card, uint64_t first, const void *buffer, size_t count)
{
    CHECK(!card->alignment || (uintptr_t)buffer % card->alignment == 0);
    CHECK(count > 0 && first < card->device.sectors && count <= card->device.sectors - first);
    if (count > card->longest_command)
        card->longest_command = count;
    return card->bytes + first * SECTOR;
}

static int card_read(void *context, uint64_t first, void *buffer, size_t count)
{
    struct card *card = context;
    card->reads++;
    memcpy(buffer, locate(card, first, buffer, count), count * SECTOR);
    if (card->reads_fail)
        memset(buffer, 0xee, count * SECTOR);
    return card->reads_fail;
}

static int card_write(void *context, uint64_t first, const void *data, size_t count)
{
    struct card *card = context;
    if (card->writes == card->last_write)
        return -5;
    card->writes++;
    uint8_t *place = locate(card, first, data, count);
    for (size_t at = 0; at < count * SECTOR; at += SECTOR, first++) {
        if (first == card->bad_sector && first != 0)
            return -5;
        if (card->watch)
            card->watch(card, first, (const uint8_t *)data + at);
        memcpy(place + at, (const uint8_t *)data + at, SECTOR);
    }
    return 0;
}

static int card_flush(void *context)
{
    ((struct card *)context)->flushes++;
    return 0;
}

static int card_discard(void *context, uint64_t first, uint64_t count)
{
    struct card *card = context;
    CHECK(count > 0);
    card->discarded_first = first;
    card->discarded_count = count;
    memset(card->bytes + first * SECTOR, 0xdd, count * SECTOR);
    return 0;
}

struct card *card_new(uint64_t sectors)
{
    struct card *card = calloc(1, sizeof *card);
    // This is as the first header had it, and must compile with every warning on.
    card->device = (finufo_device){card, sectors, card_read, card_write, card_flush, card_discard};
    card->bytes = calloc(sectors, SECTOR);
    card->last_write = -1;
    card->cache = malloc(sizeof *card->cache);
    return card;
}

void card_free(struct card *card)
{
    free(card->bytes);
    free(card->cache);
    free(card->memory);
    free(card);
}

finufo_cache *card_boot(struct card *card, size_t bytes, finufo_config config)
{
    free(card->memory);
    // The cache's memory begins at an odd address.
    card->memory = malloc(bytes + 1);
    uint8_t *memory = (uint8_t *)card->memory + 1;
    CHECK(finufo_init(card->cache, &card->device, memory, bytes, &config) == FINUFO_OK);
    card->reads = card->writes = card->flushes = 0;
    card->longest_command = 0;
    card->last_write = -1;
    return card->cache;
}

finufo_cache *card_boot_with(struct card *card, finufo_config config, finufo_options options)
{
    finufo_cache *cache = card_boot(card, 16384, config);
    uint8_t *memory = (uint8_t *)card->memory + 1;
    CHECK(finufo_init_with(cache, &card->device, memory, 16384, &config, &options) == FINUFO_OK);
    return cache;
}

finufo_pending card_pending(struct card *card)
{
    finufo_pending pending;
    CHECK(finufo_get_pending(card->cache, &pending) == FINUFO_OK);
    return pending;
}

uint32_t card_unwritten(struct card *card)
{
    finufo_info info;
    CHECK(finufo_get_info(card->cache, &info) == FINUFO_OK);
    return info.dirty;
}

void card_rest(struct card *card)
{
    for (bool more = true; more;)
        CHECK(finufo_idle(card->cache, &more) == FINUFO_OK);
}

uint8_t pattern(size_t seed, size_t offset)
{
    return (uint8_t)(seed + offset % 251 + offset / SECTOR);
}

void fill(uint8_t *bytes, size_t len, size_t seed, size_t offset)
{
    for (size_t at = 0; at < len; at++)
        bytes[at] = pattern(seed, offset + at);
}

bool matches(const uint8_t *bytes, size_t len, size_t seed, size_t offset)
{
    for (size_t at = 0; at < len; at++)
        if (bytes[at] != pattern(seed, offset + at))
            return false;
    return true;
}
