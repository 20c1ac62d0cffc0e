//! Ending the doubt about a request, when someone outside the run knows what has become of it.
//!
//! A collector gives its run gaps while a process is absent. When the process is back, the collector
//! can tell which of the requests were answered in the meantime and which still wait. Without that,
//! a possibly answered request whose answer lay in a gap would stay in doubt for good.

use super::Pairing;
use super::outcomes::Outcomes;
use super::requests::Request;
use crate::event::Step;
use crate::event::gap::Resolution;
use crate::event::unit::Unit;
use crate::property::response::OnRepeat;

impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    /// Takes in the `resolution` of the request that has the key of `step`.
    pub(super) fn resolve(
        &mut self,
        step: &Step,
        resolution: Resolution,
        outcomes: &mut dyn Outcomes,
    ) {
        let Some(doubts) = &mut self.doubts else { return };
        let key = step.key;
        match resolution {
            Resolution::Ended => while doubts.possibly_answered.take(key).is_some() {},
            Resolution::Waits { .. } if self.certain.get(key).is_some() => {}
            Resolution::Waits { since, clock, is_unseen } => {
                let mut request = Request::of::<U>(step);
                request.provenance.clock = clock;
                if U::TIMED {
                    request.start = since;
                }
                let is_in_doubt = is_unseen || doubts.possibly_answered.get(key).is_some();
                if U::TIMED && is_in_doubt && self.certain.len() < self.capacity {
                    let has_alerted = doubts.release(key);
                    self.certain.insert_in_order(request, has_alerted);
                } else if is_unseen {
                    // The request cannot become certain: a resolution gives no start in steps, or
                    // the table is full. Yet it must outlive the doubt about the lost calls.
                    doubts.add_unseen(request);
                }
            }
        }
        self.end_doubts(None, step.now, outcomes);
    }
}
