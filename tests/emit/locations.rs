//! `Location::caller`, and so a panic's message, points where it did.

use std::panic::Location;

type Place = (u32, u32);

#[track_caller]
fn here() -> Place {
    (Location::caller().line(), Location::caller().column())
}

#[derive(Debug, PartialEq)]
struct Failure(Place);

impl From<()> for Failure {
    #[track_caller]
    fn from((): ()) -> Failure {
        Failure(here())
    }
}

struct Probe;

impl std::ops::Add<u8> for Probe {
    type Output = Place;

    #[track_caller]
    fn add(self, _: u8) -> Place {
        here()
    }
}

fn probe(works: bool) -> Result<Probe, ()> {
    if works { Ok(Probe) } else { Err(()) }
}

#[qmon::emit(ok = ok, err = err)]
fn question(works: bool) -> Result<Place, Failure> {
    Ok(probe(works)? + 1)
}
const QUESTION: Place = (line!() - 2, 8);

#[test]
fn at_a_question_mark_and_in_what_starts_with_one() {
    assert_eq!([question(false), question(true)], [Err(Failure(QUESTION)), Ok(QUESTION)]);
}

trait Load {
    #[track_caller]
    fn load(&self) -> Result<u32, ()>;
}

impl Load for () {
    #[qmon::emit(ok = ok, err = err)]
    fn load(&self) -> Result<u32, ()> {
        unknown!(true);
        Ok(Location::caller().line())
    }
}

#[test]
fn a_method_that_asks_for_its_caller_has_that_from_its_trait() {
    assert_eq!(().load(), Ok(line!()));
}
