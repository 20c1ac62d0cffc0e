//! Puts the library's messages in the command's terms.
//!
//! The library names a setting as `` `Replay::time_unit` ``, and each flag is called after its
//! method. So one rule translates every message, those that are yet to be written included.

/// The settings that are no flags, with what the command has in their place.
const EXCEPTIONS: [(&str, &str); 2] =
    [("Collector::token", "`QMON_TOKEN`"), ("Shipper::token", "the shipper's token")];

/// What stands for `code`, if that is the path of a setting.
fn setting(code: &str) -> Option<String> {
    if let Some((_, words)) = EXCEPTIONS.iter().find(|(path, _)| *path == code) {
        return Some((*words).into());
    }
    let method = code.strip_prefix("Replay::").or_else(|| code.strip_prefix("Collector::"))?;
    let is_name = method.chars().all(|letter| letter.is_ascii_lowercase() || letter == '_');
    is_name.then(|| format!("`--{}`", method.replace('_', "-")))
}

/// `message` with a flag in place of each setting.
pub fn with_flags(mut message: &str) -> String {
    let mut translated = String::new();
    while let Some((before, after)) = message.split_once('`') {
        translated += before;
        let flag = after.split_once('`').and_then(|(code, rest)| Some((setting(code)?, rest)));
        let (text, rest) = flag.unwrap_or(("`".into(), after));
        translated += &text;
        message = rest;
    }
    translated + message
}

/// A count with its noun in the right number, such as `1 alert` or `2 alerts`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
