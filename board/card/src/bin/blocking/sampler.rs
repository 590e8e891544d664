//! Logs a sample at each tick of a timer. The sensor holds only its latest sample, so a call that
//! lasts longer than a tick loses samples.

use finufo_card::host::Output;
use finufo_card::timer::{self, HZ};

use crate::volume::Volume;

const SAMPLES: u32 = 20 * HZ;

pub fn run(volume: &Volume<'_>) {
    let (file, mut output) = (volume.create("LOG.TXT"), Output::open());
    timer::start();
    let mut sample = 0;
    while sample < SAMPLES {
        while timer::now() == sample {
            volume.idle();
        }
        sample = timer::now();
        // The line begins with the sample's number, so the host can count those that are missing.
        let mut line = [b' '; 100];
        line[..4].copy_from_slice(&[1000, 100, 10, 1].map(|of| b'0' + (sample / of % 10) as u8));
        line[99] = b'\n';
        volume.write(&file, &line);
        output.send(&line);
        if sample % HZ == 0 {
            volume.sync(&file);
        }
    }
    volume.close(file);
}
