// The example of mass storage under TinyUSB's own class driver. This file is the host, and the
// endpoints between the two.

#include "card.h"
#include "tusb.h"

// It needs the types of tusb.h.
#include "device/dcd.h"
#include "device/usbd_pvt.h"

#define SECTORS 2048
// The sectors in each of the host's commands.
#define RUN 64
#define OUT 0x01
#define IN 0x81

finufo_cache *usb_cache;

// What the class waits to send or receive, by direction.
static struct endpoint {
    uint8_t *buffer;
    uint16_t len;
    bool is_stalled;
} endpoints[2];

bool usbd_open_edpt_pair(uint8_t port, const uint8_t *descriptor, uint8_t count, uint8_t type,
                         uint8_t *out, uint8_t *in)
{
    *out = OUT;
    *in = IN;
    return true;
}

bool usbd_edpt_xfer(uint8_t port, uint8_t address, uint8_t *buffer, uint16_t len)
{
    endpoints[address == IN] = (struct endpoint){buffer, len, false};
    return true;
}

void usbd_edpt_stall(uint8_t port, uint8_t address) { endpoints[address == IN].is_stalled = true; }

bool usbd_edpt_stalled(uint8_t port, uint8_t address)
{
    return endpoints[address == IN].is_stalled;
}

// The class uses these only for control requests, and for callbacks that ask to be called again.
#define UNUSED(declaration)                                                                        \
    declaration { abort(); }
UNUSED(bool usbd_edpt_busy(uint8_t port, uint8_t address))
UNUSED(bool tud_control_status(uint8_t port, const tusb_control_request_t *request))
UNUSED(bool tud_control_xfer(uint8_t port, const tusb_control_request_t *request, void *buffer,
                             uint16_t len))
UNUSED(void dcd_event_xfer_complete(uint8_t port, uint8_t address, uint32_t len, uint8_t result,
                                    bool in_isr))

void tud_msc_inquiry_cb(uint8_t lun, uint8_t vendor[8], uint8_t product[16], uint8_t revision[4]) {}

// Moves bytes until all have gone or the endpoint stalls.
static void transfer(uint8_t address, void *bytes, size_t len)
{
    struct endpoint *endpoint = &endpoints[address == IN];
    for (uint8_t *next = bytes; len > 0 && !endpoint->is_stalled;) {
        uint16_t moved = endpoint->len;
        CHECK(moved > 0 && moved <= len);
        memcpy(address == IN ? next : endpoint->buffer, address == IN ? endpoint->buffer : next,
               moved);
        endpoint->len = 0;
        CHECK(mscd_xfer_cb(0, address, XFER_RESULT_SUCCESS, moved));
        next += moved;
        len -= moved;
    }
}

// Returns whether the command passed.
static bool command(uint8_t code, uint16_t first, uint8_t count, uint8_t *data)
{
    bool reads = code == SCSI_CMD_READ_10;
    msc_cbw_t request = {
        .signature = MSC_CBW_SIGNATURE,
        .total_bytes = count * SECTOR,
        .dir = reads ? TUSB_DIR_IN_MASK : 0,
        .cmd_len = 10,
        .command = {code, [4] = first >> 8, first & 0xff, [8] = count},
    };
    msc_csw_t status;
    transfer(OUT, &request, sizeof request);
    transfer(reads ? IN : OUT, data, request.total_bytes);
    transfer(IN, &status, sizeof status);
    return status.status == MSC_CSW_STATUS_PASSED;
}

int main(void)
{
    static const uint8_t descriptor[] = {TUD_MSC_DESCRIPTOR(0, 0, OUT, IN, 64)};
    static uint8_t data[RUN * SECTOR];
    struct card *card = card_new(SECTORS);
    usb_cache = card_boot(card, 16384, (finufo_config){FINUFO_WRITE_ORDERED, .queue_sectors = 22});
    CHECK(mscd_open(0, (const void *)descriptor, sizeof descriptor) == sizeof descriptor);

    for (uint16_t first = 0; first < SECTORS; first += RUN) {
        fill(data, sizeof data, first / RUN, 0);
        CHECK(command(SCSI_CMD_WRITE_10, first, RUN, data));
        CHECK(memcmp(card->bytes + first * SECTOR, data, sizeof data) == 0);
    }
    for (uint16_t first = 0; first < SECTORS; first += RUN)
        CHECK(command(SCSI_CMD_READ_10, first, RUN, data) &&
              matches(data, sizeof data, first / RUN, 0));
    printf("%d sectors took %ld writes and %ld reads\n", SECTORS, card->writes, card->reads);
    CHECK(card->writes <= SECTORS / 20 && card->reads <= SECTORS / 6);

    // The flush fails after the write has passed, so the commands after it fail.
    card->bad_sector = 5;
    CHECK(command(SCSI_CMD_WRITE_10, 4, 2, data));
    CHECK(!command(SCSI_CMD_TEST_UNIT_READY, 0, 0, NULL));
    CHECK(!command(SCSI_CMD_WRITE_10, 9, 1, data));
    card->bad_sector = 0;
    CHECK(command(SCSI_CMD_TEST_UNIT_READY, 0, 0, NULL));
    CHECK(memcmp(card->bytes + 4 * SECTOR, data, 2 * SECTOR) == 0);
    card_free(card);
}
