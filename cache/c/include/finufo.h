/* finufo: a disk cache with no heap and no libc. MIT OR Apache-2.0. */

#ifndef FINUFO_H
#define FINUFO_H

/* Generated from src/ by `FINUFO_WRITE_HEADER=1 cargo test`. Do not edit. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Initializers that list the first six fields of `finufo_device`, or the first five of
// `finufo_config`, are right, and must compile under -Wextra -Werror.
#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#endif

// A write reaches the device before it returns.
#define FINUFO_WRITE_THROUGH 0

// Writes wait, and reach the device in any order. A power cut loses every write since the last
// flush, and can damage the volume.
#define FINUFO_WRITE_BACK 1

// Writes wait in a queue, and reach the device in order. A power cut leaves the medium in a state
// that it also passes through with no cache.
#define FINUFO_WRITE_ORDERED 3

// A file system's sync returns when its writes would survive a power cut.
#define FINUFO_SYNC_WAITS 0

// A file system's sync only keeps the order of writes. A power cut loses all that is in the queue,
// even from files that were synced or closed.
#define FINUFO_SYNC_KEEPS_ORDER 1

// The size of a sector.
#define FINUFO_SECTOR_BYTES 512

// The medium needs `start`. These three flags have the values of FatFs's `DSTATUS`.
#define FINUFO_MEDIUM_NOT_STARTED 1

// There is no medium.
#define FINUFO_MEDIUM_ABSENT 2

// The medium is write-protected.
#define FINUFO_MEDIUM_PROTECTED 4

// `FINUFO_OK`, or a negative `FINUFO_ERROR_*`.
typedef int32_t finufo_status;

// Room for a cache's state. Its fields are private, and it cannot be copied or moved once in use.
typedef struct finufo_cache {
    uint64_t private_numbers[66];
    size_t private_words[32];
} finufo_cache;

// A driver. Each function is one command, and returns 0 if it succeeded.
//
// It is never asked for no sectors, nor for any past `sectors`.
typedef struct finufo_device {
    // Passed to each function.
    void *context;
    // The size of the medium.
    uint64_t sectors;
    // Fills `buffer` with `count` sectors from `first` on.
    int (*read)(void *context, uint64_t first, void *buffer, size_t count);
    // Stores `count` sectors from `first` on.
    int (*write)(void *context, uint64_t first, const void *data, size_t count);
    // Returns once every write would survive a power cut. Null if `write` waits for that.
    int (*flush)(void *context);
    // Says that `count` sectors from `first` on are no longer needed (TRIM). May be null.
    int (*discard)(void *context, uint64_t first, uint64_t count);
    // Whether a command would have to wait for the medium. It must not wait itself. May be null.
    // `finufo_init` reads this field only under `FINUFO_WRITE_ORDERED`.
    bool (*is_busy)(void *context);
} finufo_device;

// The settings of a cache. A field that is 0 has its default.
typedef struct finufo_config {
    // `FINUFO_WRITE_ORDERED`, `FINUFO_WRITE_BACK`, or the default, `FINUFO_WRITE_THROUGH`.
    uint32_t write_mode;
    // The most sectors that one command moves. By default there is no limit.
    uint32_t longest_command;
    // Merged writes do not cross a multiple of this many sectors, a power of two.
    uint32_t erase_page;
    // What a command costs, in any unit. If both costs are 0, they are 500 and 40.
    uint32_t command_cost;
    // What each sector adds to that.
    uint32_t sector_cost;
    // Under ordered writes, how many of the memory's sectors are the queue's. `finufo_get_pending`
    // gives the default.
    uint32_t queue_sectors;
    // Under ordered writes, `FINUFO_SYNC_WAITS`, the default, or `FINUFO_SYNC_KEEPS_ORDER`.
    uint32_t sync_mode;
} finufo_config;

// What else a driver may need. Each function is given the device's `context`.
//
// Set every field that you do not use to 0, as an initializer does. More fields may be added.
typedef struct finufo_options {
    // Starts the medium at each mount, sets `sectors` to its size, and returns 0 if it succeeded.
    // With this function, the cache gives no command before the first mount.
    int (*start)(void *context, uint64_t *sectors);
    // Returns `FINUFO_MEDIUM_*` flags. Nearly every call asks, so it must be quick. Once the
    // medium has been out, it should say `FINUFO_MEDIUM_NOT_STARTED` until the next `start`.
    uint32_t (*status)(void *context);
    // Takes a mutex. Every call but the two that make a cache holds it while it runs.
    void (*lock)(void *context);
    // Gives the mutex back.
    void (*unlock)(void *context);
    // A power of two, at most 512. The address of each buffer that the driver gets is a multiple
    // of it. An eighth of the memory is set aside to copy other buffers through.
    uint32_t alignment;
} finufo_options;

// A cache's shape and state, in sectors.
typedef struct finufo_info {
    // The size of the medium.
    uint64_t capacity;
    // How many the cache and its queue have room for.
    uint32_t size;
    // How many hold writes that the device has not seen.
    uint32_t dirty;
    // As in `finufo_config`.
    uint32_t erase_page;
} finufo_info;

// Counts since `finufo_init`.
typedef struct finufo_stats {
    // Reads that needed no command.
    uint64_t read_hits;
    // Reads that needed one.
    uint64_t read_misses;
    // Writes whose sectors were all cached.
    uint64_t write_hits;
    // All other writes.
    uint64_t write_misses;
    // Read commands given to the device.
    uint64_t device_reads;
    // Write commands given to the device.
    uint64_t device_writes;
    // Times that dirty sectors could not be written, and were kept.
    uint64_t failed_write_backs;
} finufo_stats;

// What has become of the writes that wait. The counts are since `finufo_init`.
typedef struct finufo_pending {
    // If `has_refused`, a sector that was acknowledged and that the device would not take.
    uint64_t refused_sector;
    // Writes that found too little room in the queue, and so waited for the device.
    uint64_t times_full;
    // How many sectors the queue has room for.
    uint32_t queue_sectors;
    // The most sectors that the queue has held at once.
    uint32_t most_queued;
    // Unwritten sectors that a mount or `finufo_drop_writes` has dropped.
    uint32_t dropped;
    // Whether there is a `refused_sector`.
    bool has_refused;
} finufo_pending;

// The call succeeded.
#define FINUFO_OK 0

// A pointer is null, or the device's `read` or `write`, or only one of `lock` and `unlock`.
#define FINUFO_ERROR_NULL -1

// A field of `finufo_config` or `finufo_options` is out of range.
#define FINUFO_ERROR_SETTING -2

// The memory has no room for one sector, or overlaps the `finufo_cache`.
#define FINUFO_ERROR_MEMORY -3

// `finufo_init` has not succeeded on this `finufo_cache`, at this address.
#define FINUFO_ERROR_NOT_READY -4

// The cache was called from one of its own device's functions.
#define FINUFO_ERROR_BUSY -5

// The request reaches past the end of the medium.
#define FINUFO_ERROR_RANGE -6

// One of the device's functions returned other than 0.
#define FINUFO_ERROR_DEVICE -7

// There is no medium, or `finufo_mount` has not succeeded since it was put in.
#define FINUFO_ERROR_NO_MEDIUM -8

// The medium is write-protected.
#define FINUFO_ERROR_PROTECTED -9

// A mount found writes that the cache has promised to store. If the medium is the same, call
// `finufo_flush`. If it is another, call `finufo_drop_writes`. Then mount again.
#define FINUFO_ERROR_UNWRITTEN -10

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Makes a cache over `device` in the `bytes` of `memory`, whose contents and alignment do not
// matter. `device` and `config` are copied. After an error nothing has changed.
//
// The memory is the cache's for as long as that is used; there is nothing to free. To call this
// again forgets everything, unflushed writes too.
//
// Here and in every other call, a pointer must be null or valid for its whole length. Calls on one
// cache must not overlap in time, unless it has a lock.
finufo_status finufo_init(struct finufo_cache *cache,
                          const struct finufo_device *device,
                          void *memory,
                          size_t bytes,
                          const struct finufo_config *config);

// As `finufo_init`, with `options`, which are copied too.
finufo_status finufo_init_with(struct finufo_cache *cache,
                               const struct finufo_device *device,
                               void *memory,
                               size_t bytes,
                               const struct finufo_config *config,
                               const struct finufo_options *options);

// Fills `buffer` with `count` sectors from `first` on. After an error it may hold anything.
finufo_status finufo_read(struct finufo_cache *cache, uint64_t first, void *buffer, size_t count);

// Stores `count` sectors from `first` on. After an error, any part of them may have been stored.
finufo_status finufo_write(struct finufo_cache *cache,
                           uint64_t first,
                           const void *data,
                           size_t count);

// Returns once every write would survive a power cut, whatever the `sync_mode`. What cannot be
// written is kept, for the next flush to try again.
finufo_status finufo_flush(struct finufo_cache *cache);

// Says that `count` sectors from `first` on are no longer needed, to the cache and the device.
// Until they are written they may read as anything.
finufo_status finufo_discard(struct finufo_cache *cache, uint64_t first, uint64_t count);

// Forgets `count` sectors from `first` on, because they were changed behind the cache's back or
// cannot be written. Under write-back their unflushed writes go too. Queued writes stay.
finufo_status finufo_invalidate(struct finufo_cache *cache, uint64_t first, uint64_t count);

// Forgets everything, and sends no write that is waiting. Mount the volume again afterwards: it is
// as after a power cut.
finufo_status finufo_drop_writes(struct finufo_cache *cache);

// Uses an idle moment for at most one command, and sets `more` to whether more is due. While the
// device is busy it returns at once. After an error `more` is false.
finufo_status finufo_idle(struct finufo_cache *cache, bool *more);

// Starts the medium, which may be another than before, and forgets all that is cached. The glue
// calls this whenever a file system mounts.
//
// Sectors of `finufo_write_unsynced` that still wait are dropped, unless a sync has followed. If
// any other write still waits, the result is `FINUFO_ERROR_UNWRITTEN`. A mount writes nothing.
finufo_status finufo_mount(struct finufo_cache *cache);

// A file system's write. It is `finufo_write`, except that a mount may drop it until it is synced.
finufo_status finufo_write_unsynced(struct finufo_cache *cache,
                                    uint64_t first,
                                    const void *data,
                                    size_t count);

// A file system's sync. It is `finufo_flush`, except under `FINUFO_SYNC_KEEPS_ORDER`.
finufo_status finufo_sync(struct finufo_cache *cache);

// Sets `flags` to the `FINUFO_MEDIUM_*` flags that hold.
finufo_status finufo_get_medium(struct finufo_cache *cache, uint32_t *flags);

// Fills in `info`.
finufo_status finufo_get_info(struct finufo_cache *cache, struct finufo_info *info);

// Fills in `stats`.
finufo_status finufo_get_stats(struct finufo_cache *cache, struct finufo_stats *stats);

// Fills in `pending`.
finufo_status finufo_get_pending(struct finufo_cache *cache, struct finufo_pending *pending);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* FINUFO_H */

// A linker takes code for any Cortex-M in silence, and the firmware then faults. So the calls that
// make a cache name the CPU. If `finufo_library_for_*` is undefined, the library is for another.
#if defined(__ARM_ARCH_6M__) || defined(__ARM_ARCH_8M_BASE__)
#define FINUFO_CPU finufo_library_for_thumbv6m
#elif defined(__ARM_ARCH_7M__)
#define FINUFO_CPU finufo_library_for_thumbv7m
#elif defined(__ARM_ARCH_7EM__)
#define FINUFO_CPU finufo_library_for_thumbv7em
#elif defined(__ARM_ARCH_8M_MAIN__) || defined(__ARM_ARCH_8_1M_MAIN__)
#define FINUFO_CPU finufo_library_for_thumbv8m
#elif defined(__riscv) && !(defined(__riscv_mul) && defined(__riscv_compressed))
#define FINUFO_CPU finufo_library_for_riscv32i
#endif

#if defined(FINUFO_CPU) && !defined(finufo_init)
#ifdef __cplusplus
extern "C"
#endif
finufo_cache *FINUFO_CPU(finufo_cache *cache);
#define finufo_init(cache, ...) finufo_init(FINUFO_CPU(cache), __VA_ARGS__)
#define finufo_init_with(cache, ...) finufo_init_with(FINUFO_CPU(cache), __VA_ARGS__)
#endif
