//! Settles the units of a table: from a flag, else from a column's name, else from its values.

use super::sample::Sample;
use super::shape::Shape;
use crate::builder::Builder;
use crate::column_names::{Coding, Role};
use crate::columns::{Column, find};
use crate::error::{Parsed, malformed};
use crate::format::Format;
use crate::formats::evidence::{
    are_byte_offsets, are_sector_counts, is_aligned, most, nearly_all, unit_of_ids, unit_of_lengths,
};
use crate::number::date;
use crate::options::Options;
use crate::units::{Choice, SECTOR, SizeUnit, TimeUnit};

pub(super) const MIXED_LENGTHS: &str = "some lengths look like bytes and some like sectors, so \
    their unit is ambiguous; give --length-unit sectors or --length-unit bytes";

pub(super) struct Units {
    pub time: TimeUnit,
    pub address: SizeUnit,
    pub length: SizeUnit,
    pub io: TimeUnit,
    /// Whether a later length that is fit only for sectors would overturn the guess.
    pub may_be_sector_counts: bool,
}

impl Units {
    /// Announces them, and takes a column of I/O times out of `shape` if its unit is not known.
    pub fn settle(sample: &Sample, shape: &mut Shape, builder: &mut Builder) -> Parsed<Self> {
        let column = |role| find(&shape.columns, role);
        let coding = |role| column(role).map(|it| it.meaning.coding);
        let addresses = column(Role::Address).expect("every shape has addresses");
        let (address, length) = sizes(sample, shape, addresses, &builder.options)?;
        let first_time = column(Role::Time).and_then(|it| sample.0.first()?.get(it.index));
        let are_dates = first_time.is_some_and(|it| date(it).is_some());
        let time = match (
            builder.options.time_unit,
            coding(Role::Time),
            column(Role::Time),
        ) {
            (Some(unit), ..) | (_, Some(Coding::Time(unit)), _) => Choice::Known(unit),
            (.., Some(column)) if !are_dates => Choice::Assumed(match shape.format {
                Format::Disksim => sample.times(column.index).disksim_unit(),
                _ => sample.times(column.index).likely_unit(),
            }),
            _ => Choice::Known(TimeUnit::SECONDS),
        };
        let io = match coding(Role::IoTime) {
            _ if shape.format == Format::Systor && !builder.wants_latencies() => None,
            Some(Coding::Time(unit)) => Some(unit),
            // An MSR trace that has been given its header.
            Some(_) if time.unit() == TimeUnit::TICKS => Some(TimeUnit::TICKS),
            _ => None,
        };

        let mut parts = Vec::new();
        if column(Role::Time).is_some() {
            let dates = are_dates.then(|| "times as dates".to_owned());
            parts.push(dates.unwrap_or_else(|| time.describe("times", "--time-unit")));
        }
        let has_lengths = column(Role::Length).is_some();
        if has_lengths && length == address && !length.is_assumed() {
            parts.push(format!("addresses and lengths in {}", length.unit()));
        } else {
            parts.push(address.describe("addresses", "--address-unit"));
            parts.push(match has_lengths {
                true => length.describe("lengths", "--length-unit"),
                false => format!("every request {} bytes long", length.unit().0),
            });
        }
        parts.extend(io.map(|unit| format!("I/O times in {unit}")));
        parts.extend(
            column(Role::Op)
                .is_none()
                .then(|| "every request a read".into()),
        );
        builder.announce(shape.format, parts.join(", "));
        builder.assumes_units =
            time.is_assumed() || address.is_assumed() || (has_lengths && length.is_assumed());
        if shape.format == Format::Disksim
            && builder.options.address_unit.is_none()
            && are_byte_offsets(&sample.numbers(addresses.index))
        {
            builder.note(
                "warning: its addresses are multiples of 512; if it counts bytes and not sectors, \
                 give --address-unit bytes --length-unit bytes",
            );
        }

        (shape.columns).retain(|it| it.meaning.role != Role::IoTime || io.is_some());
        Ok(Self {
            time: time.unit(),
            address: address.unit(),
            length: length.unit(),
            io: io.unwrap_or(time.unit()),
            may_be_sector_counts: length == Choice::Assumed(SizeUnit::BYTES)
                && address.unit() != SizeUnit::BYTES,
        })
    }
}

/// The units of addresses and of lengths.
fn sizes(
    sample: &Sample,
    shape: &Shape,
    addresses: Column,
    options: &Options,
) -> Parsed<(Choice<SizeUnit>, Choice<SizeUnit>)> {
    let stated = |flag, column: Column| match (flag, column.meaning.coding) {
        (Some(unit), _) | (_, Coding::Size(unit)) => Some(Choice::Known(unit)),
        (_, Coding::Usually(unit)) => Some(Choice::Assumed(unit)),
        _ => None,
    };
    let mut address = match stated(options.address_unit, addresses) {
        Some(address) => address,
        None => Choice::Assumed(guess_address_unit(&sample.numbers(addresses.index))?),
    };
    let Some(lengths) = find(&shape.columns, Role::Length) else {
        let block = Some(address.unit()).filter(|it| *it != SizeUnit::BYTES);
        let block = Choice::Assumed(block.unwrap_or(SizeUnit::SECTORS));
        return Ok((address, options.length_unit.map_or(block, Choice::Known)));
    };
    let requests = sample.pairs(addresses.index, lengths.index);
    let length = match stated(options.length_unit, lengths) {
        Some(length) => length,
        None => Choice::Assumed(guess_length_unit(&requests, address.unit())?),
    };
    let may_be_ids = shape.format == Format::Csv && address == Choice::Assumed(SizeUnit::SECTORS);
    if may_be_ids && length.unit() == SizeUnit::BYTES {
        address = Choice::Assumed(unit_of_ids(&requests)?);
    }
    Ok((address, length))
}

fn guess_address_unit(addresses: &[u64]) -> Parsed<SizeUnit> {
    if !most(addresses, is_aligned) {
        Ok(SizeUnit::SECTORS)
    } else if nearly_all(addresses, is_aligned) || !nearly_all(addresses, |it| it.is_multiple_of(8))
    {
        Ok(SizeUnit::BYTES)
    } else {
        Err(malformed!(
            "only some addresses are multiples of 512, so their unit is ambiguous; give \
             --address-unit bytes or --address-unit sectors"
        ))
    }
}

fn guess_length_unit(requests: &[(u64, u64)], address: SizeUnit) -> Parsed<SizeUnit> {
    if address != SizeUnit::BYTES {
        return unit_of_lengths(requests).ok_or_else(|| malformed!("{MIXED_LENGTHS}"));
    }
    let lengths: Vec<_> = requests.iter().map(|it| it.1).collect();
    let are_tiny = matches!(lengths.iter().max(), Some(1..SECTOR));
    if are_tiny || are_sector_counts(&lengths) {
        return Err(malformed!(
            "lengths under 512 look like sectors, so the units are ambiguous; give --length-unit, \
             and --address-unit if the addresses are not in bytes"
        ));
    }
    Ok(SizeUnit::BYTES)
}
