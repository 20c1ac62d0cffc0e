//! Seeded random formulas, in every cell of the tables, against a direct evaluator on lassos.

use std::collections::HashSet;

use super::analyse;
use super::cell::{Cell, DOMAINS, Domain, Modality, choose};
use super::formula::Formula;
use super::language::Class;
use super::table::{Table, Truth};

const LETTERS: u16 = 3;

fn random(random: &mut fastrand::Rng, depth: u32) -> Formula {
    let choice = if depth == 0 { 0 } else { random.u8(..13) };
    let letter = random.u16(..LETTERS);
    let mut operand = || self::random(random, depth - 1);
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

/// A word whose part from `start` on repeats forever.
#[derive(Debug)]
struct Lasso {
    word: Vec<u16>,
    start: usize,
}

impl Lasso {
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

    /// The states after each prefix until the run repeats, and where it repeats from.
    fn run(&self, table: &Table, column: &[usize]) -> (Vec<usize>, usize) {
        let mut seen = Vec::new();
        let mut state = 0;
        for at in self.positions(0) {
            if let Some(again) = seen.iter().position(|&earlier| earlier == (state, at)) {
                return (seen.into_iter().map(|(state, _)| state).collect(), again);
            }
            seen.push((state, at));
            state =
                table.graph.next[state * table.graph.columns + column[usize::from(self.word[at])]];
        }
        unreachable!()
    }
}

/// The limit superior of the `recurring` verdicts in a domain: a boolean, or ⊥. It must exist.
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

fn is_below(domain: Domain, a: Option<bool>, b: Option<bool>) -> bool {
    a == b
        || a.is_none()
        || matches!((domain, a), (Domain::BTrue, Some(false)) | (Domain::BFalse, Some(true)))
}

fn check(
    formula: &Formula,
    class: Class,
    cell: Cell,
    table: &Table,
    column: &[usize],
    lassos: &[(&Lasso, bool)],
) {
    let (mut outcomes, mut reached, mut early) = (HashSet::new(), HashSet::new(), HashSet::new());
    for &(lasso, truth) in lassos {
        let (states, again) = lasso.run(table, column);
        let verdicts: Vec<_> = states.iter().map(|&state| table.verdicts[state]).collect();
        let limit = limit(cell.domain, &verdicts[again..]);
        let sound = is_below(cell.domain, limit, Some(truth))
            && !verdicts.contains(&Truth::finally(!truth));
        assert!(
            sound && (cell.modality != Modality::Universal || limit == Some(truth)),
            "{formula:?} {cell:?} {lasso:?}"
        );
        let rises = |pair: &[Truth]| {
            is_below(
                cell.domain,
                self::limit(cell.domain, &pair[..1]),
                self::limit(cell.domain, &pair[1..]),
            )
        };
        assert!(
            !cell.increasing || verdicts.windows(2).all(rises),
            "{formula:?} {cell:?} {lasso:?}"
        );
        if let (Class::Obligation(k), Domain::B) = (class, cell.domain) {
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
        let open = outcomes.contains(&(state, true)) && outcomes.contains(&(state, false));
        assert_eq!(
            open,
            !matches!(table.verdicts[state], Truth::True | Truth::False),
            "{formula:?} {cell:?}"
        );
        assert!(
            cell.modality == Modality::Approximate || reached.contains(&state),
            "{formula:?} {cell:?}"
        );
    }
}

#[test]
fn every_cell_keeps_its_promise_on_random_formulas() {
    let lassos = Lasso::all(5);
    let mut classes = HashSet::new();
    for seed in 0..400 {
        let formula = random(&mut fastrand::Rng::with_seed(seed), 3 + u32::from(seed % 2 == 0));
        let (language, columns) = analyse(&formula, LETTERS.into()).unwrap();
        classes.insert(std::mem::discriminant(&language.class));
        let lassos: Vec<_> =
            lassos.iter().map(|lasso| (lasso, lasso.values(&formula)[0])).collect();
        for (domain, monotone) in
            DOMAINS.into_iter().flat_map(|(_, domain)| [(domain, false), (domain, true)])
        {
            let (Some(cell), _) = choose(&language, Some(domain), monotone) else { continue };
            let mut table = language.table(cell.construction).unwrap();
            let merged = table.merge_columns();
            let column: Vec<_> = columns.of_letter.iter().map(|&column| merged[column]).collect();
            check(&formula, language.class, cell, &table, &column, &lassos);
        }
    }
    assert_eq!(classes.len(), 7, "each class has come up");
}
