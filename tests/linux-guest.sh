#!/bin/sh
# Makes an initramfs that reads, writes, syncs and erases on every disk at once, with several requests
# in flight on each. It then prints each disk's size and /sys/block/*/stat, and switches the PC off.
#
# Usage: linux-guest.sh INITRAMFS MODULES BUSYBOX
# MODULES is a kernel's /lib/modules/VERSION, with plain .ko files, and BUSYBOX a static busybox.
set -eu
initramfs=$1 modules=$2 busybox=$3
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

drivers='sd_mod ata_piix ahci virtio_pci virtio_blk virtio_scsi nvme xhci-pci usb-storage uas
    megaraid_sas mptsas vmw_pvscsi sdhci-pci mmc_block'
root=${modules%/lib/modules/*} version=${modules##*/}
mkdir -p "$work/bin" "$work/dev" "$work/sys" "$work/lib/modules/$version"
cp "$busybox" "$work/bin/busybox"
[ -e "$modules/modules.dep" ] || "$busybox" depmod -b "$root" "$version"
for driver in $drivers; do
    grep "/$driver.ko:" "$modules/modules.dep" | tr -d : | tr ' ' '\n'
done | sort -u | (cd "$modules" && xargs cp --parents -t "$work/lib/modules/$version")

cat >"$work/init" <<END
#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t devtmpfs none /dev
mount -t sysfs none /sys
depmod
modprobe -a $(echo $drivers)
END
cat >>"$work/init" <<'END'
sleep 8
for disk in $(ls /sys/block); do (
    # Writeback sends these scattered pages in batches.
    exec 3</dev/$disk
    for page in 3 40 7 90 21 55 11 70; do
        dd if=/dev/zero of=/dev/$disk bs=4k seek=$((page * 8)) count=$((page % 5 + 1)) conv=notrunc
    done
    dd if=/dev/zero of=/dev/$disk bs=1M seek=4 count=2 conv=notrunc,fsync
    for reader in 1 2 3 4; do
        dd if=/dev/$disk of=/dev/null bs=${reader}28k skip=$((reader * 5)) count=3 iflag=direct &
    done
    dd if=/dev/$disk of=/dev/null bs=1M skip=8 count=2
    wait
    blkdiscard -o 1048576 -l 16384 /dev/$disk
) 2>/dev/null & done
wait
for disk in /sys/block/*; do echo counted $(cat $disk/size $disk/stat); done
poweroff -f
END
chmod +x "$work/init"
(cd "$work" && find . | "$busybox" cpio -o -H newc) >"$initramfs"
