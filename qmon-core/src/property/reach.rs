//! Where an automaton can be after a gap.

use alloc::vec::Vec;

/// Adds to `states` all that they can reach in at most `steps` steps, and sorts them. Its cost
/// depends on the automaton's size, `count`, and not on `steps`.
pub(crate) fn within<I: Iterator<Item = u16>>(
    states: &mut Vec<u16>,
    steps: u64,
    count: usize,
    mut successors: impl FnMut(u16) -> I,
) {
    let mut seen = alloc::vec![false; count];
    states.iter().for_each(|&state| seen[usize::from(state)] = true);
    let mut done = 0;
    for _ in 0..steps {
        let frontier = done..states.len();
        if frontier.is_empty() {
            break;
        }
        done = frontier.end;
        for index in frontier {
            for next in successors(states[index]) {
                if !core::mem::replace(&mut seen[usize::from(next)], true) {
                    states.push(next);
                }
            }
        }
    }
    states.sort_unstable();
}
