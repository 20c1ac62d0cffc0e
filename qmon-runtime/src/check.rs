//! Refuses a monitor that could not work with the program's sites.

use qmon_core::event::spec::{Letter, Pair, Spec};

use crate::error::Error;
use crate::site::demand::all_sites;
use crate::site::{Keying, MOST_SITES, Site};

/// Whether the program's sites can be listened to at all.
pub(crate) fn check_program() -> Result<(), Error> {
    if cfg!(not(sites)) {
        return Err(Error::Off);
    }
    if all_sites().count() > MOST_SITES {
        return Err(Error::TooManySites);
    }
    Ok(())
}

pub(crate) fn check(spec: &'static Spec) -> Result<(), Error> {
    check_program()?;
    let mut own = (0..).zip(spec.alphabet).filter(|(_, letter)| !letter.external);
    own.try_for_each(|(index, letter)| check_letter(spec, index, letter))?;
    spec.pairs.iter().try_for_each(|pair| check_pair(spec, pair))
}

fn check_letter(spec: &'static Spec, index: u16, letter: &'static Letter) -> Result<(), Error> {
    let monitor = spec.name;
    let mut sites = all_sites().filter(|site| site.name() == letter.name);
    match sites.clone().next() {
        None => {
            let asks = |site: &&Site| {
                let mut pairs = spec.pairs.iter().filter(|pair| pair.answers.contains(&index));
                spec.letter(site.name())
                    .is_some_and(|own| pairs.any(|pair| pair.requests.contains(&own)))
            };
            let others = all_sites().filter(|site| !asks(site));
            let nearest = others.min_by_key(|site| distance(site.name(), letter.name));
            let request = all_sites().find(asks);
            Err(Error::UnknownEvent { monitor, event: letter.name, nearest, request })
        }
        Some(site) if letter.valued && !sites.any(|site| site.valued) => {
            Err(Error::MissingValue { monitor, site })
        }
        Some(_) => Ok(()),
    }
}

/// Every request must have some answer. An answer with no request does no harm.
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

fn can_match(request: &Site, answer: &Site) -> bool {
    use Keying::{Any, Hashed, Integer, PerCall};
    match (request.keying(), answer.keying()) {
        (PerCall, PerCall) => {
            std::ptr::eq(request.first(), answer.first()) && !std::ptr::eq(request, answer)
        }
        (Any, Integer | Hashed) | (Integer | Hashed, Any) => true,
        (request, answer) => request == answer,
    }
}

/// How unlike two names are: a missing or extra path counts least, then the edit distance.
fn distance(a: &str, b: &str) -> (bool, usize) {
    let last = |name| str::rsplit(name, "::").next();
    let b_chars: Vec<char> = b.chars().collect();
    let mut row: Vec<usize> = (0..=b_chars.len()).collect();
    for (i, from) in a.chars().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, &to) in b_chars.iter().enumerate() {
            let best = (diagonal + usize::from(from != to)).min(row[j].min(row[j + 1]) + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    (last(a) != last(b), row[b_chars.len()])
}
