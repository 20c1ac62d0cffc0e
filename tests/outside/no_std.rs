#![no_std]

use core::time::Duration;

use qmon::{Monitor, Run, Truth, Verdict};

/// If anything brought in `std`, this would be a second one, and an error.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {}
}

#[derive(Monitor)]
pub struct Device {
    #[monitor(quantile_response(irq, served, 0.99), window = 1s, at_most = 50us)]
    latency: Verdict<Duration>,
    #[monitor(energy(charge = 3, spend = -value), per_key)]
    battery: Verdict<u64>,
    #[monitor(machine(registers(n), output = n, s: irq => s { n += 1 }), require(monotone))]
    interrupts: Verdict<i64>,
    #[monitor(ltl(always(irq -> eventually(served))))]
    served: Verdict<Truth>,
    #[monitor(past(served -> once[..1ms](irq)))]
    prompt: Verdict<Truth>,
}

#[qmon::emit(checked, key = name)]
pub fn is_healthy(run: &mut Run<Device>, name: &str, time: Duration) -> bool {
    if let Some(event) = Device::event(name) {
        run.step(event.at(time));
    }
    run.alerts().count() == 0 && run.verdicts().served.value().holds()
}
