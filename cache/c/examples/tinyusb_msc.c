// A card as USB mass storage, with TinyUSB 0.12.
//
// TinyUSB hands over one small buffer at a time. The cache joins them into long commands, and reads
// ahead. Make it with ordered writes, and give the queue most of the memory. The program still
// defines tud_msc_inquiry_cb, and must not have the volume mounted while the host has it.

#include "finufo.h"
#include "tusb.h"

#if CFG_TUD_MSC_EP_BUFSIZE % FINUFO_SECTOR_BYTES
#error "CFG_TUD_MSC_EP_BUFSIZE must be a multiple of 512"
#endif

#define SCSI_SYNCHRONIZE_CACHE 0x35
#define SCSI_WRITE_ERROR 0x0c

extern finufo_cache *usb_cache;

static bool flush_has_failed;

// TinyUSB has already told the host that the write succeeded. So if this flush fails, later
// commands try it again and fail with it.
void tud_msc_write10_complete_cb(uint8_t lun)
{
    (void)lun;
    flush_has_failed = finufo_flush(usb_cache) != FINUFO_OK;
}

bool tud_msc_test_unit_ready_cb(uint8_t lun)
{
    if (flush_has_failed)
        tud_msc_write10_complete_cb(lun);
    if (flush_has_failed)
        tud_msc_set_sense(lun, SCSI_SENSE_MEDIUM_ERROR, SCSI_WRITE_ERROR, 0);
    return !flush_has_failed;
}

int32_t tud_msc_write10_cb(uint8_t lun, uint32_t lba, uint32_t offset, uint8_t *data,
                           uint32_t bytes)
{
    if (offset || bytes % FINUFO_SECTOR_BYTES || !tud_msc_test_unit_ready_cb(lun))
        return -1;
    finufo_status status = finufo_write(usb_cache, lba, data, bytes / FINUFO_SECTOR_BYTES);
    return status == FINUFO_OK ? (int32_t)bytes : -1;
}

int32_t tud_msc_read10_cb(uint8_t lun, uint32_t lba, uint32_t offset, void *buffer, uint32_t bytes)
{
    (void)lun;
    if (offset || bytes % FINUFO_SECTOR_BYTES)
        return -1;
    finufo_status status = finufo_read(usb_cache, lba, buffer, bytes / FINUFO_SECTOR_BYTES);
    return status == FINUFO_OK ? (int32_t)bytes : -1;
}

void tud_msc_capacity_cb(uint8_t lun, uint32_t *sectors, uint16_t *sector_bytes)
{
    (void)lun;
    finufo_info info = {0};
    finufo_get_info(usb_cache, &info);
    *sectors = info.capacity < UINT32_MAX ? (uint32_t)info.capacity : UINT32_MAX;
    *sector_bytes = FINUFO_SECTOR_BYTES;
}

int32_t tud_msc_scsi_cb(uint8_t lun, const uint8_t command[16], void *buffer, uint16_t bytes)
{
    (void)buffer;
    (void)bytes;
    if (command[0] != SCSI_SYNCHRONIZE_CACHE)
        return -1;
    tud_msc_write10_complete_cb(lun);
    return tud_msc_test_unit_ready_cb(lun) ? 0 : -1;
}
