//! `workload tp1`.

use crate::bench::Bench;

#[test]
fn tp1_passes_its_audit_in_a_fragmented_file_and_leaves_nothing_behind() {
    let mut bench = Bench::new();
    bench.run("fill /a 3K\n fill /b 5K\n fill /c 7K\n fill /d 1K\n rm /a /c");
    let before = bench.run("sum /\n df");
    for cache in ["cache off", "cache classic", "cache write back"] {
        bench.run(cache);
        assert!(
            bench
                .run("workload tp1")
                .contains("all 20534 records right")
        );
        assert_eq!(bench.run("sum /\n df"), before);
    }
}

#[test]
fn tp1_does_not_replace_a_file_of_its_scratch_files_name() {
    let mut bench = Bench::new();
    bench.run("write /tp1.tmp mine");
    bench.refuses("workload tp1", "already exists");
    assert!(bench.run("cat /tp1.tmp").contains("mine"));
}
