#![deny(warnings)]

use qmon::{Monitor, Verdict, emit, event};

fn never() -> u8 {
    panic!("a key was evaluated")
}

#[emit(req, exit = ack, key = id + never())]
async fn annotated(id: u8) {
    let size = 3;
    event!(other, value = size, when = never() > 0);
}

async fn plain(_: u8) {}

#[derive(Monitor)]
struct Calls {
    #[monitor(count(req))]
    calls: Verdict<u64>,
}

macro_rules! doubled {
    ($sum:expr) => {
        #[qmon::emit(req, value = $sum)]
        fn doubled() -> i32 {
            $sum * 2
        }
    };
}
doubled!(1 + 2);

fn main() {
    assert_eq!(doubled(), 6);
    assert_eq!(size_of_val(&annotated(1)), size_of_val(&plain(1)));
    let mut context = std::task::Context::from_waker(std::task::Waker::noop());
    assert!(std::pin::pin!(annotated(1)).poll(&mut context).is_ready());
    assert!(qmon::sites().is_empty());
    println!("{}", qmon::watch::<Calls>().unwrap_err());
}
