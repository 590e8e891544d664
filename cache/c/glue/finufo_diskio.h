/* FatFs's disk functions under a prefix, for a program that has its own table of drivers. Define
 * FINUFO_FATFS_NO_DISKIO for finufo_fatfs.c, and it defines no disk_* function. */

#ifndef FINUFO_DISKIO_H
#define FINUFO_DISKIO_H

#include "ff.h"
#include "finufo_fatfs.h"

// It needs the types of ff.h.
#include "diskio.h"

#ifdef __cplusplus
extern "C" {
#endif

// FatFs has had LBA_t since R0.14.
#ifdef FF_LBA64
typedef LBA_t finufo_fatfs_lba;
#else
typedef DWORD finufo_fatfs_lba;
#endif

// `drive` is the number that finufo_fatfs_attach was given.
DSTATUS finufo_disk_initialize(BYTE drive);
DSTATUS finufo_disk_status(BYTE drive);
DRESULT finufo_disk_read(BYTE drive, BYTE *buffer, finufo_fatfs_lba first, UINT count);
DRESULT finufo_disk_write(BYTE drive, const BYTE *data, finufo_fatfs_lba first, UINT count);
DRESULT finufo_disk_ioctl(BYTE drive, BYTE command, void *argument);

#ifdef __cplusplus
}
#endif

#endif
