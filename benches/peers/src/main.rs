//! qmon beside its peers. Each section is a process of its own, since runtimes and subscribers are
//! global.

mod build;
mod calls;
mod cluster;
mod costs;
mod files;
mod growth;
mod live;
#[cfg(feature = "rtlola")]
mod rtlola;
mod service;
mod steps;
mod thresholds;
mod timing;

fn main() {
    match std::env::args().nth(1).as_deref() {
        Some("calls") => calls::run(),
        Some("thresholds") => thresholds::run(),
        Some("live") => live::run(),
        Some("steps") => steps::run(),
        Some("files") => files::run(),
        Some("cluster") => cluster::run(),
        Some("growth") => growth::run(),
        Some("costs") => costs::run(),
        Some("service") => service::run(),
        Some("build") => build::run(),
        _ => panic!("name a section; benches/run lists them"),
    }
}
