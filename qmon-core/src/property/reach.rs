//! Bounded reachability in an automaton, which finds the states that it can be in after a gap.

use alloc::vec::Vec;

/// Adds to `states` every state that one of them can reach in at most `max_steps` steps, and sorts
/// the result. States are numbered below `state_count`, and `states` must have no duplicates.
///
/// This is a breadth-first search with a limit on its depth. It visits each state once at most, so
/// its cost depends on the size of the automaton and not on the length of the gap.
pub(crate) fn within<I: Iterator<Item = u16>>(
    states: &mut Vec<u16>,
    max_steps: u64,
    state_count: usize,
    mut successors: impl FnMut(u16) -> I,
) {
    let mut seen = alloc::vec![false; state_count];
    for &state in states.iter() {
        debug_assert!(!seen[usize::from(state)], "the states are distinct");
        seen[usize::from(state)] = true;
    }
    // `states` is also the search's queue, of which this many have been expanded.
    let mut expanded = 0;
    for _ in 0..max_steps {
        let frontier = expanded..states.len();
        if frontier.is_empty() {
            break;
        }
        expanded = frontier.end;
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
