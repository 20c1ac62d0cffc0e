//! Events on disk: writing a program's, and reading those or anybody else's.

pub mod record;
pub mod replay;
