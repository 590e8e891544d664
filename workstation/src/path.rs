//! Absolute paths, and FAT's rules for names.

use alloc::string::String;
use alloc::vec::Vec;
use core::cmp::Ordering;
use core::fmt;

use hadris_fat_raw::fold_unicode;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// An absolute path with no `.` or `..` in it. Paths compare as FAT does, without regard to case.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Path(Vec<String>);

impl Path {
    /// `/`.
    pub const ROOT: Self = Self(Vec::new());

    /// Where `text` leads from this directory.
    pub fn join(&self, text: &str) -> Self {
        let mut path = if text.starts_with('/') {
            Self::ROOT
        } else {
            self.clone()
        };
        for name in text.split('/') {
            match name {
                "" | "." => {}
                ".." => drop(path.0.pop()),
                name => path.0.push(name.into()),
            }
        }
        path
    }

    /// The entry `name` of this directory, whatever characters a damaged disk has put in it.
    pub(crate) fn child(&self, name: &str) -> Self {
        let mut path = self.clone();
        path.0.push(name.into());
        path
    }

    pub(crate) fn names(&self) -> &[String] {
        &self.0
    }

    /// The last name, which is empty for the root.
    pub(crate) fn name(&self) -> &str {
        self.0.last().map_or("", String::as_str)
    }

    /// The directory that holds this path. The root holds itself.
    pub fn parent(&self) -> Self {
        self.join("..")
    }

    /// The names that lead here from `ancestor`, if this is `ancestor` or lies under it.
    pub(crate) fn below(&self, ancestor: &Self) -> Option<&[String]> {
        let (head, tail) = self.0.split_at_checked(ancestor.0.len())?;
        let same = |(a, b): (&String, &String)| compare_names(a, b).is_eq();
        head.iter().zip(&ancestor.0).all(same).then_some(tail)
    }

    /// What this path becomes when `from` is moved to `to`.
    pub(crate) fn moved(&self, from: &Self, to: &Self) -> Self {
        match self.below(from) {
            Some(tail) => Self([&to.0, tail].concat()),
            None => self.clone(),
        }
    }
}

impl Ord for Path {
    fn cmp(&self, other: &Self) -> Ordering {
        let mut orders = self
            .0
            .iter()
            .zip(&other.0)
            .map(|(a, b)| compare_names(a, b));
        orders
            .find(|order| order.is_ne())
            .unwrap_or(self.0.len().cmp(&other.0.len()))
    }
}

impl PartialOrd for Path {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Path {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Path {}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&alloc::format!("/{}", self.0.join("/")))
    }
}

pub(crate) fn folded(name: &str) -> impl Iterator<Item = u16> {
    name.encode_utf16().map(fold_unicode)
}

/// Orders names so that those which FAT cannot tell apart are equal.
pub fn compare_names(a: &str, b: &str) -> Ordering {
    folded(a).cmp(folded(b))
}

/// Refuses a name that FAT cannot hold, with the reason.
pub fn check_name(name: &str) -> Result {
    let reason = if name.encode_utf16().count() > 255 {
        "a FAT name has at most 255 characters"
    } else if name.contains(|c: char| c.is_ascii_control() || "\"*/:<>?\\|".contains(c)) {
        "a FAT name holds no control character and none of \" * : < > ? \\ |"
    } else if name.ends_with(['.', ' ']) {
        "a FAT name cannot end in a dot or a space"
    } else {
        return Ok(());
    };
    Err(Error::BadName(reason))
}

/// Whether `name` fits `pattern`, in which `*` stands for any text and `?` for one character.
pub(crate) fn matches(pattern: &str, name: &str) -> bool {
    let fold = |c: char| u16::try_from(c).map_or(c.into(), |unit| u32::from(fold_unicode(unit)));
    let name: Vec<u32> = name.chars().map(fold).collect();
    // fits[n]: the pattern so far fits the first n characters.
    let mut fits = alloc::vec![false; name.len() + 1];
    fits[0] = true;
    for symbol in pattern.chars() {
        if symbol == '*' {
            (1..fits.len()).for_each(|n| fits[n] |= fits[n - 1]);
            continue;
        }
        for n in (1..fits.len()).rev() {
            fits[n] = fits[n - 1] && (symbol == '?' || fold(symbol) == name[n - 1]);
        }
        fits[0] = false;
    }
    fits[name.len()]
}

#[cfg(test)]
mod tests {
    use alloc::string::ToString;

    use super::*;

    #[test]
    fn dots_and_slashes_are_resolved() {
        let here = Path::ROOT.join("/usr/src");
        for (text, path) in [
            ("a//b/", "/usr/src/a/b"),
            ("../x/./y", "/usr/x/y"),
            ("/../..", "/"),
        ] {
            assert_eq!(here.join(text).to_string(), path);
        }
    }

    #[test]
    fn case_does_not_tell_paths_apart() {
        let path = |text| Path::ROOT.join(text);
        assert_eq!(path("/Été/A"), path("/éTÉ/a"));
        assert_eq!(
            path("/A/b").moved(&path("/a"), &path("/c/d")),
            path("/c/d/b")
        );
        assert_eq!(path("/ab").moved(&path("/a"), &path("/c")), path("/ab"));
    }

    #[test]
    fn wildcards() {
        assert!(matches("*.H", "stdio.h") && matches("?é*", "aÉ") && matches("a*b*c", "abbcbc"));
        assert!(!matches("*.h", "stdio.hpp") && !matches("?", "") && !matches("a", "ba"));
    }
}
