//! Replays a trace of `req` and `ack` events, and writes a report to look at:
//! `cargo run --release --example replay --features report -- FILE [REPORT.html]`.
//!
//! FILE is a recording, a table or JSON, perhaps gzipped, or `-` for standard input.
//! `examples/traces/` has one of each kind.

use std::process::ExitCode;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use qmon::{Error, Monitor, Replay, Verdict};

#[derive(Monitor)]
struct Server {
    /// The worst response time of the last ten seconds, hung requests included.
    #[monitor(max_response(req, ack), repeat = queue, window = 10s, at_most = 400ms)]
    worst: Verdict<Duration>,
    /// The 90th percentile of the last ten seconds.
    #[monitor(quantile_response(req, ack, 0.9), window = 10s, panes = 10)]
    p90: Verdict<Duration>,
    /// Requests in the last ten seconds.
    #[monitor(count(req), window = 10s, panes = 10)]
    load: Verdict<u64>,
    /// The average response time since the start.
    #[monitor(avg_response(req, ack), repeat = queue)]
    mean: Verdict<Duration>,
}

/// For a file with no times: the paper's Figures 1 and 2.
#[derive(Monitor)]
#[monitor(events(other))]
struct Steps {
    /// The most events that a request has waited for.
    #[monitor(max_response(req, ack))]
    worst: Verdict<u64>,
    /// The average number.
    #[monitor(avg_response(req, ack))]
    mean: Verdict<f64>,
}

fn report<M: Monitor>(trace: &str, page: &str) -> Result<(), Error> {
    let style = ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}, {msg} events");
    let bar =
        ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let replay =
        if trace == "-" { Replay::from_reader(std::io::stdin()) } else { Replay::new(trace) };
    let replay = replay.progress(|progress| {
        bar.set_length(progress.total_bytes);
        bar.set_position(progress.bytes);
        bar.set_message(progress.events.to_string());
    });
    let outcome = replay.report::<M>();
    bar.finish_and_clear();
    let (replayed, report) = outcome?;
    report.save(page)?;
    println!("{replayed}\nThe report is in {page}.");
    Ok(())
}

fn main() -> ExitCode {
    let mut arguments = std::env::args().skip(1);
    let Some(trace) = arguments.next() else {
        eprintln!("usage: replay FILE [REPORT.html]");
        return ExitCode::FAILURE;
    };
    let page = arguments.next().unwrap_or("report.html".into());
    let outcome = match report::<Server>(&trace, &page) {
        Err(error @ Error::MissingColumn { column: "time", .. }) => {
            eprintln!("{error}\nCounting steps instead.");
            report::<Steps>(&trace, &page)
        }
        outcome => outcome,
    };
    outcome
        .inspect_err(|error| eprintln!("{error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
