//! Values from what a function returns.

macro_rules! tests {
    ($marker:ident) => {
        use qmon::emit;

        use crate::futures::finish;
        use crate::log::{check, events};

        #[emit(second, exit = second)]
        #[emit(enter, ok = ok, err = err, exit = exit, value = 7, ok_value = |rows| rows.len(), exit_value = |it| u8::from(it.is_ok()))]
        fn rows(text: &str) -> Result<Vec<u8>, std::num::ParseIntError> {
            $marker!(true);
            assert!(text != "panic");
            Ok(vec![0; text.parse()?])
        }

        #[emit(exit = exit, exit_value = |&number| number)]
        async fn later(number: u64) -> u64 {
            $marker!(true);
            number
        }

        #[emit(ok = ok, ok_value = String::len)]
        fn returned() -> impl Future<Output = Result<String, ()>> {
            $marker!(true);
            async { Ok("four".into()) }
        }

        #[test]
        fn ok_and_exit_get_their_own() {
            assert_eq!(events(|| rows("3")), "second enter=7 ok=3 exit=1 second");
            assert_eq!(events(|| rows("x")), "second enter=7 err=7 exit=0 second");
            assert_eq!(events(|| rows("panic")), "second enter=7 exit second");
            check(|| [5, u64::MAX].map(|it| finish(later(it))), [5, u64::MAX], "exit=5 ?");
            check(|| finish(returned()), Ok("four".into()), "ok=4");
        }
    };
}
both_ways!(tests);
