//! Files go between the shell and mtools unchanged.

use crate::desk::{Desk, ROOT, USER};

const NAME: &str = "Un très long résumé, 日本語 (final).draft.txt";

#[test]
fn files_pass_to_and_from_mtools_under_every_cache() {
    let mut first_contents = None;
    for cache in [
        "off",
        "classic",
        "classic --write back --policy arc",
        "adaptive",
        "adaptive --write back",
    ] {
        let desk = Desk::with_image();
        let sum = desk.host(&format!(
            "seq 60000 > '{NAME}'\n mcopy -i {ROOT} '{NAME}' ::/\n cksum < '{NAME}'"
        ));
        let script = format!(
            "sum '/{NAME}'\n cat '/{NAME}'
            mkdir -p '/user/Größe/a b'\n cp '/{NAME}' '/user/Größe/a b'
            write /user/Ωmega.TXT één\n write -a /user/ωmega.txt twee
            cp /bin/spell /bin/edit\n mv /src /user/Größe\n rm -r /include\n swap\n fill /last 70K"
        );
        let output = desk.run(&format!("--image disk.img --cache {cache}"), &script);
        let text = String::from_utf8(desk.read(NAME)).unwrap();
        assert!(
            output.starts_with(&format!("{} /{NAME}\n{text}", sum.trim())),
            "{cache}"
        );

        desk.assert_clean();
        let contents = desk.host(&format!(
            "mkdir -p out/user\n mcopy -s -i {ROOT} '::/*' out\n mcopy -s -i {USER} '::/*' out/user\n cd out
            cmp '../{NAME}' 'user/Größe/a b/{NAME}'\n cmp bin/spell bin/edit\n test ! -e src
            find . -type f -exec cksum {{}} + | sort"
        ));
        assert_eq!(desk.read("out/user/Ωmega.TXT"), "één\ntwee\n".as_bytes());
        assert_eq!(
            first_contents.get_or_insert(contents.clone()),
            &contents,
            "{cache}"
        );
    }
}

#[test]
fn a_full_disk_is_a_clear_error_and_leaves_the_file_system_clean() {
    for write in ["through", "back"] {
        let desk = Desk::new();
        desk.host("mkfs.fat -C small.img 720\n seq 70000 > big\n mcopy -i small.img big ::/");
        let script = desk.script(
            &format!("--image small.img --write {write}"),
            "write /kept yes\ncp /big /copy",
        );
        desk.fails(&script, 1, "script:2: cp: /copy: no space left");
        desk.assert_volume_clean("small.img", 0, 1440);
        assert_eq!(desk.host("mdir -b -i small.img"), "::/big\n::/kept\n");
    }
}

#[test]
fn a_folder_becomes_an_image_with_the_workstations_partitions() {
    let desk = Desk::new();
    desk.host(&format!("mkdir -p in/user/empty 'in/a b/c'\n seq 9999 > 'in/a b/c/{NAME}'\n : > in/.hidden\n echo x > in/user/X"));
    desk.finufo("image new disk.img --from in");
    desk.assert_clean();
    desk.host(&format!("mkdir -p out/user\n mcopy -s -i {ROOT} '::/*' out\n mcopy -s -i {USER} '::/*' out/user\n diff -r in out"));
    let table =
        desk.host("sfdisk --verify disk.img > /dev/null\n sfdisk -lq -o Start,End,Id disk.img");
    let table: Vec<_> = table.split_whitespace().skip(3).collect();
    assert_eq!(table.join(" "), "238 52359 e 52360 76159 82 76160 136373 e");
}

#[test]
fn an_image_grows_to_hold_its_folder() {
    let desk = Desk::new();
    let sum = desk.host("mkdir in\n seq 700 | (cd in; xargs touch)\n truncate -s 40M in/large\n echo end > in/z\n cksum < in/z");
    desk.fails("image new disk.img --from in --size 30M", 2, "too small");
    desk.finufo("image new disk.img --from in");
    let output = desk.run("--image disk.img", "sum /z\nls /large /700");
    assert_eq!(
        output,
        format!("{} /z\n  41943040  /large\n         0  /700\n", sum.trim())
    );
}

#[test]
fn image_new_overwrites_nothing_unasked_and_drops_no_file_silently() {
    let desk = Desk::new();
    desk.host(
        "echo precious > disk.img\n mkdir in\n touch in/a:b in/Same in/same\n ln -s Same in/link",
    );
    desk.fails("image new disk.img", 2, "--force");
    for cause in ["a:b", "differ only in case", "symbolic link"] {
        desk.fails("image new disk.img --force --from in", 2, cause);
    }
    assert_eq!(desk.read("disk.img"), b"precious\n");
    desk.finufo("image new disk.img --force");
    desk.assert_clean();
}
