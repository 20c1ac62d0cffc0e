//! Checks that a monitor can work with the program's sites, before it starts.
//!
//! The derive cannot do that, since it does not see the sites. Without the check, a misspelt event
//! would give verdicts on no events at all.

use qmon_core::event::spec::{Letter, Pair, Spec};
use qmon_core::monitor::mappers::OnlyOk;

use crate::error::Error;
use crate::site::demand::all_sites;
use crate::site::{Keying, MAX_SITES, Site, Values, linked_attributes};

/// Fails if no monitor can listen to the program's sites: they are compiled out, or there are more
/// than the channel can number.
pub fn check_program() -> Result<(), Error> {
    if cfg!(not(sites)) {
        return Err(Error::Off);
    }
    if all_sites().count() > MAX_SITES {
        return Err(Error::TooManySites);
    }
    Ok(())
}

/// Fails if the monitor with this `spec` needs something that the program's sites do not give.
pub(crate) fn check(spec: &'static Spec) -> Result<(), Error> {
    check_program()?;
    let mut unknown = (0..).zip(spec.alphabet).filter(|(_, letter)| {
        !letter.external && all_sites().all(|site| site.name() != letter.name)
    });
    if let Some((index, letter)) = unknown.next() {
        let others = unknown.map(|(_, other)| other.name).collect();
        return Err(unknown_event(spec, index, letter, others));
    }
    spec.alphabet.iter().try_for_each(|letter| check_letter(spec, letter))?;
    spec.pairs.iter().try_for_each(|pair| check_pair(spec, pair))
}

/// The error for the letter at `index`, which no site emits, with suggestions. `others` are the
/// names of further such letters.
fn unknown_event(
    spec: &'static Spec,
    index: u16,
    letter: &Letter,
    others: Vec<&'static str>,
) -> Error {
    let emits_request = |site: &&Site| {
        let mut pairs = spec.pairs.iter().filter(|pair| pair.answers.contains(&index));
        spec.letter(site.name())
            .is_some_and(|request| pairs.any(|pair| pair.requests.contains(&request)))
    };
    let candidates = all_sites().filter(|site| !emits_request(site));
    let nearest = candidates.min_by_key(|site| name_distance(site.name(), letter.name));
    let request = all_sites().find(emits_request);
    Error::UnknownEvent { monitor: spec.name, event: letter.name, nearest, request, others }
}

/// Checks that the sites of one letter give the values and labels that the monitor reads.
fn check_letter(spec: &'static Spec, letter: &'static Letter) -> Result<(), Error> {
    let monitor = spec.name;
    let sites = || all_sites().filter(|site| site.name() == letter.name);
    let lacks_values = letter.valued
        && !letter.external
        && sites().all(|site| site.description().values == Values::None);
    for site in sites() {
        if lacks_values {
            return Err(Error::MissingValue { monitor, site });
        }
        if letter.whole && site.description().values == Values::Float {
            return Err(Error::FloatValue { monitor, site });
        }
        if let Some(label) = spec.needed_labels().iter().find(|label| !site.has_label(label)) {
            return Err(Error::MissingLabel { monitor, site, label });
        }
    }
    Ok(())
}

/// Finds the pairs whose request is the entry of a call that answers only with its `ok` event, so
/// that a call that fails stays pending for good. That is allowed, and the verdicts only mention
/// it.
pub(crate) fn only_ok(spec: &'static Spec) -> OnlyOk {
    let is_affected = |pair: &&Pair| {
        let is_in = |set: &[u16], site: Option<&Site>| {
            site.and_then(|site| spec.letter(site.name()))
                .is_some_and(|letter| set.contains(&letter))
        };
        linked_attributes().any(|call| {
            is_in(pair.requests, call.enter)
                && is_in(pair.answers, call.ok)
                && ![call.err, call.abort, call.exit]
                    .into_iter()
                    .any(|site| is_in(pair.answers, site))
        })
    };
    OnlyOk(spec.pairs.iter().filter(is_affected).collect())
}

/// Checks that each site of the pair's requests has a site that can answer it. An answer with no
/// request does no harm.
fn check_pair(spec: &'static Spec, pair: &'static Pair) -> Result<(), Error> {
    let letters =
        |set: &'static [u16]| set.iter().map(|&letter| &spec.alphabet[usize::from(letter)]);
    let sites =
        |set| all_sites().filter(move |site| letters(set).any(|letter| letter.name == site.name()));
    if letters(pair.answers).any(|letter| letter.external) {
        return Ok(());
    }
    for request in sites(pair.requests) {
        if !sites(pair.answers).any(|answer| can_match(request, answer))
            && let Some(answer) = sites(pair.answers).next()
        {
            return Err(Error::KeyMismatch { monitor: spec.name, request, answer });
        }
    }
    Ok(())
}

/// Whether events of the two sites can have the same key.
fn can_match(request: &Site, answer: &Site) -> bool {
    use Keying::{Any, Hashed, Integer, PerCall};
    match (request.description().keying, answer.description().keying) {
        (PerCall, PerCall) => {
            std::ptr::eq(request.first(), answer.first()) && !std::ptr::eq(request, answer)
        }
        (Any, Integer | Hashed) | (Integer | Hashed, Any) => true,
        (request, answer) => request == answer,
    }
}

/// How unlike two event names are, as a sort key: whether their last path segments differ, and then
/// their Levenshtein distance. So a name that only lacks its path is the nearest.
fn name_distance(a: &str, b: &str) -> (bool, usize) {
    let last_segment = |name| str::rsplit(name, "::").next();
    let b_chars: Vec<char> = b.chars().collect();
    let mut row: Vec<usize> = (0..=b_chars.len()).collect();
    for (i, from) in a.chars().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, &to) in b_chars.iter().enumerate() {
            let best = (diagonal + usize::from(from != to)).min(row[j].min(row[j + 1]) + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    (last_segment(a) != last_segment(b), row[b_chars.len()])
}
