use qmon::{Discounted, Monitor, Truth, Verdict};

macro_rules! monitors {
    ($($name:ident<$ty:ty>($($attribute:tt)*);)*) => {$(
        #[derive(Monitor)]
        #[monitor(events(a, b, other))]
        struct $name {
            #[monitor($($attribute)*)]
            field: Verdict<$ty>,
        }
    )*};
}

monitors! {
    Reactivity<Truth>(ltl(G F a -> G F b), require(universal));
    Response<Truth>(ltl(G F a), domain = b_false, require(universal));
    Monotone<Truth>(ltl(G a), domain = b_bot, monotone, require(universal));
    Unmonitorable<Truth>(ltl(G F a), monotone, require(existential));
    NothingOnB<Truth>(ltl(G F a), domain = b);
    Neither<Discounted>(discounted(G F a));
    Both<Discounted>(discounted(X a));
    Misspelt<Truth>(ltl(allways(a)));
    Infix<Truth>(ltl(a untill b));
    Past<Truth>(ltl(always(a -> once(b))));
    Endless<Truth>(invariant(a -> eventually(b)));
    OpenRange<u64>(violations(a until[2..] b));
    Ranged<Truth>(ltl(a -> eventually[..=5s](b)));
    Valued<Truth>(ltl(always(a < 80)));
    Timed<f64>(robustness(a < 80ms));
    Unfinished<Truth>(ltl(a &&));
    Quoted<Truth>(ltl("always(a)"));
    Not<Truth>(ltl(a -> not b));
    FatArrow<Truth>(ltl(a => next(b)));
    Never<Truth>(ltl(never(a)));
    NeedlessCapacity<Truth>(past(b -> once[0..=5](a)), capacity = 9);
    Deadline<u64>(max_response(a, b), deadline = 5);
    QuotedLimit<u64>(max_response(a, b), at_most = "5");
    TooLarge<Truth>(ltl(G(a -> XXX XXX XXX XXX XXX !b)));
}

fn main() {}
