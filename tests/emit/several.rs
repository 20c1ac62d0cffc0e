//! One attribute on an `impl`, a trait or a module.

use qmon::{Groups, Monitor, Verdict, emit};

use crate::futures::finish;
use crate::log::check;

struct Store<T>(T);
type Loaded = Result<u8, ()>;

macro_rules! store {
    ($sum:expr) => {
        #[emit(enter, ok = ok, err = err, exit = exit, except(new))]
        impl<T> Store<T> {
            const SIZE: u8 = $sum * 2;
            const SIZES: [u8; 1] = { [$sum] };

            fn new(inner: T) -> Self {
                Store(inner)
            }

            const fn size() -> u8 {
                Self::SIZE + Self::SIZES[0]
            }

            pub(crate) fn load(&self, found: Option<u8>) -> Loaded {
                Ok(found.ok_or(())? * $sum)
            }

            fn find(&self, found: Option<u8>) -> Option<u8> {
                Some(found? + 1)
            }

            async fn later(&self, found: Option<u8>) -> Option<u8> {
                unknown!(true);
                Some(found? + 1)
            }

            fn each(&self) -> impl Iterator<Item = u8> {
                0..3
            }

            fn promised(&self) -> impl Future<Output = Loaded> {
                async { Err(()) }
            }

            #[emit(second)]
            fn both(&self) {}
        }
    };
}
store!(1 + 2);

#[test]
fn ok_and_err_are_for_the_functions_that_return_a_result() {
    let store = Store::new(());
    check(|| (Store::new(0).0, Store::<()>::size()), (0, 9), "");
    check(
        || [store.load(Some(2)), store.load(None)],
        [Ok(6), Err(())],
        "enter ok exit enter err exit",
    );
    check(|| [store.find(Some(1)), store.find(None)], [Some(2), None], "enter exit enter exit");
    check(|| finish(store.later(None)), None, "enter exit");
    check(|| store.each().count(), 3, "enter exit");
    check(|| finish(store.promised()), Err(()), "enter err exit");
    check(|| store.both(), (), "enter second exit");
}

#[emit(err = called, except(skipped))]
mod failing {
    #![allow(clippy::result_unit_err)]

    pub fn skipped() -> Result<(), ()> {
        Err(())
    }

    pub fn free() -> Result<(), ()> {
        Err(())
    }

    pub fn unit() {}

    #[async_trait::async_trait]
    pub trait Source {
        fn required(&self) -> Result<(), ()>;

        async fn provided(&self) -> Result<(), ()> {
            self.required()
        }
    }

    impl Source for u8 {
        fn required(&self) -> Result<(), ()> {
            Err(())
        }
    }
}

#[test]
fn each_function_has_its_name_as_a_label() {
    use failing::Source;

    #[derive(Monitor)]
    #[monitor(by(function))]
    struct Calls {
        #[monitor(count(called))]
        count: Verdict<u64>,
    }
    let seen: Groups<Calls> = qmon::observe(|| {
        (failing::skipped(), failing::free(), failing::unit(), finish(1.provided()))
    });
    assert_eq!(
        Vec::from_iter(seen.iter().map(|(names, _)| &*names[0])),
        ["Source::provided", "free", "u8::required"]
    );
}
