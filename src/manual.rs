//! Compiles and runs the Rust in the README and the manual. Two more pages are tested as the
//! documentation of the macros.
//!
//! Doctests are linked into one program and share its sites, so each names events of its own.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[doc = include_str!(concat!("../", $path))]
        mod $name {}
    )*};
}

pages! {
    readme: "README.md",
    budgets: "docs/budgets.md",
    logic: "docs/logic.md",
    alerts: "docs/alerts.md",
    loss: "docs/loss.md",
    running: "docs/running.md",
    verdicts: "docs/verdicts.md",
    windows: "docs/windows.md",
}

#[cfg(feature = "full")]
pages! {
    integrations: "docs/integrations.md",
    traces: "docs/traces.md",
}
