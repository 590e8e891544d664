//! The programs that people point at an NBD server.

use std::fs;

use crate::server::{Bench, MIB, URI, noise};

const CACHES: [&str; 4] = [
    "--cache off",
    "--cache classic",
    "--cache adaptive",
    "--cache classic --policy arc --write back",
];

fn qemu_io(bench: &Bench, commands: &[&str]) {
    let mut args = vec!["-f", "raw", "-t", "writeback", URI];
    args.extend(commands.iter().flat_map(|command| ["-c", command]));
    let output = bench.run("qemu-io", &args);
    assert!(!output.contains("failed"), "{output}");
}

#[test]
fn qemu_io_finds_its_patterns() {
    for cache in CACHES {
        let bench = Bench::new(4 * MIB);
        let server = bench.serve(cache);
        let writes = [
            "read 0 64k",
            "write -P 0x11 0 1M",
            "write -P 0x22 1000 3000",
            "write -f -P 0x33 2M 4k",
            "write -z 3M 100k",
            "flush",
        ];
        qemu_io(&bench, &writes);
        let reads = [
            "read -P 0x11 0 1000",
            "read -P 0x22 1000 3000",
            "read -P 0x11 4000 1044576",
            "read -P 0x33 2M 4k",
            "read -P 0 3M 100k",
        ];
        qemu_io(&bench, &reads);
        assert!(server.stop().stdout.contains("hit ratio"));

        let mut expected = bench.original.clone();
        expected[..MIB].fill(0x11);
        expected[1000..4000].fill(0x22);
        expected[2 * MIB..][..4096].fill(0x33);
        expected[3 * MIB..][..100 << 10].fill(0);
        assert!(bench.contents() == expected, "{cache}");
    }
}

#[test]
fn nbdcopy_and_qemu_img_copy_a_disk_in_and_out() {
    let new = noise(7, 3 * MIB + 512);
    for (cache, make) in CACHES.into_iter().zip([Bench::new, Bench::qcow2].repeat(2)) {
        let bench = make(new.len());
        fs::write(bench.path("new"), &new).unwrap();
        let server = bench.serve(cache);
        bench.run("nbdcopy", &[URI, "old"]);
        assert!(fs::read(bench.path("old")).unwrap() == bench.original);
        bench.run("nbdcopy", &["new", URI]);
        bench.run("qemu-img", &["compare", "-f", "raw", "new", URI]);
        server.stop();
        assert!(bench.contents() == new, "{cache}");
    }
}

#[test]
fn fio_verifies_what_it_wrote() {
    for cache in CACHES {
        let bench = Bench::new(2 * MIB);
        let server = bench.serve(&format!("{cache} --json"));
        let job = "--name=verify --ioengine=nbd --size=2M --rw=randrw --bsrange=512-16k \
                   --iodepth=8 --fsync=50 --verify=crc32c --verify_backlog=16 --verify_fatal=1";
        let uri = format!("--uri={URI}");
        let args: Vec<_> = job.split_whitespace().chain([&*uri]).collect();
        let report = bench.run("fio", &args);
        assert!(report.contains("err= 0"), "{report}");
        let figures = server.stop().figures();
        assert!(figures["writes"].as_u64() > Some(100), "{figures}");
        assert!(figures["reads"].as_u64() > figures["writes"].as_u64());
    }
}

#[test]
fn nbdinfo_lists_the_export() {
    let bench = Bench::new(MIB);
    let server = bench.serve("");
    let list = bench.run("nbdinfo", &["--list", "--json", URI]);
    let list: serde_json::Value = serde_json::from_str(&list).unwrap();
    let export = &list["exports"][0];
    assert_eq!(list["protocol"], "newstyle-fixed");
    assert_eq!(export["export-size"], MIB);
    assert_eq!(export["block_size_maximum"], 32 * MIB);
    assert_eq!(export["can_flush"], true);
    assert_eq!(export["can_fua"], true);
    assert_eq!(export["is_read_only"], false);
    server.stop();
}

#[test]
fn the_end_of_a_disk_of_3_tib_is_not_its_start() {
    let bench = Bench::qcow2(0);
    let image = bench.image.to_str().unwrap();
    bench.run("qemu-img", &["resize", image, "3T"]);
    let server = bench.serve("");
    let last = format!("-P 0x44 {} 512", (3_u64 << 40) - 512);
    let commands = [
        "write -P 0x55 2T 4k",
        &format!("write {last}"),
        "read -P 0 0 4k",
        "read -P 0x55 2T 4k",
        &format!("read {last}"),
    ];
    qemu_io(&bench, &commands);
    server.stop();
    bench.run("qemu-io", &[image, "-c", commands[3], "-c", commands[4]]);
}
