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

/// Enough keys that they share buckets, and that the index grows with requests queued.
#[test]
fn thousands_of_keys_pair_as_in_a_map_of_queues() {
    use std::collections::{BTreeMap, VecDeque};

    #[derive(qmon::Monitor)]
    struct Queues {
        #[monitor(avg_response(req, ack), repeat = queue)]
        mean: qmon::Verdict<f64>,
        #[monitor(pending(req, ack), repeat = queue)]
        requests: qmon::Verdict<u64>,
        #[monitor(pending(req, ack))]
        keys: qmon::Verdict<u64>,
    }
    let [req, ack] = ["req", "ack"].map(|name| <Queues as qmon::Monitor>::event(name).unwrap());
    let (mut random, mut run) = (fastrand::Rng::with_seed(5), qmon::Run::<Queues>::new());
    let (mut queues, mut last) = (BTreeMap::<u16, VecDeque<u64>>::new(), BTreeMap::new());
    let (mut asked, mut waited) = (0, 0);
    for step in 1..=60_000 {
        // The table fills, and then drains.
        let (key, asks) = (random.u16(..3_000), random.u64(..60_000) > step);
        run.step(if asks { req } else { ack }.key(key));
        last.insert(key, asks);
        let queue = queues.entry(key).or_default();
        if asks {
            queue.push_back(step);
            asked += 1;
        } else {
            waited += queue.pop_front().map_or(0, |start| step - start);
        }
        if step % 1_000 == 0 {
            let (now, waiting) = (run.verdicts(), || queues.values().flatten());
            let total = waited + waiting().map(|start| step - start).sum::<u64>();
            assert!((now.mean.value().to_f64() - total as f64 / f64::from(asked)).abs() < 1e-6);
            assert_eq!(now.requests.value(), waiting().count() as u64);
            assert_eq!(now.keys.value(), last.values().filter(|&&asks| asks).count() as u64);
        }
    }
}
