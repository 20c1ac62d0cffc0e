//! A function that returns a future, by whichever way, and what that future captures.

use std::panic::UnwindSafe;
use std::pin::Pin;

use qmon::emit;

use crate::drops::Noisy;
use crate::futures::finish;
use crate::log::{check, events};

type Boxed<T> = Pin<Box<dyn Future<Output = T>>>;

macro_rules! refuse_unless {
    ($test:expr) => {
        if !$test {
            return Box::pin(async { Err(()) });
        }
    };
}

#[emit(enter, err = err, exit = exit)]
fn by_macro(number: u8) -> Boxed<Result<u8, ()>> {
    refuse_unless!(number > 0);
    Box::pin(async move { Ok(number) })
}

#[emit(enter, err = err, exit = exit)]
#[track_caller]
fn by_macro_unseen(number: u8) -> Boxed<Result<u8, ()>> {
    refuse_unless!(number > 0);
    Box::pin(async move { Ok(number) })
}

#[test]
fn one_that_a_macro_returns_is_followed_or_is_a_gap() {
    check(|| finish(by_macro(0)), Err(()), "enter err exit");
    check(|| finish(by_macro(1)), Ok(1), "enter exit");
    check(|| finish(by_macro_unseen(0)), Err(()), "? ? ?");
    check(|| finish(by_macro_unseen(1)), Ok(1), "enter exit");
}

fn give_up() -> ! {
    panic!("as planned")
}

#[emit(enter, exit = exit)]
fn or_diverges(ready: bool) -> impl Future<Output = u8> {
    if ready { async { 1 } } else { give_up() }
}

#[emit(enter, exit = exit)]
fn or_converts(other: Option<Box<dyn Future<Output = u8>>>) -> Boxed<u8> {
    if let Some(other) = other {
        return other.into();
    }
    Box::pin(async { 1 })
}

#[emit(enter, exit = exit)]
fn configured() -> Boxed<u8> {
    #[cfg(test)]
    {
        Box::pin(async { 1 })
    }
    #[cfg(not(test))]
    Box::pin(async { 2 })
}

#[emit(enter, abort = abort)]
#[expect(clippy::async_yields_async)]
fn nested() -> Boxed<Pin<Box<dyn Future<Output = u8>>>> {
    Box::pin(async { Box::pin(async { 1u8 }) as Boxed<u8> })
}

#[emit(enter, exit = exit)]
fn by_break(mut rounds: u8) -> Boxed<u8> {
    'outer: {
        if rounds == 9 {
            break 'outer Box::pin(async { 9 });
        }
        loop {
            if rounds == 0 {
                break <Box<_>>::pin(async { 0u8 }) as Boxed<u8>;
            }
            rounds -= 1;
        }
    }
}

#[emit(enter, exit = exit)]
fn by_recursion(number: u8) -> impl Future<Output = u8> {
    if number > 9 {
        return by_recursion(9);
    }
    async move { number }
}

/// The future is `'static`, and its output need not be.
#[emit(enter, exit = exit)]
fn of_any_type<T: Default>() -> Pin<Box<dyn Future<Output = T>>> {
    Box::pin(async { T::default() })
}

mod own {
    macro_rules! refuse {
        ($test:expr) => {
            if !$test {
                return Err(());
            }
        };
    }
    pub(super) use refuse as assert;
}

#[emit(err = err, abort = abort)]
async fn by_a_namesake(fine: bool) -> Result<(), ()> {
    own::assert!(fine);
    Ok(())
}

#[test]
fn every_branch_is_followed() {
    check(|| [9, 2].map(|rounds| finish(by_break(rounds))), [9, 0], "enter exit enter exit");
    check(|| finish(by_recursion(12)), 9, "enter exit");
    check(|| finish(of_any_type::<&str>()), "", "enter exit");
    check(|| finish(by_a_namesake(false)), Err(()), "err");
    check(|| finish(or_diverges(true)), 1, "enter exit");
    check(|| finish(or_converts(Some(Box::new(std::future::ready(2))))), 2, "enter exit");
    check(|| finish(or_converts(None)), 1, "enter exit");
    check(|| finish(configured()), 1, "enter exit");
    check(|| finish(finish(nested())), 1, "enter");
    assert_eq!(events(|| drop(or_converts(None))), "");
}

#[emit(enter, key = second.0.len())]
fn keyed(first: Noisy, second: Noisy) -> impl Future<Output = usize> {
    async move {
        let (first, second) = (&first, &second);
        first.0.len() + second.0.len()
    }
}

/// The future is `'static` and `Send`, and the key's argument is neither.
#[emit(enter, key = **id)]
fn keyed_by_a_borrow(id: &std::rc::Rc<u8>) -> Pin<Box<dyn Future<Output = u8> + Send>> {
    Box::pin(async { 1 })
}

#[test]
fn expressions_leave_the_captures_alone() {
    check(|| finish(keyed(Noisy("a"), Noisy("bb"))), 3, "enter#2 a bb");
    let future = keyed_by_a_borrow(&std::rc::Rc::new(7));
    check(|| finish(future), 1, "enter#7");
}

macro_rules! destructuring {
    ($(#[$attribute:meta])? $name:ident) => {
        $(#[$attribute])?
        async fn $name((block, _): ([u8; 4096], u8)) -> u8 {
            unknown!(true);
            std::future::ready(()).await;
            block[0]
        }
    };
}
destructuring!(bare);
destructuring!(
    #[emit(enter, abort = abort)]
    annotated
);

#[test]
fn an_inner_block_keeps_a_future_small_and_unwind_safe() {
    fn size(future: impl UnwindSafe) -> usize {
        size_of_val(&future)
    }
    assert!(size(annotated(([0; 4096], 0))) <= size(bare(([0; 4096], 0))) + 128);
}

#[emit(enter, abort = abort)]
async fn measurer() -> impl Fn(&str) -> usize {
    std::future::ready(()).await;
    |text| text.len()
}

#[test]
fn a_closure_gets_its_types_from_the_signature() {
    check(|| finish(measurer())("four"), 4, "enter");
}
