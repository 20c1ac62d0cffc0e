//! Refuses a monitor that could not work with the program's sites.

use qmon_core::event::spec::{Letter, Pair, Spec};
use qmon_core::monitor::mappers::OnlyOk;

use crate::error::Error;
use crate::site::demand::all_sites;
use crate::site::{Keying, MOST_SITES, Site, Values, attributes};

/// Whether the program's sites can be listened to at all.
pub fn check_program() -> Result<(), Error> {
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
    let own = || (0..).zip(spec.alphabet).filter(|(_, letter)| !letter.external);
    let mut unknown =
        own().filter(|(_, letter)| all_sites().all(|site| site.name() != letter.name));
    if let Some((index, letter)) = unknown.next() {
        return Err(unknown_event(spec, (index, letter), unknown.map(|(_, it)| it.name).collect()));
    }
    spec.alphabet.iter().try_for_each(|letter| check_letter(spec, letter))?;
    spec.pairs.iter().try_for_each(|pair| check_pair(spec, pair))
}

fn unknown_event(
    spec: &'static Spec,
    (index, letter): (u16, &Letter),
    others: Vec<&'static str>,
) -> Error {
    let asks = |site: &&Site| {
        let mut pairs = spec.pairs.iter().filter(|pair| pair.answers.contains(&index));
        spec.letter(site.name()).is_some_and(|own| pairs.any(|pair| pair.requests.contains(&own)))
    };
    let candidates = all_sites().filter(|site| !asks(site));
    let nearest = candidates.min_by_key(|site| distance(site.name(), letter.name));
    let request = all_sites().find(asks);
    Error::UnknownEvent { monitor: spec.name, event: letter.name, nearest, request, others }
}

fn check_letter(spec: &'static Spec, letter: &'static Letter) -> Result<(), Error> {
    let monitor = spec.name;
    let sites = || all_sites().filter(|site| site.name() == letter.name);
    let is_blank =
        letter.valued && !letter.external && sites().all(|it| it.is.values == Values::None);
    sites().try_for_each(|site| {
        match spec.needed_labels().iter().find(|label| !site.has_label(label)) {
            _ if is_blank => Err(Error::MissingValue { monitor, site }),
            _ if letter.whole && site.is.values == Values::Float => {
                Err(Error::FloatValue { monitor, site })
            }
            Some(label) => Err(Error::MissingLabel { monitor, site, label }),
            None => Ok(()),
        }
    })
}

/// The pairs with calls that nothing of theirs but `ok` answers. That is allowed, so it is only noted.
pub(crate) fn only_ok(spec: &'static Spec) -> OnlyOk {
    let is_affected = |pair: &&Pair| {
        let is_in = |set: &[u16], site: Option<&Site>| {
            site.and_then(|site| spec.letter(site.name())).is_some_and(|it| set.contains(&it))
        };
        attributes().any(|it| {
            is_in(pair.requests, it.enter)
                && is_in(pair.answers, it.ok)
                && ![it.err, it.abort, it.exit].into_iter().any(|site| is_in(pair.answers, site))
        })
    };
    OnlyOk(spec.pairs.iter().filter(is_affected).collect())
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
