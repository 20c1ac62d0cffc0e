//! Every shape of function.

macro_rules! tests {
    ($marker:ident) => {
        use std::fmt::Display;
        use std::pin::Pin;
        use std::rc::Rc;

        use crate::futures::finish;
        use crate::log::{check, events};
        use qmon::emit;

        type Outcome<T> = Result<T, String>;

        #[emit(ok = ok, err = err)]
        fn first<T>(list: &mut [T]) -> Outcome<&mut T> {
            $marker!(true);
            list.reverse();
            list.first_mut().ok_or_else(String::new)
        }

        #[emit(ok = ok)]
        fn evens<'a, T>(
            list: &'a [T],
            skip: impl Into<usize>,
        ) -> Result<impl Iterator<Item = &'a T>, ()>
        where
            T: 'a,
        {
            $marker!(true);
            if list.is_empty() {
                return Err(());
            }
            Ok(list.iter().skip(skip.into()).step_by(2))
        }

        #[emit(ok = ok)]
        fn boxed(early: bool) -> Outcome<Box<dyn Display>> {
            $marker!(true);
            if early {
                return Ok(Box::new(1));
            }
            Ok(Box::new("two"))
        }

        #[emit(ok = ok)]
        async fn boxed_later(early: bool) -> Outcome<Box<dyn Display>> {
            $marker!(true);
            if early {
                return Ok(Box::new(1));
            }
            Ok(Box::new("two"))
        }

        #[emit(ok = ok)]
        async fn opaque_later(list: &mut [u8]) -> Outcome<impl Iterator<Item = &mut u8>> {
            $marker!(true);
            Ok(list.iter_mut())
        }

        #[test]
        fn return_types() {
            check(|| first(&mut [1, 2]).cloned(), Ok(2), "ok");
            check(|| first::<u8>(&mut []).is_ok(), false, "err");
            check(|| evens(&[1, 2, 3, 4], 1u8).map(Iterator::sum), Ok(6), "ok");
            check(|| finish(opaque_later(&mut [1, 2])).map(Iterator::count), Ok(2), "ok");
            for (early, text) in [(true, "1"), (false, "two")] {
                check(|| boxed(early).unwrap().to_string(), text.into(), "ok");
                check(|| finish(boxed_later(early)).unwrap().to_string(), text.into(), "ok");
            }
        }

        struct Point {
            x: u8,
            y: u8,
        }

        #[emit(ok = ok, key = x, value = b)]
        fn patterns(
            mut a: u8,
            (b, _): (u8, u8),
            Point { x, mut y }: Point,
            &z: &u8,
            _: u8,
            mut c: u8,
        ) -> Outcome<u8> {
            $marker!(true);
            (a, y, c) = (a + 1, y + 1, c + 1);
            Ok(a + b + x + y + z + c)
        }

        #[emit(enter, ok = ok, key = name, value = name.len())]
        fn consume(name: String, #[cfg(any())] absent: u8) -> Outcome<Vec<u8>> {
            $marker!(true);
            Ok(name.into_bytes())
        }

        #[test]
        fn parameters() {
            check(|| patterns(1, (2, 0), Point { x: 3, y: 4 }, &5, 0, 6), Ok(24), "ok#3=2");
            check(|| consume("ab".into()), Ok(vec![97, 98]), "enter=2 ok=2");
        }

        struct Counter<T>(T);

        impl<T: Copy + Into<u64>> Counter<T> {
            #[emit(ok = ok)]
            fn new(count: T) -> Outcome<Self> {
                $marker!(true);
                Ok(Self(count))
            }

            #[emit(ok = ok, key = self.0.into())]
            fn shared(&self) -> Outcome<&T> {
                $marker!(true);
                Ok(&self.0)
            }

            #[emit(ok = ok)]
            fn unique(&mut self) -> Outcome<&mut T> {
                $marker!(true);
                Ok(&mut self.0)
            }

            #[emit(ok = ok)]
            fn owned(mut self, count: T) -> Outcome<Self> {
                $marker!(true);
                self.0 = count;
                Ok(self)
            }

            #[emit(ok = ok)]
            fn boxed(self: Box<Self>) -> Outcome<Rc<Self>> {
                $marker!(true);
                Ok(self.into())
            }

            #[emit(ok = ok)]
            async fn counted(self: Rc<Self>) -> Outcome<T> {
                $marker!(true);
                Ok(self.0)
            }

            #[emit(ok = ok)]
            fn pinned(self: Pin<&mut Self>) -> Outcome<T> {
                $marker!(true);
                Ok(self.0)
            }
        }

        trait Named {
            fn name(&self) -> &str;

            #[emit(ok = ok, value = self.name().len())]
            fn greeting(&self) -> Outcome<String> {
                $marker!(true);
                Ok(format!("hello {}", self.name()))
            }
        }

        impl Named for u8 {
            #[emit(enter)]
            fn name(&self) -> &str {
                "byte"
            }
        }

        #[test]
        fn receivers() {
            let chain = || -> Outcome<u8> {
                let mut counter = Counter::new(1u8)?.owned(2)?;
                *counter.unique()? += *counter.shared()?;
                Pin::new(&mut counter).pinned()?;
                finish(Box::new(counter).boxed()?.counted())
            };
            check(chain, Ok(4), "ok ok ok#2 ok ok ok ok");
            check(|| (&0u8 as &dyn Named).greeting(), Ok("hello byte".into()), "enter enter ok=4");
        }

        #[allow(unsafe_code)]
        #[emit(ok = ok)]
        unsafe fn read(pointer: *const u8) -> Outcome<u8> {
            $marker!(true);
            // SAFETY: the caller's promise.
            Ok(unsafe { *pointer })
        }

        #[emit(enter, exit = exit)]
        extern "C" fn double(number: i32) -> i32 {
            2 * number
        }

        #[test]
        #[allow(unsafe_code)]
        fn qualifiers() {
            // SAFETY: it comes from a reference.
            check(|| unsafe { read(&3) }, Ok(3), "ok");
            check(|| (double as extern "C" fn(i32) -> i32)(2), 4, "enter exit");
        }

        #[emit(enter, err = err)]
        #[qmon::emit(second, exit = exit, key = a)]
        fn twice((a, b): (u8, u8)) -> Outcome<u8> {
            $marker!(true);
            Ok(a.checked_sub(b).ok_or("negative")?)
        }

        #[emit(enter, ok = ok, key = id)]
        #[tracing::instrument(ret, err)]
        async fn above(id: u8) -> Outcome<u8> {
            $marker!(true);
            Ok(id)
        }

        #[tracing::instrument(ret, err)]
        #[emit(enter, ok = ok, key = id)]
        async fn below(id: u8) -> Outcome<u8> {
            $marker!(true);
            Ok(id)
        }

        #[tracing::instrument]
        #[emit(enter, ok = ok, key = id)]
        fn below_sync(id: u8) -> Outcome<u8> {
            $marker!(true);
            Ok(id)
        }

        #[test]
        fn other_attributes() {
            assert_eq!(events(|| twice((1, 2))), "enter second#1 exit#1 err");
            check(|| finish(above(1)), Ok(1), "enter#1 ok#1");
            check(|| finish(below(2)), Ok(2), "enter#2 ok#2");
            check(|| below_sync(3), Ok(3), "enter#3 ok#3");
        }

        mod shadows {
            pub struct Outcome;
            pub fn id() -> u8 {
                9
            }
        }

        fn id() -> u8 {
            1
        }

        #[emit(ok = ok, key = id())]
        fn imports() -> Outcome<u8> {
            #![allow(unused_variables)]
            use shadows::*;
            $marker!(true);
            let unused = Outcome;
            Ok(id())
        }

        #[test]
        fn the_bodys_imports_and_attributes_stay_its_own() {
            check(imports, Ok(9), "ok#1");
        }
    };
}
both_ways!(tests);

macro_rules! getter {
    ($name:ident($parameter:ident: $type:ty) -> $output:ty $body:block, $event:path, $key:expr) => {
        #[qmon::emit(ok = $event, key = $key)]
        fn $name($parameter: $type) -> $output $body
    };
}
getter!(half(number: u8) -> Result<u8, ()> { Ok(number / 2) }, ok, number + 1);

#[test]
fn a_function_from_macro_rules() {
    crate::log::check(|| half(6), Ok(3), "ok#7");
}
