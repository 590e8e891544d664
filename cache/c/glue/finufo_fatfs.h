/* FatFs over finufo. Compile finufo_fatfs.c in place of FatFs's diskio.c, or see
 * finufo_diskio.h. */

#ifndef FINUFO_FATFS_H
#define FINUFO_FATFS_H

#include "finufo.h"

#ifdef __cplusplus
extern "C" {
#endif

// Makes `cache` FatFs's physical drive `drive`, which must be below FF_VOLUMES.
finufo_status finufo_fatfs_attach(uint8_t drive, finufo_cache *cache);

// Makes FatFs find the drive empty, as when a card is taken out. It writes nothing.
finufo_status finufo_fatfs_detach(uint8_t drive);

#ifdef __cplusplus
}
#endif

#endif
