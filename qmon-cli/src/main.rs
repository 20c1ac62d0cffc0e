//! The `qmon` command, which builds a monitor at run time and gives it files or shippers.
//!
//! | Modules | Hold |
//! |---|---|
//! | `replay`, `describe`, `collect` | what the subcommands do |
//! | `arguments`, `values` | the flags and their help, and the parsers of their values |
//! | `monitor`, `history`, `files` | the monitor and the replay that the flags stand for |
//! | `alerts`, `json`, `samples`, `status` | the results: as text, JSON, CSV and an exit status |
//! | `console`, `safe_text`, `wording`, `failure` | all writing, and what makes a text fit for it |

mod alerts;
mod arguments;
mod collect;
mod console;
mod describe;
mod failure;
mod files;
mod history;
mod json;
mod monitor;
mod replay;
mod safe_text;
mod samples;
mod status;
mod values;
mod wording;

use std::ffi::OsString;
use std::panic;
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::CommandFactory;
use console::Console;
use failure::Failure;
use status::Status;

/// The parser of monitors is recursive, and some systems give a main thread too little for its limits.
const STACK_BYTES: usize = 16 << 20;

fn run(words: &[OsString], console: &mut Console) -> Result<Status, Failure> {
    match arguments::parse(words) {
        Ok(Command::Replay(replay)) if replay.monitor.sources.is_empty() => {
            describe::run(&replay, words, console)
        }
        Ok(Command::Replay(replay)) => replay::run(&replay, console),
        Ok(Command::Collect(collect)) => collect::run(&collect, console),
        Ok(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "qmon", &mut script);
            console.write_verbatim(&script);
            Ok(Status::Success)
        }
        Err(usage) if usage.use_stderr() => Err(Failure::Usage(usage)),
        Err(help) => {
            // A reader that has closed the pipe has seen enough of the help.
            let _ = help.print();
            Ok(Status::Success)
        }
    }
}

fn run_and_report() -> Status {
    let mut console = Console::new();
    let result = run(&Vec::from_iter(std::env::args_os()), &mut console);
    let written =
        console.finish().map_err(|error| Failure::because("cannot write the output", error));
    result.and_then(|status| written.map(|()| status)).unwrap_or_else(|failure| {
        failure.print(&mut console);
        Status::Error
    })
}

fn main() -> ExitCode {
    // A thread would give the stack too, but would make every allocation take a lock.
    let status = stacker::grow(STACK_BYTES, || panic::catch_unwind(run_and_report));
    ExitCode::from(status.unwrap_or(Status::Error) as u8)
}
