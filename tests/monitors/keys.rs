//! Which keys match, and that hashes never change.

use qmon::{Key, hashed};

#[test]
fn integers_match_by_value() {
    assert_eq!(Key::of(7u8), Key::of(7i64));
    assert_eq!(Key::of(-1i8), Key::of(-1isize));
    assert_ne!(Key::of(-1i64), Key::of(u64::MAX));
    assert_eq!(
        [Key::of(-1), Key::of(u64::MAX)].map(Key::integer),
        [Some(-1), Some(u64::MAX.into())]
    );
}

#[test]
fn strings_and_tuples_match_by_content() {
    assert_eq!(Key::of("alice"), Key::of(String::from("alice")));
    assert_eq!(Key::of("alice"), hashed("alice"));
    assert_eq!(Key::of((1u8, "a")), Key::of((1i64, String::from("a"))));
    assert_ne!(Key::of(("ab", "c")), Key::of(("a", "bc")));
    assert_ne!(Key::of((1, 2)), Key::of((2, 1)));
}

/// The values are SipHash-2-4 with a zero key, computed by OpenSSL.
#[test]
fn hashes_are_the_same_in_every_release() {
    let keys = [Key::of("alice"), Key::of(1u128 << 100), Key::of((1, 2)), hashed(&[1u16, 2][..])];
    assert_eq!(
        keys.map(|key| key.to_string()),
        ["#460eda444b758c7d", "#2111fe3ed9087206", "#70bd768a871bdc42", "#8955cf494599f47f"]
    );
}
