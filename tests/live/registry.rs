//! The site registry, and the monitors that it refuses.

use qmon::{Error, Monitor, Verdict, emit, event, watch};

const LINE: u32 = line!();
#[emit(shop::checkout, exit = shop::receipt)]
fn _checkout() {}

#[emit(shop::order, key = id)]
fn _order(id: u64) {
    event!(shop::shipped, key = id + 1);
    event!(shop::mailed, key = "customer");
    event!(shop::closed);
}

#[emit(shop::browse, exit = shop::left)]
fn _browse() {}

macro_rules! refusal {
    ($(#[$header:meta])? $($property:ident $arguments:tt)?) => {{
        #[derive(Monitor)]
        $(#[$header])?
        struct Shop {
            #[monitor($($property $arguments)?)]
            field: Verdict<u64>,
        }
        watch::<Shop>().err()
    }};
}

#[test]
fn sites_are_listed_with_their_places() {
    let site = qmon::sites().iter().find(|site| site.name() == "shop::receipt").unwrap();
    assert_eq!((site.file(), site.line()), (file!(), LINE + 1));
}

#[test]
fn a_missing_answer_is_not_mistaken_for_its_request() {
    let message = refusal!(pending(shop::order, shop::ordered)).unwrap().to_string();
    assert!(message.contains("give it `exit = shop::ordered`"), "{message}");
    assert!(!message.contains("did you mean `shop::order`"), "{message}");
}

#[test]
fn a_misspelt_event_gets_the_nearest_name() {
    for error in [refusal!(count(shop::chekout)), refusal!(count(checkout))] {
        assert!(matches!(error, Some(Error::UnknownEvent { .. })));
        let advice = format!("did you mean `shop::checkout` ({}:{})?", file!(), LINE + 1);
        assert!(error.unwrap().to_string().contains(&advice));
    }
    assert!(
        refusal!(
            #[monitor(external(shop::chekout))]
            count(shop::chekout)
        )
        .is_none()
    );
}

#[test]
fn keys_that_can_never_match_are_refused() {
    let error = refusal!(pending(shop::order, shop::closed)).unwrap().to_string();
    let (order, closed) =
        (format!("{}:{}", file!(), LINE + 4), format!("{}:{}", file!(), LINE + 8));
    assert!(error.contains(&order) && error.contains(&closed), "{error}");
    for error in [
        refusal!(pending(shop::checkout, shop::left)),
        refusal!(pending(shop::checkout, shop::closed)),
        refusal!(pending(shop::order, shop::receipt)),
        refusal!(pending(shop::order, shop::mailed)),
        refusal!(pending(shop::checkout | shop::browse, shop::left)),
    ] {
        assert!(matches!(error, Some(Error::KeyMismatch { .. })));
    }
}

#[test]
fn keys_that_can_match_are_accepted() {
    assert!(refusal!(pending(shop::order, shop::shipped)).is_none());
    assert!(refusal!(pending(shop::checkout, shop::receipt | shop::left)).is_none());
    assert!(
        refusal!(
            #[monitor(external(paid))]
            pending(shop::order, paid)
        )
        .is_none()
    );
}

#[test]
#[should_panic(expected = "did you mean `shop::browse`")]
fn observe_panics_where_watch_would_fail() {
    #[derive(Monitor)]
    struct Typo {
        #[monitor(count(shop::brows))]
        count: Verdict<u64>,
    }
    let _: Typo = qmon::observe(|| ());
}
