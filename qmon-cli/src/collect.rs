//! `qmon collect`.

use std::env::{self, VarError};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use jiff::Timestamp;
use prometheus_client::encoding::text::encode;
use prometheus_client::registry::Registry;
use qmon_cluster::{Collecting, Collector};
use qmon_core::alert::Alert;
use qmon_core::monitor::groups::Groups;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::run::Stats;
use qmon_core::monitor::{Monitor, rows};
use qmon_interpreter::Interpreted;
use qmon_page::{Page, Serving};
use qmon_replay::fault::quoted;
use qmon_runtime::crossbeam_channel::{Receiver, RecvTimeoutError};
use qmon_runtime::error::Error;
use serde::Serialize;

use crate::arguments::CollectArguments;
use crate::console::{Console, Stream, Tag};
use crate::failure::Failure;
use crate::monitor::{self, Declared};
use crate::status::Status;
use crate::wording::with_flags;
use crate::{alerts, json};

/// How often the faults, the absent processes and the signals are looked at.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// The verdicts of a collector that is about to stop.
struct FinalVerdicts {
    rows: Vec<RawRow>,
    table: String,
    stats: Stats,
}

/// A running collector, without the type of its monitor.
trait AnyCollecting: Sync {
    fn address(&self) -> String;
    fn alerts(&self) -> Receiver<Alert>;
    fn faults(&self) -> Vec<String>;
    fn absent(&self) -> Vec<String>;
    fn failure(&self) -> Option<Error>;
    fn serve(&self, address: &str) -> Result<Serving, Error>;
    /// Waits for the events that the processes have emitted so far.
    fn read(&self) -> FinalVerdicts;
    fn stop(&self);
}

impl<M: Monitor> AnyCollecting for Collecting<M> {
    fn address(&self) -> String {
        Collecting::address(self).to_string()
    }

    fn alerts(&self) -> Receiver<Alert> {
        (**self).alerts()
    }

    fn faults(&self) -> Vec<String> {
        Collecting::faults(self)
    }

    fn absent(&self) -> Vec<String> {
        Collecting::absent(self)
    }

    fn failure(&self) -> Option<Error> {
        (**self).failure()
    }

    fn serve(&self, address: &str) -> Result<Serving, Error> {
        let mut registry = Registry::default();
        registry.register_collector(Box::new((**self).clone()));
        Page::new(self)?.serve_with_metrics(address, move || {
            let mut text = String::new();
            // Writing to a `String` cannot fail.
            let _ = encode(&mut text, &registry);
            text
        })
    }

    fn stop(&self) {
        Collecting::stop(self);
    }

    fn read(&self) -> FinalVerdicts {
        let verdicts = (**self).read();
        FinalVerdicts {
            rows: rows(&verdicts),
            table: verdicts.report(),
            stats: self.latest_stats(),
        }
    }
}

/// The members of `--json` besides the alerts.
#[derive(Serialize)]
struct Summary<'a> {
    monitor: &'a str,
    rows: Vec<json::Row<'a>>,
    stats: Stats,
    absent: &'a [String],
    /// The last few faults.
    faults: Vec<String>,
    warnings: &'a [String],
}

/// Prints what happens while the collector runs.
struct Reporter<'a> {
    console: &'a mut Console,
    /// The alerts for `--json`, if that was given.
    json: Option<json::Alerts>,
    alerts: u64,
    /// The collector's last few faults, as they were when they were last looked at.
    faults: Vec<String>,
    absent: Vec<String>,
}

fn now() -> String {
    format!("{:.3}", Timestamp::now())
}

impl Reporter<'_> {
    fn alert(&mut self, alert: &Alert) {
        self.alerts += 1;
        let time = now();
        let stream = if self.json.is_some() { Stream::Error } else { Stream::Output };
        alerts::print(alert, Some(&time), self.console, stream);
        if let Some(json) = &mut self.json {
            json.push(alert, Some(&time));
        }
    }

    fn print_changes(&mut self, collecting: &dyn AnyCollecting) {
        let faults = collecting.faults();
        for fault in faults.iter().filter(|fault| !self.faults.contains(fault)) {
            self.console.tagged(
                Stream::Error,
                Tag::Fault,
                &format!("at {}, {}", now(), with_flags(fault)),
            );
        }
        self.faults = faults;

        let absent = collecting.absent();
        for name in absent.iter().filter(|name| !self.absent.contains(name)) {
            self.console.line(Stream::Error, &format!("at {}, {} is absent", now(), quoted(name)));
        }
        for name in self.absent.iter().filter(|name| !absent.contains(name)) {
            self.console.line(
                Stream::Error,
                &format!("at {}, {} is no longer absent", now(), quoted(name)),
            );
        }
        self.absent = absent;
        self.console.flush();
    }

    /// Prints what comes until `is_done` says so, or the collector fails.
    fn follow(&mut self, collecting: &dyn AnyCollecting, is_done: impl Fn(&Console) -> bool) {
        let alerts = collecting.alerts();
        while !is_done(self.console) && collecting.failure().is_none() {
            match alerts.recv_timeout(POLL_INTERVAL) {
                Ok(alert) => self.alert(&alert),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            self.print_waiting(collecting);
        }
    }

    /// Prints the alerts that wait now, and no later ones, so that a flood cannot put off the end.
    fn print_waiting(&mut self, collecting: &dyn AnyCollecting) {
        let alerts = collecting.alerts();
        for alert in alerts.try_iter().take(alerts.len()) {
            self.alert(&alert);
        }
        self.print_changes(collecting);
    }

    /// Reads the final verdicts. That takes a while, so another thread does it while this one goes on
    /// emptying the bounded queue of alerts.
    fn read_final(&mut self, collecting: &dyn AnyCollecting) -> FinalVerdicts {
        let (sender, receiver) = mpsc::channel();
        std::thread::scope(|scope| {
            if let Ok(reader) = std::thread::Builder::new()
                .spawn_scoped(scope, move || sender.send(collecting.read()).is_ok())
            {
                self.follow(collecting, |_| reader.is_finished());
            }
        });
        let verdicts = receiver.try_recv().unwrap_or_else(|_| collecting.read());
        self.print_waiting(collecting);
        verdicts
    }

    /// Prints the final verdicts, and works out the exit status.
    fn finish(
        mut self,
        collecting: &dyn AnyCollecting,
        declared: &Declared,
    ) -> Result<Status, Failure> {
        let FinalVerdicts { rows, table, stats } = self.read_final(collecting);
        let alerts = self.alerts + stats.alerts_shed;
        let failure = collecting.failure();
        let warnings = Vec::from_iter(alerts::shed_warning(&stats));
        if let Some(list) = self.json {
            let faults = self.faults.iter().map(|fault| with_flags(fault)).collect();
            let summary = Summary {
                monitor: declared.spec.name,
                rows: json::rows(&rows),
                stats,
                absent: &self.absent,
                faults,
                warnings: &warnings,
            };
            list.print_after(&summary, self.console)
                .map_err(|error| Failure::because("cannot keep the alerts", error))?;
        } else {
            self.console.lines(Stream::Output, &table);
            self.console.line(Stream::Output, &alerts::totals(&stats, alerts));
        }
        for warning in &warnings {
            self.console.warn(warning);
        }
        match failure {
            Some(error) => Err(Failure::because("the collector has stopped", error)),
            None => Ok(Status::of(declared.spec, &rows, alerts)),
        }
    }
}

/// What the handler of SIGTERM and SIGINT shares with the collector's loop.
#[derive(Default)]
struct Signals {
    /// Whether there are verdicts to print before the end. If not, a signal ends the process at once.
    has_verdicts: AtomicBool,
    is_stop_requested: AtomicBool,
}

impl Signals {
    /// Installs the handler. A signal that ends the process at once, as a second one does, gives it
    /// the status `abrupt`.
    fn install(abrupt: Status) -> Result<Arc<Signals>, Failure> {
        let signals = Arc::new(Signals::default());
        let shared = signals.clone();
        let handler = move || {
            if shared.is_stop_requested.swap(true, Ordering::SeqCst)
                || !shared.has_verdicts.load(Ordering::SeqCst)
            {
                std::process::exit(abrupt as i32);
            }
        };
        ctrlc::set_handler(handler)
            .map_err(|error| Failure::because("cannot handle signals", error))?;
        Ok(signals)
    }
}

/// The collector that the flags and the environment stand for.
fn collector(
    arguments: &CollectArguments,
    declared: &Declared,
) -> Result<Collector<'static>, Failure> {
    let mut collector = Collector::new(arguments.skew)
        .expect(&arguments.expect)
        .hosts(&arguments.hosts, arguments.host_index.unwrap_or(0))
        .declaration(declared.text.clone());
    match env::var("QMON_TOKEN") {
        Ok(token) => collector = collector.token(token),
        Err(VarError::NotPresent) => {}
        Err(VarError::NotUnicode(_)) => {
            return Err(Failure::Other("`QMON_TOKEN` must be UTF-8".into()));
        }
    }
    if let Some(patience) = arguments.patience {
        collector = collector.patience(patience);
    }
    if let Some(time) = arguments.give_up_after {
        collector = collector.give_up_after(time);
    }
    if let Some(workers) = arguments.workers {
        collector = collector.workers(workers);
    }
    Ok(collector)
}

/// Lends this host's workers to the first host, until that ends.
fn work(
    collector: Collector,
    declared: &Declared,
    console: &mut Console,
) -> Result<Status, Failure> {
    Signals::install(Status::Success)?;
    console.line(Stream::Error, "working for the first host, which has the verdicts");
    if declared.has_groups() {
        collector.work::<Groups<Interpreted>>()
    } else {
        collector.work::<Interpreted>()
    }?;
    Ok(Status::Success)
}

fn start(
    collector: Collector,
    address: &str,
    declared: &Declared,
) -> Result<Box<dyn AnyCollecting>, Error> {
    Ok(if declared.has_groups() {
        Box::new(collector.watch::<Groups<Interpreted>>(address)?)
    } else {
        Box::new(collector.watch::<Interpreted>(address)?)
    })
}

pub fn run(arguments: &CollectArguments, console: &mut Console) -> Result<Status, Failure> {
    let declared = monitor::make_current(&arguments.monitor)?;
    let collector = collector(arguments, &declared)?;
    if arguments.host_index.is_some_and(|index| index > 0) {
        return work(collector, &declared, console);
    }
    let Some(address) = &arguments.address else {
        return Err(Failure::Other(
            "the first host needs an address at which to listen for shippers".into(),
        ));
    };
    let signals = Signals::install(Status::Error)?;
    let collecting = start(collector, address, &declared).map_err(|error| match error {
        Error::Listen { .. } if arguments.hosts.is_empty() => Failure::because(address, error),
        _ => error.into(),
    })?;
    let serve = |address: &String| {
        collecting
            .serve(address)
            .map_err(|error| Failure::because(format!("`--page {address}`"), error))
    };
    let serving = arguments.page.as_ref().map(serve).transpose()?;

    signals.has_verdicts.store(true, Ordering::SeqCst);
    console.line(Stream::Error, &format!("listening on {}", collecting.address()));
    if let Some(serving) = &serving {
        console.line(Stream::Error, &format!("the page is at http://{}/", serving.address()));
    }
    let json = arguments.json.then(json::Alerts::new);
    let mut reporter =
        Reporter { console, json, alerts: 0, faults: Vec::new(), absent: Vec::new() };
    reporter.follow(&*collecting, |console| {
        signals.is_stop_requested.load(Ordering::SeqCst) || console.is_closed()
    });
    let status = reporter.finish(&*collecting, &declared);
    console.flush();
    collecting.stop();
    status
}
