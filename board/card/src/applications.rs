//! The logger, the player and the copy. Both programs compile this, each over its own `Volume`.
//!
//! Every byte that is logged or read goes to the host too, to be compared with the card's files.

use finufo_card::host::Output;

use super::{Volume, maybe_async};

const SONG: &str = "SONG.WAV";
const LINES: usize = 2000;
const LINES_A_SYNC: usize = 100;

#[maybe_async]
pub async fn run(application: &str, volume: &mut Volume<'_>) {
    let output = &mut Output::open();
    match application {
        "logger" => log(volume, output).await,
        "player" => play(volume, output).await,
        "copy" => copy(volume, output).await,
        _ => panic!("there is no application {application}"),
    }
}

#[maybe_async]
async fn log(volume: &mut Volume<'_>, output: &mut Output) {
    let file = volume.create("LOG.TXT").await;
    let mut buffer = [0; 160];
    for number in 1..=LINES {
        let line = &mut buffer[..40 + number * 37 % 121];
        line.fill(b'a' + (number % 26) as u8);
        line[line.len() - 1] = b'\n';
        volume.write(&file, line).await;
        output.send(line);
        if number % LINES_A_SYNC == 0 {
            volume.sync(&file).await;
        }
    }
    volume.close(file).await;
}

#[maybe_async]
async fn play(volume: &mut Volume<'_>, output: &mut Output) {
    let file = volume.open(SONG).await;
    let mut buffer = [0; 512];
    while let len @ 1.. = volume.read(&file, &mut buffer).await {
        output.send(&buffer[..len]);
        volume.idle().await;
    }
    volume.close(file).await;
}

#[maybe_async]
async fn copy(volume: &mut Volume<'_>, output: &mut Output) {
    let from = volume.open(SONG).await;
    let to = volume.create("COPY.WAV").await;
    let mut buffer = [0; 2048];
    while let len @ 1.. = volume.read(&from, &mut buffer).await {
        volume.write(&to, &buffer[..len]).await;
        output.send(&buffer[..len]);
    }
    volume.close(from).await;
    volume.close(to).await;
}
