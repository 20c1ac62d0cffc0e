//! Ending the doubt about a request, where someone knows more than the gaps have said.

use super::outcomes::Outcomes;
use super::requests::Request;
use super::{Pairing, room};
use crate::event::Step;
use crate::event::gap::Resolution;
use crate::event::unit::Unit;
use crate::property::response::OnRepeat;

impl<U: Unit, R: OnRepeat> Pairing<U, R> {
    pub(crate) fn resolve(
        &mut self,
        step: &Step,
        ruling: Resolution,
        outcomes: &mut impl Outcomes,
    ) {
        let Some(doubts) = &mut self.doubts else { return };
        let (key, mut request) = (step.key, Request::of::<U>(step));
        match ruling {
            Resolution::Ended => while doubts.shaken.take(key).is_some() {},
            Resolution::Waits { .. } if self.certain.get(key).is_some() => {}
            Resolution::Waits { since, clock, is_unseen } => {
                request.provenance.clock = clock;
                request.start = if U::TIMED { since } else { request.start };
                let is_shaken = doubts.shaken.get(key).is_some();
                if U::TIMED && self.certain.len() < self.capacity && (is_shaken || is_unseen) {
                    self.certain.insert_in_order(request, doubts.release(key));
                } else if is_unseen {
                    // Its steps are not known, or it cannot be timed.
                    doubts.adopt(request, room(self.capacity));
                }
            }
        }
        self.close(None, step.now, outcomes);
    }
}
