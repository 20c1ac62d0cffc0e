//! Events follow the future.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use qmon::{Monitor, Scope, Verdict, emit};

/// Polls to the end, on this thread.
pub fn finish<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return output;
        }
    }
}

/// Polls once, and drops.
fn abandon(future: impl Future) {
    assert!(pin!(future).poll(&mut Context::from_waker(Waker::noop())).is_pending());
}

async fn pause() {
    let mut paused = false;
    std::future::poll_fn(|_| {
        if std::mem::replace(&mut paused, true) { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
}

macro_rules! large {
    ($marker:ident, $(#[$attribute:meta])? $name:ident) => {
        $(#[$attribute])?
        async fn $name(argument: [u8; 1000], not_sync: Cell<u8>) -> Result<u8, ()> {
            $marker!(true);
            let local = [not_sync.get(); 1000];
            pause().await;
            Ok(argument[1] + local[1] + not_sync.get())
        }
    };
}

macro_rules! tests {
    ($marker:ident) => {
        use std::cell::Cell;
        use std::pin::Pin;

        use super::{abandon, finish, pause};
        use crate::log::{check, events, note};
        use qmon::emit;

        type Boxed<T> = Pin<Box<dyn Future<Output = T> + Send>>;

        #[emit(enter, ok = ok, err = err, abort = abort, exit = exit, key = id)]
        async fn plain(id: u8) -> Result<u8, ()> {
            $marker!(true);
            let id = id.checked_sub(1).ok_or(())?;
            pause().await;
            assert!(id != 12);
            Ok(id)
        }

        #[emit(enter, ok = ok, err = err, abort = abort, exit = exit, key = id)]
        fn boxed(id: u8) -> Boxed<Result<u8, ()>> {
            Box::pin(async move {
                $marker!(true);
                let id = id.checked_sub(1).ok_or(())?;
                pause().await;
                assert!(id != 12);
                Ok(id)
            })
        }

        #[emit(enter, ok = ok, err = err, abort = abort, exit = exit, key = id)]
        fn opaque(id: u8) -> impl Future<Output = Result<u8, ()>> + Send {
            let less = id.checked_sub(1);
            async move {
                $marker!(true);
                let id = less.ok_or(())?;
                pause().await;
                assert!(id != 12);
                Ok(id)
            }
        }

        #[async_trait::async_trait]
        trait Service: Sync {
            fn offset(&self) -> u8 {
                0
            }

            async fn call(&self, id: u8) -> Result<u8, ()>;

            #[emit(enter, abort = abort, exit = exit, key = name.len())]
            async fn greet(&self, name: &str) {
                $marker!(true);
                if name.is_empty() {
                    return;
                }
                pause().await;
            }
        }

        #[async_trait::async_trait]
        impl Service for () {
            #[emit(enter, ok = ok, err = err, abort = abort, exit = exit, key = id + self.offset())]
            async fn call(&self, id: u8) -> Result<u8, ()> {
                $marker!(true);
                let id = id.checked_sub(1).ok_or(())?;
                pause().await;
                assert!(id != 12);
                Ok(id)
            }
        }

        #[test]
        fn every_form_has_the_same_events() {
            let forms: [fn(u8) -> Boxed<Result<u8, ()>>; 4] =
                [|id| Box::pin(plain(id)), boxed, |id| Box::pin(opaque(id)), |id| ().call(id)];
            for form in forms {
                // Made before anybody watches.
                let future = form(2);
                check(|| finish(future), Ok(1), "enter#2 ok#2 exit#2");
                check(|| finish(form(0)), Err(()), "enter#0 err#0 exit#0");
                assert_eq!(events(|| finish(form(13))), "enter#13 abort#13 exit#13");
                assert_eq!(events(|| abandon(form(2))), "enter#2 abort#2 exit#2");
                assert_eq!(events(|| drop(form(2))), "");
            }
            check(|| finish(().greet("")), (), "enter#0 exit#0");
            check(|| abandon(().greet("ab")), (), "enter#2 abort#2 exit#2");
        }

        #[emit(enter, ok = ok, err = err, value = name.len())]
        fn branches(name: String) -> Boxed<Result<usize, ()>> {
            note("made");
            if name.is_empty() {
                return Box::pin(std::future::ready(Err(())));
            }
            match name.into_bytes().len() {
                1 => Box::pin(async { Ok(0) }),
                length => Box::pin(async move {
                    $marker!(true);
                    Ok(length)
                }),
            }
        }

        #[test]
        fn earlier_statements_and_other_results_survive() {
            check(|| finish(branches("".into())), Err(()), "made enter=0 err=0");
            check(|| finish(branches("a".into())), Ok(0), "made enter=1 ok=1");
            check(|| finish(branches("abc".into())), Ok(3), "made enter=3 ok=3");
        }

        large!($marker, bare);
        large!(
            $marker,
            #[emit(enter, ok = ok, abort = abort, key = 1)]
            annotated
        );

        #[test]
        fn futures_stay_send_and_small() {
            fn size(future: impl Future + Send) -> usize {
                size_of_val(&future)
            }
            let growth =
                size(annotated([0; 1000], Cell::new(0))) - size(bare([0; 1000], Cell::new(0)));
            assert!(growth <= 8 * size_of::<u64>(), "{growth} bytes");
        }
    };
}
both_ways!(tests);

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn calls_pair_when_tasks_move_between_threads() {
    #[emit(hop::req, exit = hop::ack)]
    async fn hop() {
        for _ in 0..5 {
            tokio::task::yield_now().await;
        }
    }

    #[derive(Monitor)]
    struct Hops {
        #[monitor(pending(hop::req, hop::ack))]
        pending: Verdict<u64>,
        #[monitor(max_response(hop::req, hop::ack))]
        max: Verdict<u64>,
    }

    let watch = qmon::watch::<Hops>().unwrap();
    let seen: Hops = qmon::observe_async(async {
        let tasks: tokio::task::JoinSet<_> =
            (0..5_000).map(|_| Scope::current().wrap(hop())).collect();
        tasks.join_all().await
    })
    .await;
    for now in [seen, watch.read()] {
        assert_eq!(now.pending.value(), 0);
        assert!(now.max.value().is_finite());
    }
    assert_eq!((watch.stats().events, watch.stats().unmatched), (10_000, 0));
}
