//! A setting as source to paste: Rust for the `finufo` crate, or C for its C library.

use std::ops::Range;

use finufo::Lba;
use finufo_measure::{CacheKind, CacheSpec, DiskModel, Writes};
use itertools::Itertools;

const BACK: &str = "A power cut loses every write since the last flush, and can damage the volume.";
const NO_WAIT: &str = "A power cut loses all that is in the queue, even if it was flushed.";

/// The names of the `finufo` crate that the Rust may use.
const IMPORTS: [&str; 14] = [
    "BlockDevice",
    "Cache",
    "Class",
    "CompactCache",
    "CompactConfig",
    "Config",
    "Costs",
    "Lba",
    "OrderedCache",
    "OrderedConfig",
    "Policy",
    "Sectors",
    "WriteMode",
    "WriteQueue",
];

/// The limits that are set, under the name that both languages have for each.
fn limits(cache: &CacheSpec) -> impl Iterator<Item = (&'static str, u64)> {
    let limits = [
        ("longest_command", cache.longest_command),
        ("erase_page", cache.erase_page),
    ];
    (limits.into_iter()).filter_map(|(name, limit)| Some((name, limit?.0)))
}

/// A compact cache and a queue have no classes, so the caller must keep swap out of them.
fn swap_advice(swap: &Range<Lba>) -> String {
    let (first, last) = (swap.start.0, swap.end.0 - 1);
    format!("Send swap, sectors {first} to {last}, straight to the disk.")
}

/// Items that make `cache`, as it was simulated on `disk`, in the caller's buffer.
pub(super) fn rust(cache: &CacheSpec, disk: DiskModel, swap: Option<Range<Lba>>) -> String {
    let (config, mut made, new) = match (cache.kind, cache.is_ordered()) {
        (CacheKind::Compact, true) => (
            "OrderedConfig",
            "OrderedCache<'_, D>",
            "OrderedCache::ordered",
        ),
        (CacheKind::Compact, false) => {
            ("CompactConfig", "CompactCache<'_, D>", "CompactCache::new")
        }
        _ => ("Config", "Cache<'_, D>", "Cache::new"),
    };
    let (mut bytes, mut body) = ("CONFIG.buffer_bytes(512)".to_owned(), Vec::new());
    if cache.is_ordered() && cache.kind != CacheKind::Compact {
        made = "Cache<'_, WriteQueue<'_, D>>";
        bytes += &format!(" + {} * (512 + 8)", cache.queue_size());
        body = queue(cache);
    }
    let new = format!("{new}(disk, buffer, CONFIG).expect(\"the buffer fits\")");
    match swap {
        None => body.push(new),
        Some(swap) if cache.kind == CacheKind::Compact || cache.is_ordered() => {
            body.extend([format!("// {}", swap_advice(&swap)), new]);
        }
        Some(swap) => body.extend([
            format!("let mut cache = {new};"),
            format!("let swap = {swap:?};"),
            "assert!(cache.set_class(swap, Class::Bypass).is_ok());".into(),
            "cache".into(),
        ]),
    }
    let [calls, body] = [config_calls(cache, disk), body].map(|lines| lines.join("\n    "));
    let items = format!(
        "const CONFIG: {config} = {calls};
type Buffer = [u8; {bytes}];

fn cached<D: BlockDevice<Sector = [u8; 512]>>(disk: D, buffer: &mut Buffer) -> {made} {{
    {body}
}}
"
    );
    let words: Vec<_> = items.split(|c: char| !c.is_alphanumeric()).collect();
    let mut imports = IMPORTS.iter().filter(|it| words.contains(it));
    format!("use finufo::{{{}}};\n\n{items}", imports.join(", "))
}

/// The statements that put a queue, from the start of the buffer, over the disk.
fn queue(cache: &CacheSpec) -> Vec<String> {
    let size = cache.queue_size();
    let new = "WriteQueue::new(disk, data.as_chunks_mut().0, addresses.as_chunks_mut().0)";
    let mut lines = vec![
        format!("let (data, buffer) = buffer.split_at_mut({size} * 512);"),
        format!("let (addresses, buffer) = buffer.split_at_mut({size} * 8);"),
    ];
    let unknown = |(name, _)| format!("// The queue knows no {name}: the driver must keep to it.");
    lines.extend(limits(cache).map(unknown));
    if cache.flush_waits {
        lines.push(format!("let disk = {new};"));
    } else {
        lines.push(format!("let mut disk = {new};"));
        lines.push(format!("disk.set_flush_waits(false); // {NO_WAIT}"));
    }
    lines
}

/// The chain of calls that makes the settings, a line each.
fn config_calls(cache: &CacheSpec, disk: DiskModel) -> Vec<String> {
    let (command, sector) = disk.cost_terms();
    let costs = format!("Costs::new({command}, {sector})");
    let size = format!(".size({:?})", cache.cache_size());
    let mut calls = match cache.kind {
        CacheKind::Compact => vec![
            "CompactConfig::new()".into(),
            format!(".costs({costs})"),
            format!(".size({:?})", cache.size),
        ],
        CacheKind::Adaptive => vec![format!("Config::adaptive({costs})"), size],
        CacheKind::Classic | CacheKind::Off => vec!["Config::classic()".into(), size],
    };
    if cache.kind == CacheKind::Classic {
        calls.push(format!(".block({:?})", cache.block));
        calls.push(format!(".policy(Policy::{:?})", cache.policy));
        calls.extend(cache.merge_writes.then(|| ".merge_writes()".into()));
    }
    calls.extend(limits(cache).map(|(name, limit)| match name {
        "erase_page" if cache.kind != CacheKind::Compact => {
            format!(".merge_within(Sectors({limit}))")
        }
        _ => format!(".{name}(Sectors({limit}))"),
    }));
    if cache.write == Writes::Back {
        calls.extend([format!("// {BACK}"), ".write_mode(WriteMode::Back)".into()]);
    }
    if cache.is_ordered() && cache.kind == CacheKind::Compact {
        calls.extend([
            ".ordered()".into(),
            format!(".queue({:?})", cache.queue_size()),
        ]);
        if !cache.flush_waits {
            calls.extend([format!("// {NO_WAIT}"), ".flush_waits(false)".into()]);
        }
    }
    calls
}

/// The same in C, for a compact cache.
pub(super) fn c(cache: &CacheSpec, disk: DiskModel, swap: Option<Range<Lba>>) -> String {
    let (command, sector) = disk.cost_terms();
    let mut fields = vec![
        format!(
            ".write_mode = FINUFO_WRITE_{},",
            cache.write.name().to_uppercase()
        ),
        format!(".command_cost = {command},"),
        format!(".sector_cost = {sector},"),
    ];
    fields.extend(limits(cache).map(|(name, limit)| format!(".{name} = {limit},")));
    if cache.write == Writes::Back {
        fields[0] += &format!(" /* {BACK} */");
    }
    if cache.is_ordered() {
        fields.push(format!(".queue_sectors = {},", cache.queue_size()));
        if !cache.flush_waits {
            fields.push(format!(
                ".sync_mode = FINUFO_SYNC_KEEPS_ORDER, /* {NO_WAIT} */"
            ));
        }
    }
    let (fields, bytes) = (fields.join("\n    "), cache.buffer_bytes());
    let swap = swap.map_or(String::new(), |swap| {
        format!("/* {} */\n", swap_advice(&swap))
    });
    format!(
        "#include \"finufo.h\"

static const finufo_config config = {{
    {fields}
}};
static uint8_t memory[{bytes}];

{swap}finufo_status cached(finufo_cache *cache, const finufo_device *disk) {{
    return finufo_init(cache, disk, memory, sizeof memory, &config);
}}
"
    )
}
