//! QEMU is killed among moves. The workstation's own tests cut the power at every write.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Duration;
use std::{fs, thread};

use fastrand::Rng;
use finufo_tests::Expect;

use crate::desk::{Desk, ROOT, USER};

const DIRECTORIES: [&str; 4] = ["/a", "/b", "/a/deep", "/user/c"];
const MOVED: [&str; 5] = ["short", "A file with a long name", "empty", "large", "tree"];
const FILES: &str = "\
    mkdir -p /a/deep /b/tree/inner /user/c\n cd /b
    fill short 1K\n fill 'A file with a long name' 9K\n touch empty\n fill large 70K
    fill tree/one 3K\n fill tree/inner/two 3K";

/// The lines of `sum`, without the directories that the files move among.
fn contents(sums: &str) -> Vec<String> {
    let unplaced = |line: &str| {
        let longest_first = DIRECTORIES.iter().rev();
        longest_first.fold(line.into(), |line: String, directory| {
            line.replace(&format!(" {directory}/"), " ")
        })
    };
    let mut lines: Vec<_> = sums.lines().map(unplaced).collect();
    lines.sort();
    lines
}

/// Moves that go on from where `sums` shows the files to be.
fn moves(sums: &str, random: &mut Rng) -> String {
    let place = |name| {
        DIRECTORIES
            .iter()
            .position(|at| sums.contains(&format!(" {at}/{name}")))
    };
    let mut places = MOVED.map(|name| place(name).unwrap());
    let mut one = |_| {
        let file = random.usize(..MOVED.len());
        let from = DIRECTORIES[places[file]];
        places[file] = (places[file] + random.usize(1..DIRECTORIES.len())) % DIRECTORIES.len();
        format!(
            "mv '{from}/{}' {}\n",
            MOVED[file], DIRECTORIES[places[file]]
        )
    };
    (0..20_000).map(&mut one).collect()
}

fn kill_qemu_during(desk: &Desk, moves: &str, delay: Duration) {
    let mut run = desk.command(&desk.script("--image disk.img", &format!("echo started\n{moves}")));
    let mut finufo = run
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(finufo.stdout.take().unwrap()).lines();
    assert_eq!(lines.next().unwrap().unwrap(), "started");
    let threads = fs::read_dir(format!("/proc/{}/task", finufo.id())).unwrap();
    let children = threads.flat_map(|thread| fs::read_to_string(thread?.path().join("children")));
    let qemu = children.collect::<String>().trim().parse().unwrap();
    thread::sleep(delay);
    assert!(finufo.try_wait().unwrap().is_none(), "a move failed");
    // SAFETY: this touches no memory.
    assert_eq!(unsafe { libc::kill(qemu, libc::SIGKILL) }, 0);
    assert!(!finufo.wait().unwrap().success());
}

fn kills(count: u32) {
    let (desk, random) = (Desk::new(), &mut Rng::with_seed(1987));
    desk.host("mkdir in");
    desk.finufo("image new disk.img --from in");
    let mut sums = desk.run("--image disk.img", &format!("{FILES}\nsum /"));
    let (expected, mut recovered, mut kinds) = (contents(&sums), 0, BTreeSet::new());
    for kill in 0..count {
        let delay = Duration::from_micros(random.u64(..200_000));
        kill_qemu_during(&desk, &moves(&sums, random), delay);
        let script = desk.script(
            "--image disk.img",
            "sum /\ntouch /new /user/new\nrm /new /user/new",
        );
        let printed = desk.command(&script).succeeds();
        sums = printed.stdout;
        assert_eq!(contents(&sums), expected, "kill {kill}: {}", printed.stderr);
        desk.assert_clean();
        desk.host(&format!("mdir -i {ROOT} ::/a\n mdir -i {USER} ::/c"));
        recovered += u32::from(!printed.stderr.is_empty());
        let known = ["finished", "undone", "is removed"].into_iter();
        kinds.extend(known.filter(|kind| printed.stderr.contains(kind)));
    }
    println!("{count} kills; boot recovered {recovered}, and met {kinds:?}");
}

#[test]
fn after_a_kill_among_moves_one_boot_leaves_each_file_whole_and_once() {
    kills(3);
}

#[test]
#[ignore = "takes minutes"]
fn so_it_does_after_each_of_200_kills() {
    kills(200);
}
