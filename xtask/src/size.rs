//! `cargo xtask size [--json]`: what each cache adds to a firmware. `board/size/` has the programs.

use std::env::consts::{ARCH, OS};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::cortex::{self, TARGET, Toolchain};
use crate::{shell, tools};

/// Each cache, and the modules of `finufo::strategy` that its firmware may link.
const CACHES: [(&str, &[&str]); 5] = [
    ("queue", &[]),
    ("ordered", &[]),
    ("compact", &[]),
    ("classic", &["rules", "finufo"]),
    ("adaptive", &["rules", "adaptive", "ghosts"]),
];

const X86: &str = "x86_64-unknown-linux-gnu";

/// Each measure's key in JSON and its heading in the table, in the order of [`Cache::figures`].
const MEASURES: [(&str, &str); 6] = [
    ("flash_bytes", "flash"),
    ("struct_bytes", "struct"),
    ("stack_bytes", "stack"),
    ("hit_instructions", "hit"),
    ("dearest_call_instructions", "dearest call"),
    ("x86_64_code_bytes", "x86-64 code"),
];

const LEGEND: &str = "\
Flash, struct, stack and code are in bytes; a hit (the mean) and the dearest call, in instructions.
Each is what the cache adds to the same Cortex-M3 firmware without one, at opt-level \"s\" with LTO,
lent 16 KiB. `queue` is the write queue alone, and `ordered` is compact over it. The other three
write back. docs/board.md has the method.";

pub struct Cache {
    name: &'static str,
    figures: [Option<u64>; MEASURES.len()],
    /// Routines of floating point, formatting or another strategy in its firmware.
    unwanted: Vec<String>,
}

pub fn run(show: fn(&[Cache]) -> String) -> Result<()> {
    let toolchain = Toolchain::require(TARGET)?;
    let x86 = (ARCH, OS) == ("x86_64", "linux");
    let x86 = x86.then(|| toolchain.build(X86, "--package finufo-size"));
    let caches = measure(&toolchain, x86.transpose()?.as_deref())?;
    println!("{}", show(&caches));
    Ok(())
}

/// Shows the figures for the Cortex-M3, and fails if a cache links what it should not.
pub fn check(toolchain: &Toolchain) -> Result<()> {
    let caches = measure(toolchain, None)?;
    println!("\n{}", table(&caches));
    let lean = caches.iter().all(|cache| cache.unwanted.is_empty());
    ensure!(lean, "a cache links code that it does not need");
    Ok(())
}

/// `x86` is the folder of the same programs built for x86-64.
fn measure(toolchain: &Toolchain, x86: Option<&Path>) -> Result<Vec<Cache>> {
    tools::require(tools::FOR_BOARD)?;
    let cortex = toolchain.build(TARGET, "--workspace")?;
    let figures = |name| -> Result<_> {
        let firmware = cortex.join(name);
        let [size, stack, hit, dearest] = execute(&firmware)?;
        let flash = flash(&firmware)?;
        let code = x86.map(|folder| self::flash(&folder.join(name)));
        let [flash, size, stack, hit, dearest] = [flash, size, stack, hit, dearest].map(Some);
        Ok([flash, size, stack, hit, dearest, code.transpose()?])
    };
    let off = figures("off")?;
    let cache = |(name, strategy)| {
        let on = figures(name)?;
        Ok(Cache {
            name,
            figures: std::array::from_fn(|index| on[index]?.checked_sub(off[index]?)),
            unwanted: unwanted(&cortex.join(name), strategy)?,
        })
    };
    CACHES.into_iter().map(cache).collect()
}

/// The bytes of code, constants and variables' first values in an ELF file.
fn flash(elf: &Path) -> Result<u64> {
    let sections = shell::read(shell::command("size -A").arg(elf))?;
    let bytes = |line: &str| {
        let mut words = line.split_whitespace();
        let name = words.next()?;
        let stored = [".vector_table", ".text", ".rodata", ".data"];
        stored.iter().find(|kind| name.starts_with(*kind))?;
        words.next()?.parse::<u64>().ok()
    };
    Ok(sections.lines().filter_map(bytes).sum())
}

/// Runs a firmware for its figures. Under `-icount` its timer counts instructions, 3.2 ticks each.
fn execute(firmware: &Path) -> Result<[u64; 4]> {
    let printed = shell::read(cortex::qemu(firmware).args(["-icount", "shift=8"]))?;
    let figure = |name: &str| {
        let mut lines = printed.lines();
        let value = lines.find_map(|line| line.strip_prefix(name)?.trim().parse().ok());
        value.with_context(|| format!("{} gave no `{name}`", firmware.display()))
    };
    let [size, stack, hit, dearest] = ["struct", "stack", "hit", "dearest"].map(figure);
    Ok([size?, stack?, hit?, dearest?])
}

fn unwanted(elf: &Path, strategy: &[&str]) -> Result<Vec<String>> {
    let symbols = shell::read(shell::command("nm --demangle --format=just-symbols").arg(elf))?;
    let unwanted = (symbols.lines()).filter(|s| is_float_or_format(s) || is_foreign(s, strategy));
    Ok(unwanted.map(String::from).collect())
}

/// Whether `symbol` names a module of `finufo::strategy` that is not among `own`.
fn is_foreign(symbol: &str, own: &[&str]) -> bool {
    let mut paths = symbol.split("finufo::strategy::").skip(1);
    paths.any(|path| !own.iter().any(|module| path.starts_with(module)))
}

fn is_float_or_format(symbol: &str) -> bool {
    match symbol.strip_prefix("__aeabi_") {
        // Arm's helpers for doubles and floats, such as `dmul` and `ul2f`.
        Some(helper) => helper.split('2').any(|part| part.starts_with(['d', 'f'])),
        None => symbol.contains("core::fmt") || symbol.contains("::float::"),
    }
}

pub fn table(caches: &[Cache]) -> String {
    let row = |name: &str, cells: [String; MEASURES.len()]| {
        let widths = MEASURES.map(|(_, heading)| heading.len().max(6) + 2);
        let cells = cells.iter().zip(widths);
        let cells: String = cells
            .map(|(cell, width)| format!("{cell:>width$}"))
            .collect();
        format!("{name:8}{cells}\n")
    };
    let mut text = row("cache", MEASURES.map(|(_, heading)| heading.into()));
    for cache in caches {
        let cell = |figure: Option<u64>| figure.map_or("-".into(), |n| n.to_string());
        text += &row(cache.name, cache.figures.map(cell));
    }
    text += &format!("\n{LEGEND}");
    for complaint in caches.iter().filter_map(complaint) {
        text += &format!("\n\n{complaint}");
    }
    text
}

fn complaint(cache: &Cache) -> Option<String> {
    let (name, symbols) = (cache.name, cache.unwanted.join("\n  "));
    (!symbols.is_empty()).then(|| {
        format!("{name} links floating point, formatting or another strategy:\n  {symbols}")
    })
}

pub fn json(caches: &[Cache]) -> String {
    let object = |key: &str, value: &dyn Fn(&Cache) -> String| {
        let member = |cache: &Cache| format!("\"{}\": {}", cache.name, value(cache));
        let members: Vec<_> = caches.iter().map(member).collect();
        format!("  \"{key}\": {{{}}}", members.join(", "))
    };
    let measure = |(index, (key, _)): (usize, &(&str, &str))| {
        object(key, &|cache| {
            cache.figures[index].map_or("null".into(), |n| n.to_string())
        })
    };
    let mut objects: Vec<_> = MEASURES.iter().enumerate().map(measure).collect();
    objects.push(object("links_unneeded_code", &|cache| {
        (!cache.unwanted.is_empty()).to_string()
    }));
    format!("{{\n{}\n}}", objects.join(",\n"))
}

#[cfg(test)]
mod tests {
    use super::{is_float_or_format, is_foreign};

    #[test]
    fn another_strategy_is_found_anywhere_in_a_symbol() {
        let symbol = "<finufo::strategy::lru::Lru as finufo::strategy::rules::Rules>::victim";
        assert!(is_foreign(symbol, &["rules", "finufo"]));
        assert!(is_foreign(symbol, &["lru"]));
        assert!(!is_foreign(symbol, &["rules", "lru"]));
    }

    #[test]
    fn floating_point_and_formatting_are_told_from_other_routines() {
        for symbol in [
            "__aeabi_dmul",
            "__aeabi_fadd",
            "__aeabi_ul2d",
            "core::fmt::write",
            "<u32 as core::fmt::Display>::fmt",
            "compiler_builtins::float::div::div",
        ] {
            assert!(is_float_or_format(symbol), "{symbol}");
        }
        for symbol in [
            "__aeabi_uldivmod",
            "__aeabi_memcpy4",
            "core::panicking::panic_fmt",
        ] {
            assert!(!is_float_or_format(symbol), "{symbol}");
        }
    }
}
