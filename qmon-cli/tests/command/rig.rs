//! Runs the command in a temporary folder.

use std::fs;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const QMON: &str = env!("CARGO_BIN_EXE_qmon");
pub const CHECKOUT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

pub struct Folder(pub TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Ran {
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { status: output.status.code().unwrap(), out, err }
    }
}

impl Ran {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:#?}"))
    }

    /// The lower and the upper bound of the row at `index`.
    #[track_caller]
    pub fn bounds(&self, index: usize) -> [f64; 2] {
        let row = &self.json()["rows"][index];
        ["lower", "upper"]
            .map(|end| if row[end] == "+Inf" { f64::INFINITY } else { row[end].as_f64().unwrap() })
    }
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

/// A shell in `folder` that finds the command as `qmon`.
pub fn shell(folder: impl AsRef<std::path::Path>, line: &str) -> Ran {
    let script = format!("qmon() {{ \"$QMON\" \"$@\"; }}\n{line}");
    Command::new("bash")
        .args(["-c", &script])
        .env("QMON", QMON)
        .env_remove("CLICOLOR_FORCE")
        .current_dir(folder)
        .output()
        .unwrap()
        .into()
}

impl Folder {
    /// A folder with one file, which is called `log`.
    pub fn with_log(text: impl AsRef<[u8]>) -> Folder {
        Folder(TempDir::new().unwrap()).and("log", text)
    }

    pub fn and(self, name: &str, text: impl AsRef<[u8]>) -> Folder {
        fs::write(self.0.path().join(name), text).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The command with these `arguments`, which are split as a shell would.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(QMON);
        command.args(shlex::split(arguments).unwrap()).current_dir(self.0.path());
        command.env_remove("QMON_TOKEN").env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.command(arguments).output().unwrap().into()
    }
}

/// Replays a file that has this text.
pub fn replay(log: impl AsRef<[u8]>, flags: &str) -> Ran {
    Folder::with_log(log).run(&format!("replay log {flags}"))
}

pub const RECORDING_HEADER: &str = r#"{"qmon":2,"started":"2026-01-05T09:00:00Z","keyless":[]}"#;
