//! The code pages of DOS, in which short names are stored. A volume does not say which it has.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::str::FromStr;

use hadris_fat_raw::{NT_LOWER_BASE, NT_LOWER_EXTENSION, ShortEntry, short_name};
use serde::{Deserialize, Serialize};
use yore::code_pages as pages;

/// The code page of short names, by its number. Long names are Unicode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CodePage(u16);

pub(super) struct Table {
    number: u16,
    decode: fn(u8) -> Option<char>,
    encode: fn(char) -> Option<u8>,
}

macro_rules! tables {
    ($($number:literal $page:ident),*) => {
        &[$(Table {
            number: $number,
            decode: |byte| pages::$page.decode_byte(byte).into(),
            encode: |character| pages::$page.encode_char(character),
        }),*]
    };
}

static TABLES: &[Table] = tables![
    437 CP437, 737 CP737, 850 CP850, 852 CP852, 855 CP855, 857 CP857, 860 CP860, 861 CP861,
    862 CP862, 863 CP863, 864 CP864, 865 CP865, 866 CP866, 869 CP869, 874 CP874
];

impl CodePage {
    pub(super) fn table(self) -> &'static Table {
        let found = TABLES.iter().find(|table| table.number == self.0);
        found.unwrap_or(&TABLES[0])
    }

    /// The short name of `entry`, in the case that it asks for.
    pub(super) fn spell(self, entry: &ShortEntry) -> String {
        let decode = |byte| hadris_fs::CodePage::decode(self.table(), byte);
        let mut bytes = [0; short_name::DISPLAY_MAX];
        let length = short_name::display(&entry.name(), 0, decode, &mut bytes);
        let name = String::from_utf8_lossy(&bytes[..length]);
        let (base, extension) = name.split_at(name.rfind('.').unwrap_or(name.len()));
        let cased = |part: &str, flag: u8| match entry.nt_case() & flag {
            0 => part.to_string(),
            _ => part.to_lowercase(),
        };
        cased(base, NT_LOWER_BASE) + &cased(extension, NT_LOWER_EXTENSION)
    }
}

impl Default for CodePage {
    fn default() -> Self {
        Self(437)
    }
}

impl FromStr for CodePage {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = TABLES.iter().map(|table| table.number);
        let wanted = text.trim_start_matches(['c', 'p', 'C', 'P']).parse();
        let found = numbers.clone().find(|number| wanted == Ok(*number));
        found.map(Self).ok_or_else(|| {
            let known: Vec<_> = numbers.map(|number| number.to_string()).collect();
            format!("a code page is one of {}", known.join(", "))
        })
    }
}

impl hadris_fs::CodePage for Table {
    fn decode(&self, byte: u8) -> char {
        (self.decode)(byte).unwrap_or(char::REPLACEMENT_CHARACTER)
    }

    fn encode(&self, character: char) -> Option<u8> {
        (self.encode)(character)
    }
}
