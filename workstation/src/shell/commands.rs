//! The table of commands, which `help` prints.

use alloc::string::String;
use alloc::vec::Vec;

use finufo_measure::{CacheKind, Clock, NAMED_POLICIES, WORKLOADS, Writes};

use super::{Shell, Words};
use crate::{Error, Result};

pub(super) struct Command<C: Clock> {
    /// The command's name and then what may follow it.
    pub usage: &'static str,
    summary: &'static str,
    /// What `help COMMAND` adds.
    details: &'static str,
    pub run: Run<C>,
}

type Run<C> = fn(&mut Shell<C>, &mut Words) -> Result;

impl<C: Clock> Command<C> {
    const fn new(run: Run<C>, usage: &'static str, summary: &'static str) -> Self {
        Self {
            usage,
            summary,
            details: "",
            run,
        }
    }

    const fn details(self, details: &'static str) -> Self {
        Self { details, ..self }
    }

    pub fn name(&self) -> &'static str {
        self.usage.split(' ').next().unwrap_or_default()
    }

    /// What Tab offers after the command's name, or after its `previous` word.
    pub fn keywords(&self, previous: Option<&str>) -> Vec<String> {
        let (kinds, workloads) = (
            CacheKind::ALL.map(CacheKind::name),
            WORKLOADS.map(|(name, _)| name),
        );
        let keywords: &[&[&str]] = match (self.name(), previous) {
            ("cache", Some("write")) => &[&Writes::ALL.map(Writes::name)],
            ("cache", Some("policy")) => &[&NAMED_POLICIES.map(|(name, _)| name)],
            ("cache", Some("size" | "block")) => &[],
            ("cache", _) => &[&kinds, &["size", "block", "policy", "write", "map"]],
            ("priority", None) => &[&["add", "remove", "list"]],
            ("remote", None) => &[&["offline", "online", "deny", "allow", "write", "rm"]],
            ("stats", None) => &[&["reset"]],
            ("trace", None) => &[&["start", "stop"]],
            ("workload", None) => &[&workloads, &["tp1"]],
            _ => &[],
        };
        keywords.concat().into_iter().map(Into::into).collect()
    }
}

const CACHE: &str = "\
A setting is a kind (off, classic, adaptive, compact), or one of
  size SIZE    block SIZE    policy POLICY    write through|ordered|back
The others stay as they are. The old cache is flushed first; the new one
starts empty, and so do the statistics.";

const SWAP: &str = "\
  --tasks N       how many tasks (4)
  --memory SIZE   the memory of each, in steps of 16K (128K)
  --budget SIZE   the memory that they share (256K)
  --rounds N      how many turns each takes (3)
In each turn a task checks and changes its memory, and reads the next 16K
of the files under PATH (/).";

const PROFILE: &str = "\
  --formula 1|2|5|7   the paper's equation that ranks directories (7)
  -t T                a file with T accesses per block is hot (2)
  -n N                choose directories up to N% of the cache (100)
  --files             show the count for each file too
  --apply             make the chosen ones the priority directories
Without COMMAND, the last profile is ranked again.";

const PIN: &str = "\
  --cap PERCENT     the share of the cache that may be pinned (50)
  --delay SECONDS   the wait before a revoked file is fetched again (10)";

const REMOTE: &str = "\
  offline, online    the disk stops answering, and comes back
  deny, allow        mount it without read permission, and with it
  write FILE TEXT    another writer replaces a file, which revokes it
  rm FILE            another writer removes a file";

impl<C: Clock + Clone + 'static> Shell<C> {
    const COMMANDS: &[Command<C>] = &[
        Command::new(
            Self::ls,
            "ls [-l] [PATH...]",
            "list files and sizes, and with -l dates",
        ),
        Command::new(Self::cd, "cd [DIR]", "change directory"),
        Command::new(Self::pwd, "pwd", "show the current directory"),
        Command::new(Self::cat, "cat FILE...", "show files"),
        Command::new(
            Self::cp,
            "cp [-r] FROM... TO",
            "copy files, or with -r directories",
        ),
        Command::new(Self::mv, "mv FROM... TO", "move or rename"),
        Command::new(
            Self::rm,
            "rm [-r] [-f] PATH...",
            "remove files, or with -r whole directories",
        )
        .details("  -f   remove read-only files too, and pass over what is not there"),
        Command::new(Self::mkdir, "mkdir [-p] DIR...", "make directories"),
        Command::new(Self::rmdir, "rmdir DIR...", "remove empty directories"),
        Command::new(
            Self::touch,
            "touch FILE...",
            "date files now, or make empty ones",
        ),
        Command::new(
            Self::chmod,
            "chmod -w|+w FILE...",
            "make files read-only, or writable",
        ),
        Command::new(
            Self::write,
            "write [-a] FILE TEXT...",
            "put a line in a file, or with -a add it",
        ),
        Command::new(
            Self::fill,
            "fill FILE SIZE [TEXT]",
            "make a file of numbered sectors",
        ),
        Command::new(
            Self::sum,
            "sum PATH...",
            "checksum files, as the host's cksum does",
        ),
        Command::new(Self::find, "find [DIR] [-name GLOB]", "list a tree"),
        Command::new(Self::df, "df", "show the file systems and their free space"),
        Command::new(
            Self::cache,
            "cache [map | SETTING...]",
            "show the cache, draw its blocks, or switch it",
        )
        .details(CACHE),
        Command::new(
            Self::stats,
            "stats [reset]",
            "show requests, hits and I/O time",
        ),
        Command::new(
            Self::iostat,
            "iostat [SECONDS]",
            "show busy ratio and I/O time in the last busy seconds",
        ),
        Command::new(
            Self::time,
            "time COMMAND",
            "run a command and show what it cost",
        ),
        Command::new(
            Self::watch,
            "watch COMMAND",
            "run a command and show each of its requests",
        ),
        Command::new(
            Self::trace,
            "trace start [FILE]|stop",
            "record requests in a trace on the host",
        ),
        Command::new(
            Self::workload,
            "workload NAME",
            "replay a workload; the files stay as they are",
        ),
        Command::new(
            Self::swap,
            "swap [OPTION...] [PATH]",
            "run tasks in less memory than they need",
        )
        .details(SWAP),
        Command::new(
            Self::priority,
            "priority add|remove|list [DIR...]",
            "protect directories' files in the cache",
        ),
        Command::new(
            Self::profile,
            "profile [OPTION...] COMMAND",
            "rank the directories that a command uses",
        )
        .details(PROFILE),
        Command::new(
            Self::pin,
            "pin [OPTION...] FILE...",
            "keep files resident in the cache",
        )
        .details(PIN),
        Command::new(Self::unpin, "unpin FILE...", "let pinned files go"),
        Command::new(Self::pins, "pins", "show the pinned files and their states"),
        Command::new(
            Self::remote,
            "remote [EVENT]",
            "show the remote disk, or disturb it",
        )
        .details(REMOTE),
        Command::new(Self::sh, "sh FILE", "run the commands in a file"),
        Command::new(Self::echo, "echo TEXT...", "show a line"),
        Command::new(Self::clear, "clear", "clear the screen"),
        Command::new(
            Self::sleep,
            "sleep SECONDS",
            "let the workstation's time pass",
        ),
        Command::new(Self::sync, "sync", "write everything to the disk"),
        Command::new(Self::history, "history", "show the lines typed so far"),
        Command::new(
            Self::help,
            "help [COMMAND]",
            "show this list, or more about a command",
        ),
        Command::new(Self::halt, "halt", "sync and switch off; so does Ctrl-D"),
    ];

    pub(super) fn command(name: &str) -> Result<&'static Command<C>> {
        let name = if matches!(name, "exit" | "quit") {
            "halt"
        } else {
            name
        };
        let found = Self::COMMANDS.iter().find(|command| command.name() == name);
        found.ok_or_else(|| {
            Error::usage("unknown command; `help` lists the commands").about(name.escape_debug())
        })
    }

    pub(super) fn command_names() -> Vec<String> {
        Self::COMMANDS
            .iter()
            .map(|command| command.name().into())
            .collect()
    }

    fn help(&mut self, words: &mut Words) -> Result {
        let Some(name) = words.optional() else {
            for Command { usage, summary, .. } in Self::COMMANDS {
                self.say(format_args!("{usage:<33} {summary}"));
            }
            return Ok(());
        };
        words.end()?;
        Self::command(name).map(|command| self.describe(command))
    }

    pub(super) fn describe(&self, command: &Command<C>) {
        self.say(format_args!("{}: {}", command.usage, command.summary));
        command.details.lines().for_each(|line| self.say(line));
    }
}
