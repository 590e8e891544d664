// A card in memory, which counts its commands and can fail. Every allocation has its exact size,
// so that AddressSanitizer sees a byte too many.

#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "finufo.h"

#define SECTOR FINUFO_SECTOR_BYTES

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition);                        \
            exit(1);                                                                               \
        }                                                                                          \
    } while (0)

struct card {
    finufo_device device;
    uint8_t *bytes;
    long reads, writes, flushes;
    size_t longest_command;
    uint64_t discarded_first, discarded_count;
    // Writes fail once `writes` has reached this, unless it is negative.
    long last_write;
    bool reads_fail;
    // A write stops at this sector and fails, unless it is 0.
    uint64_t bad_sector;
    // Every buffer's address must be a multiple of this, unless it is 0.
    size_t alignment;
    // It is told of each sector before that is stored. May be null.
    void (*watch)(struct card *card, uint64_t sector, const uint8_t *data);
    finufo_cache *cache;
    void *memory;
};

struct card *card_new(uint64_t sectors);
void card_free(struct card *card);

// Puts a new cache in front of the card. The last one is dropped unflushed, as in a power cut.
finufo_cache *card_boot(struct card *card, size_t bytes, finufo_config config);
finufo_cache *card_boot_with(struct card *card, finufo_config config, finufo_options options);

finufo_pending card_pending(struct card *card);
uint32_t card_unwritten(struct card *card);

// Calls finufo_idle until nothing more is due.
void card_rest(struct card *card);

// Byte `offset` of the test file that is known by `seed`.
uint8_t pattern(size_t seed, size_t offset);
void fill(uint8_t *bytes, size_t len, size_t seed, size_t offset);
bool matches(const uint8_t *bytes, size_t len, size_t seed, size_t offset);
