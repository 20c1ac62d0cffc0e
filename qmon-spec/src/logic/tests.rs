//! Checks the tables of seeded random formulas, for every goal, loop_startst the definition of LTL on
//! every short trace that ends in a loop.

use std::collections::HashSet;

use super::table::VerdictTable;
use super::{Goal, Strategy, analyse};
use crate::plan::{Class, Domain, Formula, Modality, Truth};

const LETTERS: u16 = 3;

fn random_formula(random: &mut fastrand::Rng, depth: u32) -> Formula {
    let choice = if depth == 0 { 0 } else { random.u8(..13) };
    let letter = random.u16(..LETTERS);
    let mut operand = || random_formula(random, depth - 1);
    match choice {
        0 => Formula::Events([letter].into()),
        1 => operand().not(),
        2 => operand().and(operand()),
        3 => operand().or(operand()),
        4 => Formula::Iff(operand().into(), operand().into()),
        5 => Formula::Next(operand().into()),
        6 => Formula::Until(operand().into(), operand().into()),
        7 => Formula::Unless(operand().into(), operand().into()),
        8 => operand().release(operand()),
        9 | 10 => operand().always(),
        _ => operand().eventually(),
    }
}

/// An infinite trace: `word`, and then its part from `start` on, repeated forever.
#[derive(Debug)]
struct Lasso {
    word: Vec<u16>,
    start: usize,
}

impl Lasso {
    /// Every lasso whose word has at most `longest` steps.
    fn all(longest: u32) -> Vec<Lasso> {
        let words = (1..=longest).flat_map(|length| {
            (0..LETTERS.pow(length)).map(move |number| {
                (0..length).map(|place| number / LETTERS.pow(place) % LETTERS).collect()
            })
        });
        words
            .flat_map(|word: Vec<_>| {
                (0..word.len()).map(move |start| Lasso { word: word.clone(), start })
            })
            .collect()
    }

    /// The positions in the word that the trace goes through, starting at `from`. They never end.
    fn positions(&self, from: usize) -> impl Iterator<Item = usize> {
        (from..self.word.len()).chain((self.start..self.word.len()).cycle())
    }

    /// The formula's value at each position, by the definitions.
    fn values(&self, formula: &Formula) -> Vec<bool> {
        let each = |value: &dyn Fn(usize) -> bool| (0..self.word.len()).map(value).collect();
        match formula {
            Formula::True => each(&|_| true),
            Formula::Events(events) => each(&|at| events.contains(&self.word[at])),
            Formula::Not(a) => self.values(a).into_iter().map(|value| !value).collect(),
            Formula::Next(a) => {
                let a = self.values(a);
                each(&|at| a[self.positions(at).nth(1).unwrap()])
            }
            Formula::And(a, b)
            | Formula::Iff(a, b)
            | Formula::Until(a, b)
            | Formula::Unless(a, b) => {
                let (a, b) = (self.values(a), self.values(b));
                let decisive =
                    |at| self.positions(at).take(2 * a.len()).find(|&then| b[then] || !a[then]);
                each(&|at| match formula {
                    Formula::And(..) => a[at] && b[at],
                    Formula::Iff(..) => a[at] == b[at],
                    _ => {
                        decisive(at).map_or(matches!(formula, Formula::Unless(..)), |then| b[then])
                    }
                })
            }
            _ => unreachable!(),
        }
    }

    /// The table's state after each prefix of the trace until the run repeats, and the index in
    /// that list from which it repeats. `column` has the column of each letter.
    fn run(&self, table: &VerdictTable, column: &[usize]) -> (Vec<usize>, usize) {
        let mut seen = Vec::new();
        let mut state = 0;
        for at in self.positions(0) {
            if let Some(loop_start) = seen.iter().position(|&earlier| earlier == (state, at)) {
                return (seen.into_iter().map(|(state, _)| state).collect(), loop_start);
            }
            seen.push((state, at));
            state =
                table.graph.next[state * table.graph.columns + column[usize::from(self.word[at])]];
        }
        unreachable!()
    }
}

/// The limit superior in `domain` of verdicts that each recur forever, or `None` for "unknown". It
/// panics if there is no such limit.
fn limit(domain: Domain, recurring: &[Truth]) -> Option<bool> {
    let holds = recurring.iter().any(|verdict| verdict.holds());
    let fails =
        recurring.iter().any(|verdict| matches!(verdict, Truth::False | Truth::CurrentlyFalse));
    assert!(domain == Domain::BBot || !recurring.contains(&Truth::Unknown));
    match (holds, fails, domain) {
        (false, false, _) => None,
        (true, true, Domain::B | Domain::BBot) => panic!("no limit"),
        (true, true, _) => Some(domain == Domain::BTrue),
        _ => Some(holds),
    }
}

/// Whether `a` is at or below `b` in the order of `domain`. `None` stands for "unknown".
fn is_below(domain: Domain, a: Option<bool>, b: Option<bool>) -> bool {
    a == b
        || a.is_none()
        || matches!((domain, a), (Domain::BTrue, Some(false)) | (Domain::BFalse, Some(true)))
}

/// Asserts that `table` keeps the promises of `strategy`. Each lasso comes with the formula's value
/// on it, and `column` has the column of each letter.
fn check(
    formula: &Formula,
    class: Class,
    strategy: Strategy,
    table: &VerdictTable,
    column: &[usize],
    lassos: &[(&Lasso, bool)],
) {
    // The outcomes seen from each state, the states from which some verdict has reached the
    // formula's value, and the states after at most one step.
    let mut outcomes = HashSet::new();
    let mut reached = HashSet::new();
    let mut early = HashSet::new();
    for &(lasso, truth) in lassos {
        let (states, loop_start) = lasso.run(table, column);
        let verdicts: Vec<_> = states.iter().map(|&state| table.verdicts[state]).collect();
        let limit = limit(strategy.domain, &verdicts[loop_start..]);
        let sound = is_below(strategy.domain, limit, Some(truth))
            && !verdicts.contains(&Truth::decided(!truth));
        assert!(
            sound && (strategy.modality != Modality::Universal || limit == Some(truth)),
            "{formula:?} {strategy:?} {lasso:?}"
        );
        let rises = |pair: &[Truth]| {
            is_below(
                strategy.domain,
                self::limit(strategy.domain, &pair[..1]),
                self::limit(strategy.domain, &pair[1..]),
            )
        };
        assert!(
            !strategy.increasing || verdicts.windows(2).all(rises),
            "{formula:?} {strategy:?} {lasso:?}"
        );
        if let (Class::Obligation(k), Domain::B) = (class, strategy.domain) {
            assert!(
                verdicts.windows(2).filter(|pair| pair[0].holds() != pair[1].holds()).count()
                    <= 2 * k
            );
        }
        outcomes.extend(states.iter().map(|&state| (state, truth)));
        reached.extend(states.iter().copied().filter(|_| limit == Some(truth)));
        early.extend(states.iter().copied().take(2));
    }
    // The lassos are long enough to show what is possible from the first states.
    for state in early {
        let is_undecided = outcomes.contains(&(state, true)) && outcomes.contains(&(state, false));
        assert_eq!(
            is_undecided,
            !matches!(table.verdicts[state], Truth::True | Truth::False),
            "{formula:?} {strategy:?}"
        );
        assert!(
            strategy.modality == Modality::Approximate || reached.contains(&state),
            "{formula:?} {strategy:?}"
        );
    }
}

#[test]
fn every_strategy_keeps_its_promise_on_random_formulas() {
    let lassos = Lasso::all(5);
    let mut classes = HashSet::new();
    for seed in 0..400 {
        let formula =
            random_formula(&mut fastrand::Rng::with_seed(seed), 3 + u32::from(seed % 2 == 0));
        let (language, columns) =
            analyse(&formula, LETTERS.into(), &mut super::TotalWork::new(usize::MAX)).unwrap();
        classes.insert(std::mem::discriminant(&language.class));
        let lassos: Vec<_> =
            lassos.iter().map(|lasso| (lasso, lasso.values(&formula)[0])).collect();
        let goals = |domain| [false, true].map(|monotone| Goal { domain, monotone });
        for goal in Domain::ALL.into_iter().flat_map(goals) {
            let Some(strategy) = goal.best_strategy(&language) else { continue };
            let mut table = language.table(strategy.construction).unwrap();
            let merged = table.merge_columns();
            let column: Vec<_> =
                (0..LETTERS).map(|letter| merged[columns.column_of(letter)]).collect();
            check(&formula, language.class, strategy, &table, &column, &lassos);
        }
    }
    assert_eq!(classes.len(), 7, "each class has come up");
}
