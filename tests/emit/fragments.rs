//! In a function that `macro_rules!` writes, each fragment stays in one piece.

use qmon::emit;

use crate::futures::finish;
use crate::log::check;

macro_rules! functions {
    ($marker:ident, $sum:expr, $either:expr, $negative:expr, $object:ty) => {
        #[emit(enter)]
        fn guarded() -> (i32, bool, i32) {
            ($sum * 2, !$either, $negative.pow(2))
        }

        #[emit(ok = ok, value = $sum * 3, when = !$either || 9 - $sum == 6)]
        fn fallible(text: &str) -> Result<i32, std::num::ParseIntError> {
            $marker!(true);
            Ok(text.parse::<i32>()? - $sum)
        }

        #[emit(ok = ok)]
        #[track_caller]
        fn in_place(stop: bool) -> Result<i32, ()> {
            $marker!(true);
            if stop {
                return Ok(10 - $sum);
            }
            Ok($negative.pow(2))
        }

        #[emit(enter, exit = exit)]
        fn future() -> impl Future<Output = i32> {
            $marker!(true);
            async { $sum * 2 }
        }

        #[emit(enter)]
        fn typed(shown: &$object, sized: [u8; $sum * 2]) -> String {
            format!("{shown} {}", sized.len())
        }
    };
}

macro_rules! tests {
    ($marker:ident) => {
        use super::*;

        functions!($marker, 1 + 2, cfg!(any()) || cfg!(all()), -3i32, dyn std::fmt::Display + Send);

        #[test]
        fn operators_bind_as_they_did() {
            check(guarded, (6, false, 9), "enter");
            check(|| fallible("10"), Ok(7), "ok=9");
            check(|| [true, false].map(in_place), [Ok(7), Ok(9)], "ok ok");
            check(|| finish(future()), 6, "enter exit");
            check(|| typed(&1, [0; 6]), "1 6".into(), "enter");
        }
    };
}
both_ways!(tests);
