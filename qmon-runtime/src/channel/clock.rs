//! Cheap time stamps, and their conversion to nanoseconds.
//!
//! Emitters read the cycle counter where the kernel trusts it, and the OS clock elsewhere. Stamps
//! order only those events whose order no monitor depends on.

#![allow(unsafe_code)]

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The bit that marks a stamp from the OS clock, which is in nanoseconds already. A stamp of 0
/// means that no time was taken.
const FROM_OS: u64 = 1 << 63;

/// A sample whose readings are this many cycles apart was interrupted, and is discarded.
const MAX_SAMPLE_CYCLES: u64 = 2_000;
/// The shortest time between two checks of the cycle counter against the OS clock.
const RECALIBRATION_NANOS: u64 = 1_000_000;

/// Whether emitters stamp with the cycle counter.
static USE_CYCLES: AtomicBool = AtomicBool::new(false);

/// Nanoseconds on the OS's monotonic clock since its first use.
pub fn now() -> u64 {
    static EPOCH: OnceLock<Instant> = OnceLock::new();
    qmon_core::event::nanos(EPOCH.get_or_init(Instant::now).elapsed())
}

/// A time stamp for an event, from the cheapest clock that can be trusted. Only a
/// [`StampConverter`] can interpret it.
#[inline]
pub(crate) fn stamp() -> u64 {
    cycle_stamp().unwrap_or_else(|| now() | FROM_OS)
}

/// A time stamp from the cycle counter, or `None` if that is not in use. Unlike [`stamp`], it never
/// calls a function, which suits the sending fast path.
#[inline(always)]
pub(crate) fn cycle_stamp() -> Option<u64> {
    // Relaxed: either kind of stamp is valid at any time.
    USE_CYCLES.load(Ordering::Relaxed).then(cycles)
}

/// The processor's cycle counter, or 0 on a target where qmon does not read it.
#[inline]
fn cycles() -> u64 {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: every x86-64 processor has this instruction, and it touches no memory.
    return unsafe { std::arch::x86_64::_rdtsc() } & !FROM_OS;
    #[cfg(not(all(target_arch = "x86_64", not(miri))))]
    0
}

/// Whether Linux uses the cycle counter as its own clock. It does so only after checking that the
/// counter is steady and agrees between cores.
fn kernel_trusts_cycles() -> bool {
    let source = "/sys/devices/system/clocksource/clocksource0/current_clocksource";
    cfg!(all(target_os = "linux", target_arch = "x86_64", not(miri)))
        && std::fs::read_to_string(source).is_ok_and(|name| name.trim() == "tsc")
}

/// Readings of the cycle counter and the OS clock at one moment.
#[derive(Clone, Copy, Debug, Default)]
struct ClockSample {
    cycles: u64,
    nanos: u64,
}

impl ClockSample {
    /// Reads both clocks, or returns `None` if the thread keeps being interrupted between the
    /// readings.
    fn take() -> Option<ClockSample> {
        (0..4).find_map(|_| {
            let before = cycles();
            let nanos = now();
            let after = cycles();
            let spread = after.checked_sub(before).filter(|&spread| spread < MAX_SAMPLE_CYCLES)?;
            Some(ClockSample { cycles: before + spread / 2, nanos })
        })
    }
}

/// A linear map from cycles to nanoseconds, through the first sample and the latest. It follows the
/// OS clock, so there is no drift to build up.
#[derive(Clone, Copy, Debug, Default)]
struct Calibration {
    first: ClockSample,
    latest: ClockSample,
    /// Nanoseconds per cycle, times 2³².
    rate: i64,
}

impl Calibration {
    /// The line through two samples, or `None` if a clock ran back or the counter stood still.
    fn through(first: ClockSample, latest: ClockSample) -> Option<Calibration> {
        let nanos = u128::from(latest.nanos.checked_sub(first.nanos)?);
        let rate = (nanos << 32).checked_div(latest.cycles.checked_sub(first.cycles)?.into())?;
        Some(Calibration { first, latest, rate: rate.try_into().ok()? })
    }

    /// Converts a reading of the cycle counter. A time before the clock's start gives 0.
    #[inline]
    fn nanos(&self, cycles: u64) -> u64 {
        let cycles_ahead = cycles.wrapping_sub(self.latest.cycles) as i64;
        let nanos_ahead = (i128::from(cycles_ahead) * i128::from(self.rate)) >> 32;
        (self.latest.nanos as i64).wrapping_add(nanos_ahead as i64).max(0) as u64
    }

    /// The line to a newer sample, or `None` if the counter has jumped, stalled or run back. The
    /// present line must predict the sample to within 100 µs plus 1% of the time since the last
    /// one.
    fn refined(&self, sample: ClockSample) -> Option<Calibration> {
        let elapsed = sample.nanos.saturating_sub(self.latest.nanos);
        let error = self.nanos(sample.cycles).abs_diff(sample.nanos);
        Calibration::through(self.first, sample).filter(|_| error <= 100_000 + elapsed / 100)
    }
}

/// Turns stamps into nanoseconds on the clock of [`now`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StampConverter {
    calibration: Calibration,
    /// Whether the cycle counter is still trusted. Once it is not, it is never tried again.
    uses_cycles: bool,
}

impl StampConverter {
    /// Calibrates for a millisecond, and switches emitters to the cycle counter if that is safe.
    pub(crate) fn start() -> StampConverter {
        // This fixes the epoch.
        now();
        let calibrate = || {
            let first = ClockSample::take()?;
            std::thread::sleep(Duration::from_millis(1));
            Calibration::through(first, ClockSample::take()?)
        };
        let calibration = kernel_trusts_cycles().then(calibrate).flatten();
        USE_CYCLES.store(calibration.is_some(), Ordering::Relaxed);
        StampConverter {
            calibration: calibration.unwrap_or_default(),
            uses_cycles: calibration.is_some(),
        }
    }

    /// Returns [`now`]. At most once a millisecond it also checks the cycle counter against the OS
    /// clock, and switches emitters back to that if the two disagree.
    pub(crate) fn tick(&mut self) -> u64 {
        let now = now();
        if self.uses_cycles
            && now.saturating_sub(self.calibration.latest.nanos) > RECALIBRATION_NANOS
            && let Some(sample) = ClockSample::take()
        {
            self.recalibrate(sample);
            USE_CYCLES.store(self.uses_cycles, Ordering::Relaxed);
        }
        now
    }

    fn recalibrate(&mut self, sample: ClockSample) {
        match self.calibration.refined(sample) {
            Some(calibration) => self.calibration = calibration,
            None => self.uses_cycles = false,
        }
    }

    /// The time of `stamp`, in nanoseconds. The stamp was taken before the time `ceiling`, which
    /// bounds the error of the conversion. A stamp of 0 gives 0, and the caller must keep times
    /// from going back.
    #[inline]
    pub(crate) fn nanos(&self, stamp: u64, ceiling: u64) -> u64 {
        match stamp as i64 {
            1.. => self.calibration.nanos(stamp).min(ceiling),
            _ => stamp & !FROM_OS,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: u64 = 1_000_000;

    /// A counter of 4 GHz that read 10¹² at time 0.
    fn steady(nanos: u64) -> ClockSample {
        ClockSample { cycles: 1_000_000_000_000 + 4 * nanos, nanos }
    }

    fn converter() -> StampConverter {
        StampConverter {
            calibration: Calibration::through(steady(0), steady(MS)).unwrap(),
            uses_cycles: true,
        }
    }

    #[test]
    fn a_steady_counter_is_converted_and_kept() {
        let mut converter = converter();
        converter.recalibrate(steady(3_600_000 * MS));
        assert!(converter.uses_cycles);
        for nanos in [5, 17 * MS, 3_600_001 * MS] {
            assert_eq!(converter.nanos(steady(nanos).cycles, u64::MAX), nanos);
        }
    }

    #[test]
    fn a_counter_that_steps_is_given_up() {
        for cycles in [7, steady(9 * MS).cycles, steady(11 * MS).cycles, steady(MS).cycles] {
            let mut converter = converter();
            converter.recalibrate(ClockSample { cycles, nanos: 10 * MS });
            assert!(!converter.uses_cycles, "at {cycles} cycles");
            assert_eq!(converter.nanos((12 * MS) | FROM_OS, u64::MAX), 12 * MS);
        }
    }

    #[test]
    fn a_wild_stamp_stays_between_the_start_and_the_present() {
        let converter = converter();
        assert_eq!(converter.nanos(1, 2 * MS), 0);
        assert_eq!(converter.nanos(FROM_OS - 1, 2 * MS), 2 * MS);
    }

    #[test]
    fn real_stamps_agree_with_the_os_clock() {
        let mut converter = StampConverter::start();
        let (before, stamp, after) = (now(), stamp(), now());
        converter.tick();
        let nanos = converter.nanos(stamp, u64::MAX);
        assert!(before <= nanos + MS && nanos <= after + MS, "{before} {nanos} {after}");
    }
}
