//! Cheap time stamps, and their conversion to nanoseconds.
//!
//! Emitters read the cycle counter where the kernel trusts it, and the OS clock elsewhere. Stamps
//! order only those events whose order no monitor depends on.

#![allow(unsafe_code)]

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Marks a stamp that is in nanoseconds already. A stamp of 0 means that no time was taken.
const FROM_OS: u64 = 1 << 63;

static COUNT_CYCLES: AtomicBool = AtomicBool::new(false);

/// Nanoseconds on the OS's monotonic clock since its first use.
pub fn now() -> u64 {
    static EPOCH: OnceLock<Instant> = OnceLock::new();
    qmon_core::event::nanos(EPOCH.get_or_init(Instant::now).elapsed())
}

#[inline]
pub(crate) fn stamp() -> u64 {
    quick_stamp().unwrap_or_else(|| now() | FROM_OS)
}

/// The same, unless that needs a call.
#[inline(always)]
pub(crate) fn quick_stamp() -> Option<u64> {
    // Relaxed: either kind of stamp is valid at any time.
    COUNT_CYCLES.load(Ordering::Relaxed).then(cycles)
}

#[inline]
fn cycles() -> u64 {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: every x86-64 processor has this instruction, and it touches no memory.
    return unsafe { std::arch::x86_64::_rdtsc() } & !FROM_OS;
    #[cfg(not(all(target_arch = "x86_64", not(miri))))]
    0
}

/// Linux checks that the counter is steady and agrees between cores before it uses it itself.
fn kernel_trusts_cycles() -> bool {
    let source = "/sys/devices/system/clocksource/clocksource0/current_clocksource";
    cfg!(all(target_os = "linux", target_arch = "x86_64", not(miri)))
        && std::fs::read_to_string(source).is_ok_and(|name| name.trim() == "tsc")
}

/// Both clocks at one moment.
#[derive(Clone, Copy, Debug, Default)]
struct Sample {
    cycles: u64,
    nanos: u64,
}

impl Sample {
    /// `None` if the thread keeps being interrupted between the readings.
    fn take() -> Option<Sample> {
        (0..4).find_map(|_| {
            let (before, nanos, after) = (cycles(), now(), cycles());
            let spread = after.checked_sub(before).filter(|&spread| spread < 2_000)?;
            Some(Sample { cycles: before + spread / 2, nanos })
        })
    }
}

/// A line through two samples. It follows the OS clock, so there is no drift to build up.
#[derive(Clone, Copy, Debug, Default)]
struct Calibration {
    first: Sample,
    latest: Sample,
    /// Nanoseconds per cycle, times 2³².
    rate: i64,
}

impl Calibration {
    fn through(first: Sample, latest: Sample) -> Option<Calibration> {
        let nanos = u128::from(latest.nanos.checked_sub(first.nanos)?);
        let rate = (nanos << 32).checked_div(latest.cycles.checked_sub(first.cycles)?.into())?;
        Some(Calibration { first, latest, rate: rate.try_into().ok()? })
    }

    #[inline]
    fn nanos(&self, cycles: u64) -> u64 {
        let ahead = cycles.wrapping_sub(self.latest.cycles) as i64;
        let ahead = (i128::from(ahead) * i128::from(self.rate)) >> 32;
        (self.latest.nanos as i64).wrapping_add(ahead as i64).max(0) as u64
    }

    /// The line to a newer sample, or `None` if the counter has jumped, stalled or run back.
    fn refined(&self, sample: Sample) -> Option<Calibration> {
        let elapsed = sample.nanos.saturating_sub(self.latest.nanos);
        let error = self.nanos(sample.cycles).abs_diff(sample.nanos);
        Calibration::through(self.first, sample).filter(|_| error <= 100_000 + elapsed / 100)
    }
}

/// Turns stamps into nanoseconds on the clock of [`now`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Timeline {
    calibration: Calibration,
    counting: bool,
}

impl Timeline {
    /// Calibrates for a millisecond, and switches emitters to the cycle counter if that is safe.
    pub(crate) fn start() -> Timeline {
        now();
        let calibrate = || {
            let first = Sample::take()?;
            std::thread::sleep(Duration::from_millis(1));
            Calibration::through(first, Sample::take()?)
        };
        let calibration = kernel_trusts_cycles().then(calibrate).flatten();
        COUNT_CYCLES.store(calibration.is_some(), Ordering::Relaxed);
        Timeline { calibration: calibration.unwrap_or_default(), counting: calibration.is_some() }
    }

    /// The time. Now and then it checks the cycle counter against it.
    pub(crate) fn tick(&mut self) -> u64 {
        let now = now();
        if self.counting
            && now.saturating_sub(self.calibration.latest.nanos) > 1_000_000
            && let Some(sample) = Sample::take()
        {
            self.follow(sample);
            COUNT_CYCLES.store(self.counting, Ordering::Relaxed);
        }
        now
    }

    fn follow(&mut self, sample: Sample) {
        match self.calibration.refined(sample) {
            Some(calibration) => self.calibration = calibration,
            None => self.counting = false,
        }
    }

    /// The time of `stamp`, which was taken before `ceiling`. A run keeps it from going back.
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
    fn steady(nanos: u64) -> Sample {
        Sample { cycles: 1_000_000_000_000 + 4 * nanos, nanos }
    }

    fn timeline() -> Timeline {
        Timeline {
            calibration: Calibration::through(steady(0), steady(MS)).unwrap(),
            counting: true,
        }
    }

    #[test]
    fn a_steady_counter_is_converted_and_kept() {
        let mut timeline = timeline();
        timeline.follow(steady(3_600_000 * MS));
        assert!(timeline.counting);
        for nanos in [5, 17 * MS, 3_600_001 * MS] {
            assert_eq!(timeline.nanos(steady(nanos).cycles, u64::MAX), nanos);
        }
    }

    #[test]
    fn a_counter_that_steps_is_given_up() {
        for cycles in [7, steady(9 * MS).cycles, steady(11 * MS).cycles, steady(MS).cycles] {
            let mut timeline = timeline();
            timeline.follow(Sample { cycles, nanos: 10 * MS });
            assert!(!timeline.counting, "at {cycles} cycles");
            assert_eq!(timeline.nanos((12 * MS) | FROM_OS, u64::MAX), 12 * MS);
        }
    }

    #[test]
    fn a_wild_stamp_stays_between_the_start_and_the_present() {
        let timeline = timeline();
        assert_eq!(timeline.nanos(1, 2 * MS), 0);
        assert_eq!(timeline.nanos(FROM_OS - 1, 2 * MS), 2 * MS);
    }

    #[test]
    fn real_stamps_agree_with_the_os_clock() {
        let mut timeline = Timeline::start();
        let (before, stamp, after) = (now(), stamp(), now());
        timeline.tick();
        let nanos = timeline.nanos(stamp, u64::MAX);
        assert!(before <= nanos + MS && nanos <= after + MS, "{before} {nanos} {after}");
    }
}
