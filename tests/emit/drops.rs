//! Arguments, locals and temporaries are dropped in the same order with and without `#[emit]`.

pub struct Noisy(pub &'static str);

impl Drop for Noisy {
    fn drop(&mut self) {
        crate::log::note(self.0);
    }
}

/// Writes a method with and without the attribute, and compares them.
macro_rules! same_order {
    ($test:ident, $run:path, ($($argument:expr),*), [$($asyncness:tt)?] $($method:tt)*) => {
        #[test]
        fn $test() {
            struct Plain(Noisy, #[expect(dead_code)] Noisy);
            impl Plain {
                $($asyncness)? fn run $($method)*
            }
            struct Annotated(Noisy, #[expect(dead_code)] Noisy);
            impl Annotated {
                #[qmon::emit(err = err)]
                $($asyncness)? fn run $($method)*
            }
            for consume in [false, true] {
                let plain = events(|| $run(Plain(Noisy("0"), Noisy("1")).run($($argument,)* consume)));
                let annotated = events(|| $run(Annotated(Noisy("0"), Noisy("1")).run($($argument,)* consume)));
                assert_eq!(annotated, plain);
                assert!(plain.contains("local"));
            }
        }
    };
}

macro_rules! tests {
    ($marker:ident) => {
        use super::Noisy;
        use crate::log::events;

        tests!($marker, names, patterns, wildcards, std::convert::identity, []);
        tests!($marker, async_names, async_patterns, async_wildcards, crate::futures::finish, [async]);
    };
    ($marker:ident, $names:ident, $patterns:ident, $wildcards:ident, $run:path, $asyncness:tt) => {
        same_order!($names, $run, (Noisy("a"), Noisy("_"), Noisy("b"), Noisy("c")), $asyncness
            (self, a: Noisy, _: Noisy, _b: Noisy, c: Noisy, consume: bool) -> Result<usize, ()> {
                $marker!(true);
                let _local = Noisy("local");
                if consume {
                    drop((a, self.0));
                    return Ok(Noisy("returned").0.len());
                }
                Ok(Noisy("temporary").0.len() + c.0.len())
            }
        );
        same_order!($wildcards, $run, (Noisy("a"), (Noisy("_1"), (Noisy("b"), Noisy("_2")), Noisy("c")), Noisy("d")), $asyncness
            (self, _a: Noisy, (_, (b, _), _c): (Noisy, (Noisy, Noisy), Noisy), _d: Noisy, consume: bool) -> Result<(), ()> {
                $marker!(true);
                let _local = Noisy("local");
                if consume {
                    drop((b, self.0));
                }
                Ok(())
            }
        );
        same_order!($patterns, $run, (Noisy("a"), (Noisy("_"), Noisy("b"), Noisy("c")), Noisy("d")), $asyncness
            (self, _a: Noisy, (_, b, ref _c): (Noisy, Noisy, Noisy), _d: Noisy, consume: bool) -> Result<(), ()> {
                $marker!(true);
                let _local = Noisy("local");
                if consume {
                    drop((b, self.0));
                }
                Ok(())
            }
        );
    };
}
both_ways!(tests);
