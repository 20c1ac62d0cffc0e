//! Each group against a plain run on its slice of the trace, and one against the oracle.

use qmon::{Alert, Groups, Monitor, Run};
use qmon_core::event::labels::Labels;
use qmon_core::event::spec::Spec;
use qmon_core::monitor::row::RawRow;
use qmon_core::monitor::rows;

use crate::monitors::Mixed;
use crate::subject::{Candidate, Input, Subject, give};
use crate::{seeds, traces};

const PARTS: [&str; 4] = ["a", "b", "", "d"];

fn part(name: &str) -> Labels {
    [("part", name)].into_iter().collect()
}

#[test]
fn each_is_a_plain_run_on_its_slice() {
    for (seed, mut random) in seeds() {
        let (mut split, mut alerts) = (Run::<Groups<Mixed>>::new(), Vec::new());
        let mut plain = PARTS.map(|_| Run::<Mixed>::new());
        // Without a reading after each event, idle groups stay behind.
        let (trace, look) = (traces::chaos(&mut random, false), random.usize(1..40));
        for (index, ev) in trace.iter().enumerate() {
            let own = random.usize(..=(index / 10).min(3));
            let event = match random.u8(..40) {
                0 => Input::Gap(1),
                1 => Input::GapOf(std::slice::from_ref(ev), true),
                _ => Input::Step(*ev),
            };
            for input in [Input::Advance(ev.time), event] {
                give(&mut split, input, 1.0, Some(&part(PARTS[own])));
                let is_for = |number: &usize| *number == own || !matches!(input, Input::Step(_));
                (0..PARTS.len())
                    .filter(is_for)
                    .for_each(|it| give(&mut plain[it], input, 1.0, None));
            }
            alerts.extend(split.alerts());
            for (values, group) in
                (index % look == 0).then(|| split.verdicts()).iter().flat_map(Groups::iter)
            {
                let slice = &plain[PARTS.iter().position(|name| *name == values[0]).unwrap()];
                let (group, slice) = (group.rows(), slice.verdicts().rows());
                for (group, slice) in group.iter().zip(slice) {
                    let what = |row: &qmon::Row| (row.name(), row.bounds(), row.status());
                    assert_eq!(what(group), what(&slice), "seed {seed}, step {index}, {values:?}");
                }
            }
        }
        let what = |it: &Alert| (it.field().to_owned(), it.kind(), it.key(), it.value(), it.time());
        for (name, slice) in PARTS.into_iter().zip(&mut plain) {
            let own = alerts.iter().filter(|alert| alert.label("part") == Some(name));
            let expected: Vec<_> = Run::alerts(slice).map(|alert| what(&alert)).collect();
            assert_eq!(own.map(what).collect::<Vec<_>>(), expected, "seed {seed}, {name:?}");
        }
    }
}

/// One group, and a plain run that stands in for it until its first event.
struct OneOfSeveral(Run<Groups<Mixed>>, Run<Mixed>);

pub fn candidate() -> Candidate {
    Candidate { start, ..Candidate::derived::<Mixed>() }
}

fn start(_: f64, keys: bool) -> Box<dyn Subject> {
    let mut both = OneOfSeveral(Run::new(), Run::new());
    both.0.expect_keys(keys);
    both.1.expect_keys(keys);
    Box::new(both)
}

impl Subject for OneOfSeveral {
    fn spec(&self) -> &'static Spec {
        Mixed::__spec()
    }

    fn take(&mut self, input: Input) {
        if let Input::Step(_) = input {
            give(&mut self.0, input, 1.0, Some(&part("other")));
        }
        give(&mut self.0, input, 1.0, Some(&part("own")));
        give(&mut self.1, input, 1.0, None);
    }

    fn rows(&self) -> Vec<RawRow> {
        self.0.verdicts().get(&["own"]).map_or_else(|| rows(&self.1.verdicts()), rows)
    }

    fn alerts(&mut self) -> Vec<Alert> {
        self.0.alerts().filter(|alert| alert.label("part") == Some("own")).collect()
    }
}
