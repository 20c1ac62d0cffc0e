//! The manual, a page to each module. Start with the [`tutorial`].

// Doctests are linked into one program and share its sites, so each names events of its own.
include!(concat!(env!("OUT_DIR"), "/manual.rs"));

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
