//! What the manual says that a formula means, as a function of a whole trace.

const INF: f64 = f64::INFINITY;

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub name: &'static str,
    /// It is NaN if the event has no value.
    pub value: f64,
    /// In the unit of the formula's ranges, which is milliseconds or nanoseconds.
    pub time: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Range {
    timed: bool,
    from: u64,
    to: u64,
}

const ONE_STEP: Range = Range { timed: false, from: 1, to: 1 };

#[derive(Debug)]
pub enum Formula {
    True,
    Event(String),
    Compare(String, String, f64),
    Not(Box<Formula>),
    /// A connective, by its sign.
    Join(String, Box<[Formula; 2]>),
    Until(Range, Box<[Formula; 2]>),
    Since(Range, Box<[Formula; 2]>),
}
use Formula::*;

/// What is assumed of the steps after a trace.
#[derive(Clone, Copy, Debug)]
pub enum Future {
    /// There are none.
    Nothing,
    /// They come at this time or later, and are as good for the formula as can be.
    Best(u64),
    /// They come at this time or later, and are as bad for the formula as can be.
    Worst(u64),
}

impl Future {
    /// The same steps, as the negated formula sees them.
    fn opposite(self) -> Future {
        match self {
            Future::Nothing => Future::Nothing,
            Future::Best(now) => Future::Worst(now),
            Future::Worst(now) => Future::Best(now),
        }
    }
}

/// Reads formulas that have parentheses around each operand with an infix operator.
struct Text<'a>(&'a str);

impl Text<'_> {
    fn skip(&mut self, start: &str) -> bool {
        self.0.trim_start().strip_prefix(start).map(|rest| self.0 = rest).is_some()
    }

    fn one_of(&mut self, starts: &[&str]) -> Option<String> {
        starts.iter().find(|start| self.skip(start)).map(|start| start.to_string())
    }

    fn take(&mut self, belongs: fn(char) -> bool) -> String {
        let text = self.0.trim_start();
        let taken;
        (taken, self.0) = text.split_at(text.find(|it| !belongs(it)).unwrap_or(text.len()));
        taken.into()
    }

    fn range(&mut self) -> Range {
        if !self.skip("[") {
            return Range { timed: false, from: 0, to: u64::MAX };
        }
        let text = self.take(|it| it != ']').replace([' ', '\n', '='], "");
        self.skip("]");
        let (from, to) = text.split_once("..").unwrap();
        let end =
            |end: &str, absent| end.trim_end_matches(['m', 'n', 's']).parse().unwrap_or(absent);
        Range { timed: text.contains('s'), from: end(from, 0), to: end(to, u64::MAX) }
    }

    fn formula(&mut self) -> Formula {
        let left = self.operand();
        match self.one_of(&["&&", "||", "->", "<->", "until", "since"]).as_deref() {
            None => left,
            Some("until") => Until(self.range(), [left, self.operand()].into()),
            Some("since") => Since(self.range(), [left, self.operand()].into()),
            Some(sign) => Join(sign.into(), [left, self.operand()].into()),
        }
    }

    fn operand(&mut self) -> Formula {
        if self.skip("!") {
            return Not(self.operand().into());
        } else if self.skip("(") {
            return (self.formula(), assert!(self.skip(")"), "{}", self.0)).0;
        }
        let not = |formula: Formula| Not(formula.into());
        match &*self.take(char::is_alphabetic) {
            "eventually" => Until(self.range(), [True, self.operand()].into()),
            "always" => not(Until(self.range(), [True, not(self.operand())].into())),
            "next" => Until(ONE_STEP, [True, self.operand()].into()),
            "once" => Since(self.range(), [True, self.operand()].into()),
            "historically" => not(Since(self.range(), [True, not(self.operand())].into())),
            "previously" => Since(ONE_STEP, [True, self.operand()].into()),
            name if self.0.trim_start().starts_with("<->") => Event(name.into()),
            name => match self.one_of(&["<=", ">=", "==", "!=", "<", ">"]) {
                None => Event(name.into()),
                Some(relation) => {
                    let sign = if self.skip("-") { -1.0 } else { 1.0 };
                    let number = self.take(|it| it.is_ascii_digit() || it == '.');
                    Compare(name.into(), relation, sign * number.parse::<f64>().unwrap())
                }
            },
        }
    }
}

impl Formula {
    pub fn read(text: &str) -> Formula {
        let mut rest = Text(text);
        (rest.formula(), assert_eq!(rest.0.trim(), "", "{text}")).0
    }

    /// Its margin at each step, if none follows. With `is_crisp`, its truth as ±∞.
    pub fn along(&self, trace: &[Step], is_crisp: bool) -> Vec<f64> {
        self.before(Future::Nothing, trace, is_crisp)
    }

    /// Does what [`along`](Self::along) does, for a trace that this `future` follows.
    pub fn before(&self, future: Future, trace: &[Step], is_crisp: bool) -> Vec<f64> {
        let truth = |holds| if holds { INF } else { -INF };
        let plain = |formula: &Formula| formula.before(future, trace, is_crisp);
        let negated = |formula: &Formula| {
            Vec::from_iter(formula.before(future.opposite(), trace, is_crisp).iter().map(|it| -it))
        };
        let join = |left: Vec<f64>, right: Vec<f64>, join: fn(f64, f64) -> f64| {
            Vec::from_iter(left.into_iter().zip(right).map(|(a, b)| join(a, b)))
        };
        let steps = 0..trace.len();
        match self {
            True => vec![INF; trace.len()],
            Event(name) => trace.iter().map(|step| truth(step.name == name)).collect(),
            Compare(name, relation, c) => {
                let of = |x: f64| match &**relation {
                    "<" => (x < *c, c - x),
                    "<=" => (x <= *c, c - x),
                    ">" => (x > *c, x - c),
                    ">=" => (x >= *c, x - c),
                    "==" => (x == *c, -(x - c).abs()),
                    _ => (x != *c, (x - c).abs()),
                };
                let latest = |at: usize| {
                    trace[..=at].iter().rfind(|it| it.name == name && !it.value.is_nan())
                };
                let pick = |(holds, margin)| if is_crisp { truth(holds) } else { margin };
                steps.map(|at| latest(at).map_or(-INF, |it| pick(of(it.value)))).collect()
            }
            Not(operand) => negated(operand),
            Join(sign, operands) => {
                let [a, b] = &**operands;
                let implies = |a, b| join(negated(a), plain(b), f64::max);
                match &**sign {
                    "&&" => join(plain(a), plain(b), f64::min),
                    "||" => join(plain(a), plain(b), f64::max),
                    "->" => implies(a, b),
                    _ => join(implies(a, b), implies(b, a), f64::min),
                }
            }
            Until(range, operands) | Since(range, operands) => {
                let [left, right] = operands.each_ref().map(plain);
                let place = |at: usize| if range.timed { trace[at].time } else { at as u64 };
                let from = |at: usize| {
                    let (mut kept, mut best) = (INF, -INF);
                    let ahead = matches!(self, Until(..));
                    for distance in 0..if ahead { trace.len() - at } else { at + 1 } {
                        let other = if ahead { at + distance } else { at - distance };
                        match place(at).abs_diff(place(other)) {
                            distance if distance > range.to => return best,
                            distance if distance < range.from => {}
                            _ => best = best.max(kept.min(right[other])),
                        }
                        kept = kept.min(left[other]);
                    }
                    match future {
                        Future::Best(now) if ahead => {
                            let next = if range.timed { now } else { trace.len() as u64 };
                            if next - place(at) <= range.to { best.max(kept) } else { best }
                        }
                        _ => best,
                    }
                };
                steps.map(from).collect()
            }
        }
    }

    /// In steps, and in time if it has a deadline in time.
    pub fn horizon(&self) -> (u64, Option<u64>) {
        let (range, [a, b]) = match self {
            True | Event(_) | Compare(..) => return (0, None),
            Not(operand) => return operand.horizon(),
            Join(_, operands) | Since(_, operands) => (None, &**operands),
            Until(range, operands) => (Some(range), &**operands),
        };
        let (steps, time) = (a.horizon().0.max(b.horizon().0), a.horizon().1.max(b.horizon().1));
        match range {
            Some(range) if range.timed => (steps, Some(time.unwrap_or(0) + range.to)),
            _ => (steps + range.map_or(0, |range| range.to), time),
        }
    }
}
