//! Files that a release wrote, in `tests/released/`.

use std::fs::{self, File};

use finufo_tests::repository;

use crate::desk::Desk;

const FIRST_RELEASE: &str = "tests/released/aa7ec5a";

#[test]
fn a_released_trace_is_read_whole_and_replays() {
    let desk = Desk::new();
    let stored = fs::read_to_string(repository().join(FIRST_RELEASE).join("trace.csv")).unwrap();
    fs::write(desk.path("trace.csv"), &stored).unwrap();
    assert_eq!(desk.finufo("convert trace.csv"), stored);
    desk.finufo("compare trace.csv --cache classic");
}

#[test]
fn a_released_image_keeps_its_files_and_takes_more() {
    let desk = Desk::new();
    let stored = File::open(repository().join(FIRST_RELEASE).join("disk.img.zst")).unwrap();
    zstd::stream::copy_decode(stored, File::create(desk.path("disk.img")).unwrap()).unwrap();
    desk.run("--image disk.img", "cp /numbers /user/copy\nswap");
    let script = "cat '/A long name.txt' /user/letters/*\nsum /numbers /user/copy";
    assert_eq!(
        desk.run("--image disk.img", script),
        "Made with the image.\nOn the user partition.\nWritten in the shell.\n\
         1881622447 20480 /numbers\n1881622447 20480 /user/copy\n"
    );
    desk.assert_clean();
}
