//! The command, run as a user would run it.

mod collect;
mod describe;
mod install;
mod manual;
mod messages;
mod replay;
mod rig;
mod sections;
mod terminal;
