// A program with no libc. It is only linked.

#include "finufo.h"

void *memcpy(void *to, const void *from, size_t len) { return to; }

void *memmove(void *to, const void *from, size_t len) { return to; }

void *memset(void *to, int value, size_t len) { return to; }

void _start(void) { finufo_init(NULL, NULL, NULL, 0, NULL); }
