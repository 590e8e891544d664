//! Reads the native format.

use std::io::{BufRead, BufReader, Read};

use finufo_measure::Op;

use crate::builder::{Builder, Row, bytes_in};
use crate::error::{Parsed, malformed};
use crate::options::swap_range;
use crate::{Cause, Options, Place};

pub(crate) fn read(source: impl Read, _: &Options, builder: &mut Builder) -> Parsed<()> {
    builder.keeps_origin = true;
    for (line, number) in BufReader::new(source).lines().zip(1..) {
        builder.place = Some(Place::Line(number));
        let line = line.map_err(Cause::Read)?;
        if let Some(range) = line.strip_prefix("# swap:") {
            builder.swap = Some(swap_range(range).map_err(Cause::Malformed)?);
        }
        if line.starts_with('#') || line.starts_with("time_us,") {
            continue;
        }
        let fields: Vec<_> = line.split(',').collect();
        let number = |at: usize| {
            let field = fields.get(at).and_then(|field| field.parse::<u64>().ok());
            field.ok_or_else(|| malformed!("column {} is not a number", at + 1))
        };
        let op = match fields.get(1) {
            Some(&"R") => Op::Read,
            Some(&"W") => Op::Write,
            Some(&"F") => Op::Flush,
            _ => return Err(malformed!("the operation is not R, W or F")),
        };
        let time = u128::from(number(0)?) * 1_000;
        let io = if fields.len() > 4 { number(4)? } else { 0 };
        builder.push(Row {
            io: u128::from(io) * 1_000,
            ..Row::at_sector(time, op, number(2)?, bytes_in(number(3)?))
        })?;
    }
    Ok(())
}
