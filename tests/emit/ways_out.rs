//! Every way to leave a function.

use std::panic::Location;

use qmon::{emit, event};

use crate::log::{check, events};

macro_rules! bail {
    ($error:expr) => {
        return Err($error)
    };
}

macro_rules! tests {
    ($marker:ident) => {
        use crate::log::{check, events};
        use qmon::emit;

        #[emit(enter, ok = ok, err = err, abort = abort, exit = exit)]
        fn parse(text: &str) -> Result<u8, Box<dyn std::error::Error>> {
            $marker!(true);
            match text {
                "early" => return Ok(1),
                "refuse" => return Err("refused".into()),
                "panic" => panic!("as asked"),
                _ => {}
            }
            let Some(digits) = text.strip_prefix('+') else { return Ok(0) };
            let number: u8 = (digits.parse())?;
            assert!(number != 13);
            Ok(number)
        }

        #[test]
        fn returns_question_marks_and_panics() {
            check(|| parse("+7").ok(), Some(7), "enter ok exit");
            check(|| parse("early").ok(), Some(1), "enter ok exit");
            check(|| parse("7").ok(), Some(0), "enter ok exit");
            check(|| parse("refuse").ok(), None, "enter err exit");
            check(|| parse("+x").ok(), None, "enter err exit");
            assert_eq!(events(|| parse("panic")), "enter abort exit");
            assert_eq!(events(|| parse("+13")), "enter abort exit");
        }

        #[emit(ok = ok, err = err)]
        fn nested() -> Result<u8, ()> {
            $marker!(true);
            fn item(stop: bool) -> Option<u8> {
                if stop {
                    return Some(1);
                }
                None
            }
            let closure = |stop: bool| {
                if stop {
                    return Err::<u8, u8>(2);
                }
                Ok(Err::<u8, u8>(3)? + 1)
            };
            let block = async {
                if item(true).is_some() {
                    return Err::<u8, u8>(4);
                }
                Ok(0)
            };
            let errors = [closure(true), closure(false), crate::futures::finish(block)];
            Ok(errors.into_iter().filter_map(Result::err).sum())
        }

        #[test]
        fn a_nested_return_is_not_the_functions() {
            check(nested, Ok(9), "ok");
        }

        #[emit(enter, ok = ok, abort = abort)]
        fn diverges(limit: u8) -> Result<u8, ()> {
            $marker!(true);
            let mut tries = 0;
            loop {
                tries += 1;
                if tries == limit {
                    return Ok(tries);
                }
            }
        }

        #[emit(enter, ok = ok, abort = abort)]
        fn unfinished() -> Result<u8, ()> {
            $marker!(true);
            unimplemented!()
        }

        #[test]
        fn a_body_may_diverge() {
            check(|| diverges(2), Ok(2), "enter ok");
            assert_eq!(events(unfinished), "enter abort");
        }

        #[test]
        fn a_call_during_a_panic_is_not_an_abort() {
            struct CleanUp;
            impl Drop for CleanUp {
                fn drop(&mut self) {
                    assert!(parse("early").is_ok());
                    assert!(std::panic::catch_unwind(unfinished).is_err());
                }
            }
            let seen = events(|| {
                let _clean_up = CleanUp;
                panic!("as asked")
            });
            assert_eq!(seen, "enter ok exit enter abort");
        }
    };
}
both_ways!(tests);

#[emit(enter, ok = ok, err = err, exit = exit)]
fn positive(number: i8) -> Result<i8, &'static str> {
    if number < 0 {
        bail!("negative");
    }
    assert!(number != 0 || return Err("zero"));
    Ok(number)
}

#[test]
fn a_return_in_a_macro() {
    check(|| positive(1), Ok(1), "enter ok exit");
    check(|| positive(-1), Err("negative"), "enter err exit");
    check(|| positive(0), Err("zero"), "enter err exit");
}

#[emit(enter, abort = abort, exit = exit)]
fn never() -> ! {
    panic!("as asked")
}

#[emit(abort = abort, exit = exit)]
fn maybe(option: Option<u8>) -> Option<u8> {
    Some(option? + 1)
}

#[test]
fn without_a_result() {
    assert_eq!(events(|| never()), "enter abort exit");
    check(|| maybe(None), None, "exit");
    check(|| maybe(Some(1)), Some(2), "exit");
}

#[track_caller]
#[emit(enter, ok = ok, err = err)]
fn caller(mode: u8) -> Result<u32, ()> {
    event!(second);
    match mode {
        0 => Ok(Location::caller().line()),
        1 => Err(())?,
        _ => bail!(()),
    }
}

#[emit(enter, exit = exit)]
#[track_caller]
fn plain_caller() -> u32 {
    Location::caller().line()
}

#[test]
fn the_callers_location_is_kept() {
    check(plain_caller_line, true, "enter exit");
    check(|| caller(0) == Ok(line!()), true, "enter second ok");
    check(|| caller(1), Err(()), "enter second err");
    // Here alone a hidden `return` cannot be seen, and monitors are told that they missed one.
    check(|| caller(2), Err(()), "enter second ? ?");
}

fn plain_caller_line() -> bool {
    plain_caller() == line!()
}

#[emit(enter, exit = exit, key = id, value = size, when = size > 0)]
fn sized(id: u32, mut size: i8) -> i8 {
    size *= 2;
    event!(second, key = id + 1, value = size, when = size < 9);
    size
}

#[test]
fn expressions_are_evaluated_on_entry() {
    check(|| sized(7, 2), 4, "enter#7=2 second#8=4 exit#7=2");
    check(|| sized(7, 5), 10, "enter#7=5 exit#7=5");
    check(|| sized(7, -1), -2, "second#8=-2");
}

#[emit(enter, key = sized(1, 5))]
fn emits_in_its_key() {}

#[test]
fn a_key_may_emit() {
    check(emits_in_its_key, (), "enter#1=5 exit#1=5 enter#10");
}
