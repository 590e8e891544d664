// Replays the native trace on stdin over a modelled card, with ordered writes in 16 KiB.
//
//     replay READ_US WRITE_US SECTOR_US OPEN_TRANSFERS [STALL_MS SPEED]
//
// It prints the card's time as a share of that with no cache and no open transfers. With STALL_MS,
// the card stalls after every 64th sector, syncs do not wait, and the pauses, divided by SPEED, are
// spent in finufo_idle. It then prints the longest call in ms, wherever the first stall falls.

#include "card.h"

#define STALL_EVERY 64

static struct request {
    double time;
    char op;
    unsigned long first, count;
} trace[1 << 16];
static size_t len;

// Times are in microseconds.
static double read_cost, write_cost, sector_cost, stall, speed, longest;
static bool open_transfers;

static struct model {
    double now, ready_at;
    // The request that would continue the open transfer.
    char op;
    uint64_t next;
    size_t written;
} model;

static double later(double one, double other) { return one > other ? one : other; }

static int transfer(char op, uint64_t first, size_t count)
{
    if (!open_transfers || op != model.op || first != model.next)
        model.now = later(model.now, model.ready_at) + (op == 'W' ? write_cost : read_cost);
    model.op = op;
    model.next = first + count;
    while (count--) {
        model.now = later(model.now, model.ready_at) + sector_cost;
        if (op == 'W' && ++model.written % STALL_EVERY == 0)
            model.ready_at = model.now + stall;
    }
    if (!open_transfers)
        model.now = later(model.now, model.ready_at);
    return 0;
}

static int model_read(void *context, uint64_t first, void *buffer, size_t count)
{
    return transfer('R', first, count);
}

static int model_write(void *context, uint64_t first, const void *data, size_t count)
{
    return transfer('W', first, count);
}

static int model_flush(void *context)
{
    model.op = 0;
    model.now = later(model.now, model.ready_at);
    return 0;
}

static bool is_busy(void *context) { return model.now < model.ready_at; }

static void idle_until(finufo_cache *cache, double due)
{
    for (bool more = true; more && model.now < due;) {
        double start = model.now;
        CHECK(finufo_idle(cache, &more) == FINUFO_OK);
        longest = later(longest, model.now - start);
        if (model.now == start)
            model.now += 100;
    }
    model.now = later(model.now, due);
}

static void replay(size_t written)
{
    static finufo_cache cache;
    static uint8_t memory[16 * 1024], buffer[256 * SECTOR];
    const finufo_device card = {NULL,        1ul << 31, model_read, model_write,
                                model_flush, NULL,      is_busy};
    const finufo_config config = {FINUFO_WRITE_ORDERED,
                                  .sync_mode = stall ? FINUFO_SYNC_KEEPS_ORDER : FINUFO_SYNC_WAITS};
    CHECK(finufo_init(&cache, &card, memory, sizeof memory, &config) == FINUFO_OK);
    model = (struct model){.written = written};
    for (const struct request *next = trace; next < trace + len; next++) {
        // A call also counts the time by which finufo_idle has made it late.
        double due = model.now;
        if (stall && next > trace)
            idle_until(&cache, due += (next->time - next[-1].time) / speed);
        CHECK(next->count * SECTOR <= sizeof buffer);
        CHECK(next->op != 'R' || finufo_read(&cache, next->first, buffer, next->count) == 0);
        CHECK(next->op != 'W' || finufo_write(&cache, next->first, buffer, next->count) == 0);
        CHECK(next->op != 'F' || finufo_sync(&cache) == FINUFO_OK);
        longest = later(longest, model.now - due);
    }
    CHECK(finufo_flush(&cache) == FINUFO_OK);
}

int main(int argc, char **argv)
{
    CHECK(argc == 5 || argc == 7);
    read_cost = atof(argv[1]);
    write_cost = atof(argv[2]);
    sector_cost = atof(argv[3]);
    open_transfers = atoi(argv[4]);
    double without_cache = 0;
    for (char line[200]; fgets(line, sizeof line, stdin);) {
        struct request *last = &trace[len];
        if (sscanf(line, "%lf,%c,%lu,%lu", &last->time, &last->op, &last->first, &last->count) < 2)
            continue;
        CHECK(++len < sizeof trace / sizeof *trace);
        if (last->op != 'F')
            without_cache += (last->op == 'W' ? write_cost : read_cost) + sector_cost * last->count;
    }
    CHECK(len > 0);
    if (argc == 7) {
        stall = atof(argv[5]) * 1000;
        speed = atof(argv[6]);
    }
    for (size_t written = 0; written < (stall ? STALL_EVERY : 1); written++)
        replay(written);
    printf("%.4f\n", stall ? longest / 1000 : model.now / without_cache);
}
