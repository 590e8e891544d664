//! `finufo reproduce`: runs the papers' experiments.

use std::io::{self, Write};
use std::time::Instant;

use anyhow::Result;
use clap::builder::{PossibleValue, PossibleValuesParser};
use itertools::Itertools;
use rayon::prelude::*;
use serde_json::json;

use finufo_analysis::figures::print_json;
use finufo_analysis::report::{self, Page};
use finufo_papers::{Claim, PAPERS, Paper, Reproduction};
use finufo_trace::failure::note;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The papers, by first author [default: all]
    #[arg(value_name = "PAPER", ignore_case = true, value_parser = names())]
    papers: Vec<String>,

    /// Print the figures as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    report: report::Options,
}

fn names() -> PossibleValuesParser {
    let described = |paper: &Paper| PossibleValue::new(paper.name).help(paper.title);
    PossibleValuesParser::new(PAPERS.iter().map(described))
}

pub(crate) fn run(args: Args) -> Result<()> {
    let destination = args.report.destination(None)?;
    let wanted = |paper: &&Paper| {
        let mut names = args.papers.iter();
        args.papers.is_empty() || names.any(|name| name.eq_ignore_ascii_case(paper.name))
    };
    let papers = PAPERS.par_iter().filter(wanted).map(reproduce);
    let papers = papers.collect::<Result<Vec<_>>>()?;
    if args.json {
        print_json(&json!({ "papers": papers }))?;
    } else {
        write!(io::stdout(), "{}", papers.iter().join("\n\n"))?;
    }
    destination.write(args.json, || page(&papers))
}

fn page(papers: &[Reproduction]) -> Result<Page> {
    let subject = match papers.len() == PAPERS.len() {
        true => "all papers".into(),
        false => papers.iter().map(|paper| paper.name).join(", "),
    };
    let mut page = Page::new("reproduce", subject);
    let claims = || papers.iter().flat_map(|paper| &paper.findings.claims);
    let verdict = format!(
        "Of {} published figures, ours are within {:.0}% of {}. The tables mark the others as \
         missed.",
        claims().count(),
        100.0 * Claim::TOLERANCE,
        claims().filter(|claim| !claim.is_missed()).count()
    );
    page.verdict(verdict, papers.iter().map(Reproduction::verdict));
    papers
        .iter()
        .try_for_each(|paper| paper.add_to(&mut page))?;
    Ok(page)
}

fn reproduce(paper: &Paper) -> Result<Reproduction> {
    let start = Instant::now();
    note(format_args!("{}: running", paper.name));
    let reproduction = paper.reproduce()?;
    let seconds = start.elapsed().as_secs_f64();
    note(format_args!("{}: done in {seconds:.1} s", paper.name));
    Ok(reproduction)
}
