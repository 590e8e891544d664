// One thread writes a file while another calls finufo_idle, under ThreadSanitizer. With an
// argument the cache has no lock, and the program must fail.

#include <pthread.h>
#include <sched.h>

#include "volume.h"

#define LINES 2000
#define LINE 97

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct card *card;
// These are atomic but relaxed, so that they hide no race.
static int is_done, idle_calls;

static void lock(void *context) { CHECK(context == card && pthread_mutex_lock(&mutex) == 0); }

static void unlock(void *context) { CHECK(context == card && pthread_mutex_unlock(&mutex) == 0); }

// A real driver sleeps until its transfer ends.
static void yield(struct card *written, uint64_t sector, const uint8_t *data)
{
    (void)written;
    (void)sector;
    (void)data;
    sched_yield();
}

static void *idle(void *unused)
{
    while (!__atomic_load_n(&is_done, __ATOMIC_RELAXED)) {
        card_rest(card);
        __atomic_fetch_add(&idle_calls, 1, __ATOMIC_RELAXED);
        sched_yield();
    }
    return unused;
}

static void let_the_other_thread_run(void)
{
    int seen = __atomic_load_n(&idle_calls, __ATOMIC_RELAXED);
    while (__atomic_load_n(&idle_calls, __ATOMIC_RELAXED) - seen < 2)
        sched_yield();
}

int main(int argc, char **argv)
{
    (void)argv;
    const finufo_config config = {FINUFO_WRITE_ORDERED};
    const finufo_options locked = {.lock = lock, .unlock = unlock}, unlocked = {0};
    card = card_new(8192);
    volume_boot(card, config, argc > 1 ? unlocked : locked);
    volume_format("0:", FM_FAT);
    card->watch = yield;

    FIL file;
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, idle, NULL) == 0);
    CHECK(f_open(&file, "LOG", FA_CREATE_NEW | FA_WRITE) == FR_OK);
    for (size_t line = 1; line <= LINES; line++) {
        append(&file, LINE, 1);
        CHECK(line % 70 || f_sync(&file) == FR_OK);
        if (line % 100 == 0)
            let_the_other_thread_run();
    }
    CHECK(f_close(&file) == FR_OK);
    __atomic_store_n(&is_done, 1, __ATOMIC_RELAXED);
    CHECK(pthread_join(thread, NULL) == 0);

    volume_boot(card, config, unlocked);
    CHECK(holds("LOG", LINES * LINE, 1));
    card_free(card);
}
