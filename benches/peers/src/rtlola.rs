//! The RTLola side: monitors that `benches/run` generates, and the interpreter.

use std::convert::Infallible;
use std::time::Duration;

use rtlola_interpreter::input::ArrayFactory;
use rtlola_interpreter::monitor::Incremental;
use rtlola_interpreter::time::RelativeFloat;
use rtlola_interpreter::{ConfigBuilder, Value};

macro_rules! of_bytes {
    ($name:ident, $path:literal) => {
        #[allow(warnings, clippy::all, reason = "generated code")]
        pub mod $name {
            include!(concat!(env!("RTLOLA_MONITORS"), $path));

            #[inline(never)]
            pub fn worst(trace: &[u8]) -> Option<u64> {
                let (time, mut worst) = (core::time::Duration::ZERO, None);
                let mut monitor = Monitor::new(time);
                for &event in trace {
                    worst = monitor
                        .accept_event(Event { event: Some(event.into()) }, time)
                        .ok()?
                        .last()?
                        .worst;
                }
                worst
            }
        }
    };
}

of_bytes!(single, "/single/main.rs");
of_bytes!(deadline, "/deadline/main.rs");

#[allow(warnings, clippy::all, reason = "generated code")]
pub mod keyed {
    include!(concat!(env!("RTLOLA_MONITORS"), "/keyed/main.rs"));

    #[inline(never)]
    pub fn worst(trace: &[(bool, u64)]) -> Option<u64> {
        let (time, mut worst) = (core::time::Duration::ZERO, None);
        let mut monitor = Monitor::new(time);
        for &(asks, key) in trace {
            let event = Event { req: asks.then_some(key), ack: (!asks).then_some(key) };
            worst = monitor.accept_event(event, time).ok()?.last()?.worst;
        }
        worst
    }
}

pub fn interpret(spec: &str, trace: &[u8]) -> Option<u64> {
    let mut monitor = ConfigBuilder::new()
        .spec_str(spec)
        .offline::<RelativeFloat>()
        .with_event_factory::<ArrayFactory<1, Infallible, [Value; 1]>>()
        .with_verdict::<Incremental>()
        .monitor()
        .ok()?;
    let worst = (0..monitor.number_of_output_streams())
        .find(|&stream| monitor.name_for_output(stream) == "worst")?;
    let mut last = None;
    for (&event, nanos) in trace.iter().zip(1..) {
        last = Some(
            monitor
                .accept_event([Value::Unsigned(event.into())], Duration::from_nanos(nanos))
                .ok()?
                .event,
        );
    }
    match last?.into_iter().find(|(stream, _)| *stream == worst)?.1.pop()? {
        rtlola_interpreter::monitor::Change::Value(_, Value::Unsigned(worst)) => Some(worst),
        _ => None,
    }
}
