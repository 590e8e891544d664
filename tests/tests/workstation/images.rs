//! Images that other tools made, sound and damaged.

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use finufo_tests::{Expect, Sandbox};

use crate::desk::{Desk, ROOT};

/// Puts a file in the volume at `first`, has the shell copy it, and takes the copy out.
fn round_trip(desk: &Desk, first: u64, count: u64, run: impl Fn(&str)) {
    let volume = format!("own.img@@{}", first * 512);
    desk.host(&format!(
        "seq 30000 > numbers\n mcopy -i {volume} numbers '::/Some numbers'"
    ));
    run("mkdir /new\ncp '/Some numbers' '/new/The copy'");
    desk.host(&format!(
        "mtype -i {volume} '::/new/The copy' | cmp - numbers"
    ));
    desk.assert_volume_clean("own.img", first, count);
}

#[test]
fn mbr_gpt_and_unpartitioned_images_work() {
    let logical = "label: dos\n2048,2048,83\n4096,,5\n6144,20000,6\n";
    for (size, table, first, count, format) in [
        ("1440K", "", 0, 2880, "-F 12"),
        ("16M", "", 0, 32_768, "-S 4096"),
        ("16M", logical, 6144, 20_000, "-F 16 -s 2"),
        (
            "48M",
            "label: gpt\n2048,4096,S\n8192,80000,U\n",
            8192,
            80_000,
            "-F 32 -s 1",
        ),
        // Past what 28 bits address.
        (
            "200G",
            "label: dos\n400000000,20000,e\n",
            400_000_000,
            20_000,
            "-F 16 -s 2",
        ),
    ] {
        let desk = Desk::new();
        desk.host(&format!(
            "truncate -s {size} own.img\n test -z '{table}' || printf '{table}' | sfdisk own.img
            mkfs.fat {format} --offset {first} own.img {}",
            count / 2
        ));
        round_trip(&desk, first, count, |script| {
            drop(desk.run("--image own.img", script))
        });
    }
}

#[test]
fn a_qcow2_image_works() {
    let desk = Desk::new();
    desk.host("mkfs.fat -C own.img 4096");
    round_trip(&desk, 0, 8192, |script| {
        desk.host("qemu-img convert -O qcow2 own.img own,1.qcow2");
        desk.run("--image own,1.qcow2", script);
        desk.host("qemu-img check own,1.qcow2\n qemu-img convert -O raw own,1.qcow2 own.img");
    });
    desk.fails(
        &desk.script("--image own,1.qcow2", "swap"),
        1,
        "no swap partition",
    );
}

#[test]
fn read_only_and_snapshot_leave_the_image_untouched() {
    let desk = Desk::with_image();
    let before = desk.read("disk.img");
    let output = desk.run(
        "--image disk.img --snapshot",
        "write /new text\nrm -r /bin\nswap\ncache off\ncat /new",
    );
    assert!(output.ends_with("text\n"));
    let output = desk.fails(
        &desk.script("--image disk.img --read-only", "ls /bin\nrm /bin/cc"),
        1,
        "read-only",
    );
    assert!(output.contains("spell"));
    desk.run("--image disk.img", "sum /bin\ndf\nsync");
    assert!(desk.read("disk.img") == before);
}

/// A line for the host that overwrites bytes of `disk.img`, given in octal.
fn poke(offset: u64, bytes: &str) -> String {
    format!("printf '{bytes}' | dd of=disk.img bs=1 seek={offset} conv=notrunc")
}

#[test]
fn an_image_that_cannot_be_understood_is_refused_with_the_cause_and_left_alone() {
    const SWAP_START: u64 = 446 + 16 + 8;
    for (damage, cause) in [
        (poke(SWAP_START, r"\000\100"), "partitions 1 and 2 overlap"),
        (
            "truncate -s 50M disk.img".into(),
            "partition 3 ends at sector 136373, past the end",
        ),
        (poke(238 * 512 + 11, r"\007\000\000"), "partition 1: "),
        (
            "seq 99999 > disk.img".into(),
            "neither a partition table nor a FAT file system",
        ),
        (": > disk.img".into(), "empty"),
        (
            "rm disk.img\n truncate -s 4M disk.img\n echo , | sfdisk disk.img".into(),
            "holds a FAT file system",
        ),
    ] {
        let desk = Desk::with_image();
        desk.host(&damage);
        let (before, run) = (
            desk.read("disk.img"),
            desk.script("--image disk.img", "write /x y"),
        );
        desk.fails(&run, 2, cause);
        assert!(desk.read("disk.img") == before, "{cause}");
    }
    let desk = Desk::new();
    desk.fails(&desk.script("--image none.img", "ls"), 2, "none.img");
    assert!(!desk.path("none.img").exists());
}

#[test]
fn a_damaged_fat_is_named_and_not_made_worse() {
    let desk = Desk::new();
    desk.host("mkdir in\n seq 9999 > in/a\n echo sound > in/b");
    desk.finufo("image new disk.img --from in");
    // The chain of the first file now leads out of the volume.
    desk.host(&poke(239 * 512 + 6, r"\000\360"));
    desk.host(&format!("! mtype -i {ROOT} ::/a | cmp - in/a"));
    let before = desk.read("disk.img");
    for line in ["cat /a", "write /c text"] {
        let output = desk.fails(
            &desk.script("--image disk.img", &format!("cat /b\n{line}")),
            1,
            "the FAT file system is damaged",
        );
        assert_eq!(output, "sound\n");
    }
    assert!(desk.read("disk.img") == before);
}

#[test]
fn a_damaged_floppy_is_read_only_and_stays_byte_for_byte_what_it_was() {
    const FIRST_FAT: u64 = 512;
    const SECOND_ENTRY: u64 = 19 * 512 + 32;
    for (damage, cause) in [
        (poke(SECOND_ENTRY + 26, r"\002"), "more than one chain"),
        (
            poke(SECOND_ENTRY + 29, r"\001"),
            "longer than the file size",
        ),
        // The first FAT ends the directory's chain early, and the second is right.
        (poke(FIRST_FAT + 15, r"\377\377"), "damaged"),
        // The first FAT alone has a chain of two clusters.
        (poke(FIRST_FAT + 300, r"\311\360\377"), "damaged"),
    ] {
        let desk = Desk::new();
        desk.host(
            "mkfs.fat -C disk.img 1440\n seq 500 > a\n seq 500 | tr 1 2 > b\n touch -r a b
            mkdir many\n for n in $(seq 40); do echo $n > many/$n; done
            mcopy -s -m -i disk.img a b many ::/",
        );
        desk.host(&damage);
        let before = desk.read("disk.img");
        let find = desk.script("--image disk.img", "find /");
        let warning = desk.command(&find).succeeds().stderr;
        for words in [cause, "fsck.fat", "read-only"] {
            assert!(warning.contains(words), "{damage}: {warning}");
        }
        desk.fails(&desk.script("--image disk.img", "rm /a"), 1, "fsck.fat");
        assert!(desk.read("disk.img") == before, "{damage}");
    }
}

#[test]
fn exfat_is_named_with_the_way_out() {
    for make in [
        "truncate -s 8M own.img\n mkfs.exfat own.img",
        "truncate -s 8M volume\n mkfs.exfat volume\n dd if=volume of=own.img bs=1M seek=1
        echo 2048,,7 | sfdisk own.img",
    ] {
        let desk = Desk::new();
        desk.host(make);
        let cause = "it holds exFAT, and the workstation reads only FAT12, FAT16 and FAT32; copy";
        desk.fails(&desk.script("--image own.img", "ls"), 2, cause);
    }
}

#[test]
fn fat32_with_too_few_clusters_works_and_is_named() {
    let desk = Desk::new();
    desk.host("mkfs.fat -F 32 -C own.img 8192");
    let script = desk.script("--image own.img", "write /a text\ncat /a");
    let printed = desk.command(&script).succeeds();
    assert_eq!(printed.stdout, "text\n");
    let warning = printed.stderr;
    assert!(
        warning.contains("too few for FAT32") && warning.contains("mkfs.fat"),
        "{warning}"
    );
}

#[test]
fn an_image_without_write_permission_is_refused_with_the_way_out() {
    const NOBODY: u32 = 65_534;
    let desk = Desk::with_image();
    let (script, folder) = (desk.script("--image disk.img", "ls"), desk.path(""));
    // Root may write anything, and nobody else may be able to reach the build.
    let program = desk.command("").get_program().to_owned();
    Command::new("cp")
        .arg(program)
        .arg(desk.path("finufo"))
        .succeeds();
    desk.host("chmod 755 .\n chmod 444 disk.img script");
    let run = |option: Option<&str>| {
        let mut command = Command::new(desk.path("finufo"));
        command.args(script.split(' ')).args(option);
        command.current_dir(&folder);
        if folder.metadata().unwrap().uid() == 0 {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    };
    let refusal = run(None).exits_with(2).stderr;
    for words in [
        "disk.img: no permission to write",
        "--read-only",
        "--snapshot",
    ] {
        assert!(refusal.contains(words), "{refusal}");
    }
    for option in ["--read-only", "--snapshot"] {
        assert!(run(Some(option)).succeeds().stdout.contains("README.txt"));
    }
}

#[test]
fn a_fixed_date_that_is_no_number_makes_no_image() {
    let sandbox = Sandbox::default();
    let mut new = sandbox.finufo(["image", "new", "own.img"]);
    let printed = new.env("SOURCE_DATE_EPOCH", "2026-01-01").exits_with(2);
    assert!(printed.stderr.contains("SOURCE_DATE_EPOCH"));
    assert!(!sandbox.path("own.img").exists());
}
