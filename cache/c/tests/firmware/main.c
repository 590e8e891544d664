// A logger for QEMU's MPS2 boards. Its card is the host's file card.img, by semihosting.

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "ff.h"
#include "finufo_fatfs.h"

#define LINES 2000

#define CHECK(condition) ((condition) ? (void)0 : (puts(#condition), exit(1)))

void _start(void);

static void reset(void)
{
#ifdef __ARM_FP
    // CPACR turns the floating-point unit on.
    *(volatile uint32_t *)0xe000ed88 = 0xf << 20;
#endif
    _start();
}

static void fault(void) { _exit(2); }

static uint64_t stack[64];
__attribute__((section(".vectors"))) void *const vectors[] = {stack + 64, reset, fault, fault};

static int image;
static long writes;

static int card_read(void *context, uint64_t first, void *buffer, size_t count)
{
    lseek(image, first * 512, SEEK_SET);
    return read(image, buffer, count * 512) != count * 512;
}

static int card_write(void *context, uint64_t first, const void *data, size_t count)
{
    writes++;
    lseek(image, first * 512, SEEK_SET);
    return write(image, data, count * 512) != count * 512;
}

DWORD get_fattime(void)
{
    // The first of January 2020.
    return 40u << 25 | 1 << 21 | 1 << 16;
}

int main(void)
{
    static finufo_cache cache;
    static uint8_t memory[16 * 1024];
    static FATFS volume;
    static FIL file;
    image = open("card.img", O_RDWR);
    const finufo_device card = {
        .sectors = lseek(image, 0, SEEK_END) / 512, .read = card_read, .write = card_write};
    const finufo_config config = {.write_mode = FINUFO_WRITE_ORDERED};
    CHECK(finufo_init(&cache, &card, memory, sizeof memory, &config) == FINUFO_OK);
    CHECK(finufo_fatfs_attach(0, &cache) == FINUFO_OK && f_mount(&volume, "", 1) == FR_OK);

    CHECK(f_open(&file, "LOG.TXT", FA_CREATE_NEW | FA_WRITE) == FR_OK);
    for (int line = 1; line <= LINES; line++) {
        CHECK(f_printf(&file, "sample %24d\n", line) == 32);
        CHECK(line % 500 || f_sync(&file) == FR_OK);
    }
    CHECK(f_close(&file) == FR_OK && writes < LINES * 32 / 512 / 2);

    CHECK(f_mount(&volume, "", 1) == FR_OK && f_open(&file, "LOG.TXT", FA_READ) == FR_OK);
    for (int line = 1; line <= LINES; line++) {
        char text[40];
        bool more;
        CHECK(f_gets(text, sizeof text, &file) && atoi(text + 6) == line);
        CHECK(finufo_idle(&cache, &more) == FINUFO_OK);
    }
}
