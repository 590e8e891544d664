//! Turns the fields of one row into a request.

use finufo_measure::{Nanos, Op};

use super::files::Files;
use super::op::read_op;
use super::shape::Shape;
use super::units::{MIXED_LENGTHS, Units};
use crate::builder::{Builder, Row};
use crate::column_names::{Coding, Role};
use crate::columns::find;
use crate::error::{Parsed, malformed};
use crate::format::Format;
use crate::formats::evidence::is_sector_count;
use crate::formats::fields::Separator;
use crate::number::{Times, whole};
use crate::units::SECTOR;

/// What a row holds, with the address and the length in the table's own units.
pub(super) struct Values<'a> {
    pub time: Nanos,
    pub op: Op,
    pub address: u64,
    pub length: u64,
    pub io: Nanos,
    pub host: Option<&'a [u8]>,
    pub device: Option<&'a [u8]>,
}

/// What stands for each column that a table lacks.
impl Default for Values<'_> {
    #[inline(always)]
    fn default() -> Self {
        Self {
            time: Nanos::ZERO,
            op: Op::Read,
            address: 0,
            length: 1,
            io: Nanos::ZERO,
            host: None,
            device: None,
        }
    }
}

pub(super) struct RowReader {
    pub separator: Separator,
    /// What each column of a usual row holds.
    pub roles: Vec<Option<Role>>,
    pub op_coding: Coding,
    pub units: Units,
    widest: usize,
    format: Format,
    /// A length under this needs a second look.
    shortest_usual: u64,
    files: Option<Files>,
    times: Times,
    /// When the next request starts, in a table that has gaps for times.
    next_start: Nanos,
    volume: Vec<u8>,
}

impl RowReader {
    pub fn new(shape: &Shape, usual_width: usize, units: Units) -> Self {
        let mut roles = vec![None; shape.narrowest().max(usual_width)];
        for column in &shape.columns {
            roles[column.index] = Some(column.meaning.role);
        }
        Self {
            separator: shape.separator,
            roles,
            op_coding: find(&shape.columns, Role::Op).map_or(Coding::Open, |it| it.meaning.coding),
            shortest_usual: match shape.format {
                _ if units.may_be_sector_counts => SECTOR,
                Format::Native => 1,
                _ => 0,
            },
            units,
            widest: shape.widest,
            format: shape.format,
            files: (shape.format == Format::Thesios).then(Files::default),
            times: Times::default(),
            next_start: Nanos::ZERO,
            volume: Vec::new(),
        }
    }

    /// Reads a row however it is written; `None` is a discard, or in SYSTOR a row with no operation.
    pub fn read<'a>(&mut self, line: &'a [u8]) -> Parsed<Option<Values<'a>>> {
        let mut fields = self.separator.split(line);
        let (mut values, mut op) = (Values::default(), Some(Op::Read));
        // A flush needs no address or length, and the operation may come after them.
        let (mut address, mut length) = (Ok(values.address), Ok(values.length));
        for role in &self.roles {
            let field = fields.next().transpose()?;
            let Some(role) = *role else { continue };
            let field = || field.ok_or_else(|| malformed!("the row ends before its {role}"));
            let count = |field| whole(field).map_err(|flaw| flaw.of(role, field));
            let mut time = |field, unit| {
                let time = self.times.read(field, unit);
                time.map_err(|flaw| flaw.of(role, field))
            };
            match role {
                Role::Time => values.time = time(field()?, self.units.time)?,
                Role::IoTime if field()?.is_empty() => {}
                Role::IoTime => values.io = time(field()?, self.units.io)?,
                Role::Op if self.format == Format::Systor && field()?.is_empty() => op = None,
                Role::Op => op = read_op(field()?, self.op_coding)?,
                Role::Address => address = field().and_then(count),
                Role::Length => length = field().and_then(count),
                Role::Host => values.host = Some(field()?),
                Role::Device => values.device = Some(field()?),
            }
        }
        // A field too many means that the others may have moved.
        for (field, index) in fields.zip(self.roles.len()..) {
            if !field?.is_empty() && index >= self.widest {
                let most = self.widest;
                return Err(malformed!(
                    "the row has more fields than the {most} expected"
                ));
            }
        }
        let Some(op) = op else { return Ok(None) };
        if op != Op::Flush {
            (values.address, values.length) = (address?, length?);
        }
        Ok(Some(Values { op, ..values }))
    }

    #[inline(always)]
    pub fn push(&mut self, mut values: Values, builder: &mut Builder) -> Parsed<()> {
        if values.length < self.shortest_usual && values.op != Op::Flush {
            self.check_short(values.length)?;
        }
        if self.format == Format::DisksimValidate {
            let next_start = self.next_start + values.io + values.time;
            values.time = std::mem::replace(&mut self.next_start, next_start);
        }
        if let Some(device) = values.device
            && matches!(
                self.format,
                Format::Alibaba | Format::Systor | Format::Tencent
            )
        {
            // Any word would make a volume of its own, and move all the others.
            whole(device).map_err(|flaw| flaw.of("volume", device))?;
        }
        let volume = values.host.or(values.device).map(|first| {
            first.clone_into(&mut self.volume);
            if let (Some(_), Some(device)) = (values.host, values.device) {
                self.volume.push(b'_');
                self.volume.extend_from_slice(device);
            }
            self.volume.make_ascii_lowercase();
            &self.volume[..]
        });
        let row = Row {
            time: values.time,
            op: values.op,
            offset: self.units.address.times(values.address),
            bytes: self.units.length.times(values.length),
            io: values.io,
        };
        match &mut self.files {
            Some(files) => files.push(volume.unwrap_or_default(), row, builder),
            None => builder.push(volume, row),
        }
    }

    #[cold]
    fn check_short(&self, length: u64) -> Parsed<()> {
        // Others' tracers log empty requests, but in our own format one is a mistake.
        if length == 0 && self.format == Format::Native {
            return Err(malformed!("a read or write has no sectors"));
        } else if is_sector_count(length) {
            return Err(malformed!("{MIXED_LENGTHS}"));
        }
        Ok(())
    }
}
