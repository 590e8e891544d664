//! What the compact cache and the write queue save on the recordings of real file systems.
//!
//! The time is modelled, so these figures are the same on every host.

use finufo::{Costs, WriteMode};
use finufo_measure::{Flash, Nanos};
use finufo_tests::cards::{CARDS, COMPACT, Layer, Recording, mean, open};

const ORDERED: Layer = Layer::Ordered(COMPACT.ordered());

fn shares(recordings: &[Recording], layer: Layer, card: Flash) -> Vec<f64> {
    recordings.iter().map(|it| it.share(layer, card)).collect()
}

#[test]
fn ordered_writes_take_a_quarter_of_the_time_and_never_hurt() {
    let all = &Recording::all();
    let on_sd = shares(all, ORDERED, Flash::SD);
    assert!(mean(&on_sd) <= 0.25, "{on_sd:?}");
    assert!(on_sd.iter().all(|&share| share <= 1.02), "{on_sd:?}");
    let on_spi = shares(all, ORDERED, open(Flash::SPI));
    assert!(mean(&on_spi) <= 0.40, "{on_spi:?}");
}

#[test]
fn write_back_takes_a_fifth_of_the_time() {
    let back = Layer::Compact(COMPACT.write_mode(WriteMode::Back));
    let shares = shares(&Recording::all(), back, Flash::SD);
    assert!(mean(&shares) <= 0.20, "{shares:?}");
}

#[test]
fn a_cache_that_is_told_its_costs_is_no_slower_than_with_the_defaults() {
    let all = &Recording::all();
    for (name, card) in CARDS {
        let told = COMPACT.costs(Costs::new(card.command.0 as u32, card.sector.0 as u32));
        let modes: [fn(_) -> _; 3] = [
            Layer::Compact,
            |config| Layer::Compact(config.write_mode(WriteMode::Back)),
            |config| Layer::Ordered(config.ordered()),
        ];
        for mode in modes {
            let [told, default] = [told, COMPACT].map(|it| mean(&shares(all, mode(it), card)));
            assert!(told <= default, "{name}: {told} against {default}");
        }
    }
}

#[test]
fn no_call_of_a_logger_waits_for_a_stall() {
    let logs = Recording::fat_logs();
    assert_eq!(logs.len(), 2);
    for log in logs {
        let queued = Layer::Ordered(COMPACT.ordered().flush_waits(false));
        let [queued, off] = [queued, Layer::Off].map(|layer| log.longest_call(layer, 1.0));
        assert!(
            queued <= Nanos::from_micros(10_000),
            "{}: {queued:?}",
            log.name
        );
        assert!(off > Nanos::from_micros(100_000), "{}: {off:?}", log.name);
    }
}
