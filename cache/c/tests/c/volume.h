// FatFs with a table of drivers of its own, as a vendor's SDK has it, and some files to test with.

#include "card.h"
#include "finufo_diskio.h"

// A drive that has a card here has no cache. Any other is finufo's.
extern struct card *uncached[FF_VOLUMES];

extern FATFS volumes[FF_VOLUMES];

// Makes a cache of 16 KiB drive 0, and has FatFs mount it when it is first used.
void volume_boot(struct card *card, finufo_config config, finufo_options options);
void volume_format(const char *path, BYTE kind);

// Adds `len` bytes of the test file that is known by `seed`.
void append(FIL *file, size_t len, size_t seed);
void save(const char *name, size_t len, size_t seed);
bool holds(const char *name, size_t len, size_t seed);
