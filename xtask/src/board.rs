//! `cargo xtask board`: boots the firmware of `board/card/` with an SD card, and checks the card.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::card::{self, COMMAND, Card, SECTOR, SONG, Traffic};
use crate::cortex::{self, TARGET, Toolchain};
use crate::{shell, tools};

const PROGRAMS: [&str; 2] = ["blocking", "embassy"];
const CACHES: [&str; 3] = ["off", "ordered", "write-back"];

/// Each application, and the file that must hold what it sends to the host.
const APPLICATIONS: [(&str, &str); 3] = [("logger", LOG), ("player", SONG), ("copy", "COPY.WAV")];
const LOG: &str = "LOG.TXT";

const HEADINGS: &str =
    "firmware  application  cache          reads  writes  sectors  time (ms)  share of off";

pub fn run(toolchain: &Toolchain) -> Result<()> {
    tools::require(tools::FOR_BOARD)?;
    let built = toolchain.build(TARGET, "--workspace")?;
    let folder = shell::target()?.join("board/card");
    println!("{HEADINGS}");
    for program in PROGRAMS {
        for (application, file) in APPLICATIONS {
            let mut off = None;
            for cache in CACHES {
                let card = Card::format(&folder)?;
                let failed = || {
                    let folder = folder.display();
                    format!("{program} {application}, cache {cache} (the card is in {folder})")
                };
                let traffic = boot(&built.join(program), [application, cache], &card)
                    .and_then(|sent| check(&card, file, &sent))
                    .with_context(failed)?;
                let row = row(traffic, *off.get_or_insert(traffic));
                println!("{program:10}{application:13}{cache:13}{row}");
            }
        }
    }
    println!(
        "\nThe cache is compact, in 16 KiB. Commands and sectors are counted by QEMU's card.\n\
         Time is modelled, at {COMMAND:?} a command and {SECTOR:?} a sector, and leaves out the CPU.\n\
         After each run fsck.fat found the card sound, and mtools read the right bytes from it."
    );
    println!("\nA logger of 100 samples a second, over a card that stalls for 250 ms:");
    let [off, queued] = ["off", "no-wait"].map(|cache| sample(&built, &folder, cache));
    ensure!(off? > 0, "the card did not stall");
    ensure!(queued? == 0, "the write queue lost samples");
    Ok(())
}

/// Returns how many samples are missing from the log on the card.
fn sample(built: &Path, folder: &Path, cache: &str) -> Result<usize> {
    let card = Card::format(folder)?;
    let log = boot(&built.join("blocking"), ["sampler", cache], &card)?;
    check(&card, LOG, &log)?;
    let last = log.lines().last().unwrap_or_default();
    let taken: usize = last.trim().parse()?;
    let lost = taken - log.lines().count();
    let name = if cache == "off" {
        "no cache"
    } else {
        "the queue"
    };
    println!("  {lost} of {taken} samples lost with {name}");
    Ok(lost)
}

/// Returns what the firmware sent to the host.
fn boot(firmware: &Path, [application, cache]: [&str; 2], card: &Card) -> Result<String> {
    let mut qemu = cortex::qemu(firmware);
    card.insert(&mut qemu);
    // The board's time is counted in instructions, of 16 ns each, and so is the same on any host.
    qemu.args(["-icount", "shift=4", "-semihosting-config"]);
    shell::read(qemu.arg(format!("arg={application},arg={cache}")))
}

fn check(card: &Card, file: &str, sent: &str) -> Result<Traffic> {
    card.check()?;
    let song = card::song();
    ensure!(card.read(SONG)? == song, "{SONG} has changed");
    ensure!(file == LOG || sent == song, "{SONG} was read wrongly");
    ensure!(!sent.is_empty(), "the firmware sent nothing");
    ensure!(card.read(file)? == sent, "{file} was written wrongly");
    let traffic = card.traffic()?;
    ensure!(
        traffic.reads > 0 && traffic.sectors as usize * 512 >= sent.len(),
        "this QEMU does not trace its SD card in a form that is known here"
    );
    Ok(traffic)
}

fn row(traffic: Traffic, off: Traffic) -> String {
    let Traffic {
        reads,
        writes,
        sectors,
    } = traffic;
    let time = traffic.modelled_time();
    let share = time.div_duration_f64(off.modelled_time());
    let time = time.as_secs_f64() * 1e3;
    format!("{reads:7}{writes:8}{sectors:9}{time:11.1}{share:14.2}")
}
