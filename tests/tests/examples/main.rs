//! Runs the manual's examples, and holds what it shows to what they print.
//!
//! An example is a `console` block. Its `$ ` lines run in `sh`, in a folder of the page's own, and
//! its `finufo> ` lines are typed into the workstation. A line of `...` stands for any lines.
//! With `FINUFO_EXAMPLES=overwrite`, the pages are brought up to date.

mod excerpt;
mod page;

use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::{env, fs, iter};

use finufo_tests::{Expect, Sandbox, repository};

use page::{Example, PROMPT};

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(repository().join("docs")).unwrap();
    let mut pages: Vec<_> = docs.map(|entry| entry.unwrap().path()).collect();
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.extend(["README.md", "cache/README.md"].map(|name| repository().join(name)));
    pages
}

/// A folder in which `finufo` is a command.
fn folder() -> Sandbox {
    let sandbox = Sandbox::default();
    fs::create_dir(sandbox.path(".bin")).unwrap();
    let program = sandbox.finufo([""; 0]);
    symlink(program.get_program(), sandbox.path(".bin/finufo")).unwrap();
    sandbox
}

/// What a terminal would show. An example may be one of a refusal, so any status will do.
fn run(sandbox: &Sandbox, example: &Example) -> String {
    sandbox.write(".keys", example.keys());
    let command = example.command.replace("cargo xtask ", "finufo ");
    // The date changes the instructions that dating a file takes, and so the shell's times.
    let setting = "export SOURCE_DATE_EPOCH=1000000000 PATH=\"$PWD/.bin:$PATH\"";
    let script = format!("{setting}; exec <.keys 2>&1\n{command}\nexit 0");
    let printed = sandbox.tool("sh", ["-c", &script]).succeeds().stdout;
    if !example.shown.iter().any(|line| line.starts_with(PROMPT)) {
        return printed;
    }
    // A session is shown without its greeting, and without the prompt at which it ends.
    let start = printed.find(PROMPT).unwrap_or(0);
    let session = printed[start..].trim_end();
    (session.strip_suffix(PROMPT.trim_end()).unwrap_or(session)).to_owned()
}

/// `text` as it should be, and how many examples it has.
fn refreshed(text: &str) -> (String, usize) {
    let (sandbox, examples) = (folder(), page::examples(text));
    let mut lines = text.lines().map(str::to_owned);
    let (mut fresh, mut next) = (Vec::new(), 0);
    for example in &examples {
        let printed = run(&sandbox, example);
        let printed: Vec<_> = printed.trim_end().lines().map(str::trim_end).collect();
        fresh.extend(lines.by_ref().take(example.first_line - next));
        lines.by_ref().take(example.shown.len()).for_each(drop);
        let excerpt = excerpt::refresh(&example.shown, &printed);
        fresh.extend(excerpt.into_iter().map(str::to_owned));
        next = example.first_line + example.shown.len();
    }
    fresh.extend(lines.chain(iter::once(String::new())));
    (fresh.join("\n"), examples.len())
}

#[test]
fn every_console_example_prints_what_the_manual_shows() {
    let overwrite = env::var("FINUFO_EXAMPLES").is_ok_and(|value| value == "overwrite");
    let (mut stale, mut examples) = (String::new(), 0);
    for path in pages() {
        let text = fs::read_to_string(&path).unwrap();
        let (fresh, count) = refreshed(&text);
        examples += count;
        if fresh.lines().eq(text.lines()) {
            continue;
        }
        if overwrite {
            fs::write(path, fresh).unwrap();
        } else {
            let diff = similar::TextDiff::from_lines(&text, &fresh);
            let name = path.display().to_string();
            stale += &diff.unified_diff().header(&name, "printed").to_string();
        }
    }
    assert!(examples > 0, "no example was found");
    assert!(
        stale.is_empty(),
        "{stale}\nRun this test with FINUFO_EXAMPLES=overwrite to make these changes."
    );
}

#[test]
fn stale_output_is_replaced_and_the_rest_of_the_page_is_kept() {
    let page = |first, second| {
        format!(
            "Text\n\n```console\n$ echo 1 >file; \\\n  cat file\n{first}$ echo 2 >&2; cat file\n{second}```\n\n```sh\n$ never\n```\n"
        )
    };
    let right = page("1\n", "2\n1\n");
    for shown in [&right, &page("9\n", ""), &page("1\nmore\n", "1\n")] {
        assert_eq!(refreshed(shown), (right.clone(), 2));
    }
}
