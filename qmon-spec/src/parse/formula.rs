//! A recursive-descent parser for temporal formulas.
//!
//! From the loosest to the tightest, the operators are `<->`, `->`, `||`, `&&`, the infix temporal
//! operators, and the prefix ones. `->` and the infix temporal operators group to the right.
//!
//! No word is reserved: `next` is an operator if an operand follows it, and otherwise an event.

use proc_macro2::{Delimiter, Literal};
use quote::{ToTokens, quote};
use syn::buffer::Cursor;
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{
    Error, Ident, Lit, LitBool, LitStr, Path, Result, Token, bracketed, parenthesized, token,
};

use super::arguments::ArgumentParser;
use super::tokens::{self, SizeLimit};
use crate::ast::alphabet::Alphabet;
use crate::ast::length::Length;
use crate::ast::literal;
use crate::plan::{Constant, Formula, Range, Relation, Unit};
use crate::side_table::SideTable;
use crate::words;

/// Which temporal operators a property's formula may use.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tense {
    /// Operators that look ahead without limit.
    Future,
    /// Operators that look back.
    Past,
    /// Operators that look back, and operators that look ahead up to a deadline.
    PastAndDeadlines,
}

const MAX_PARTS: usize = 256;
const MAX_DEPTH: usize = 64;
/// The prefix operators: three that look ahead, and then three that look back.
const PREFIX_OPERATORS: [&str; 6] =
    ["always", "eventually", "next", "previously", "once", "historically"];
const INFIX_OPERATORS: [&str; 7] = ["until", "U", "unless", "W", "release", "R", "since"];

/// Parses the formula that comes next among a property's arguments.
pub(super) fn parse(arguments: &mut ArgumentParser, tense: Tense) -> Result<Formula> {
    let ahead = arguments.input.fork();
    if let Ok(text) = ahead.parse::<LitStr>()
        && ahead.is_empty()
        && ["(", "->", "!"].iter().any(|operator| text.value().contains(operator))
    {
        let advice = "a string is one event's name; write the formula without quotes";
        return Err(Error::new(text.span(), advice));
    }
    let mut parser = FormulaParser {
        alphabet: arguments.alphabet,
        side_table: arguments.side_table,
        tense,
        size: SizeLimit::new("a formula", MAX_PARTS),
        depth: 0,
    };
    parser.equivalence(arguments.input)
}

/// The state of parsing one formula. There is a method for each level of precedence.
struct FormulaParser<'a> {
    alphabet: &'a mut Alphabet,
    side_table: &'a mut SideTable,
    tense: Tense,
    size: SizeLimit,
    /// How many operands and parentheses enclose the current position.
    depth: usize,
}

impl FormulaParser<'_> {
    /// Runs `parse` one level deeper, unless that is too deep.
    fn nested(
        &mut self,
        input: ParseStream,
        parse: fn(&mut Self, ParseStream) -> Result<Formula>,
    ) -> Result<Formula> {
        if self.depth == MAX_DEPTH {
            return Err(input.error(format!("a formula can be nested at most {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let formula = parse(self, input);
        self.depth -= 1;
        formula
    }

    fn equivalence(&mut self, input: ParseStream) -> Result<Formula> {
        let mut formula = self.implication(input)?;
        // Rust reads `<->` as `<-` and `>`, and `macro_rules!` does not keep those joined.
        while input.peek(Token![<]) && input.peek2(Token![-]) {
            input.parse::<Token![<]>()?;
            input.parse::<Token![-]>()?;
            input.parse::<Token![>]>()?;
            formula = Formula::Iff(formula.into(), self.implication(input)?.into());
        }
        Ok(formula)
    }

    fn implication(&mut self, input: ParseStream) -> Result<Formula> {
        let premise = self.disjunction(input)?;
        if input.peek(Token![=>]) {
            return Err(input.error("write `->` for \"implies\""));
        }
        match input.parse::<Option<Token![->]>>()? {
            Some(_) => Ok(premise.not().or(self.nested(input, Self::implication)?)),
            None => Ok(premise),
        }
    }

    fn disjunction(&mut self, input: ParseStream) -> Result<Formula> {
        let mut formula = self.conjunction(input)?;
        while input.parse::<Option<Token![||]>>()?.is_some() {
            formula = formula.or(self.conjunction(input)?);
        }
        Ok(formula)
    }

    fn conjunction(&mut self, input: ParseStream) -> Result<Formula> {
        let mut formula = self.infix_temporal(input)?;
        while input.parse::<Option<Token![&&]>>()?.is_some() {
            formula = formula.and(self.infix_temporal(input)?);
        }
        Ok(formula)
    }

    fn infix_temporal(&mut self, input: ParseStream) -> Result<Formula> {
        let left = self.unary(input)?;
        if !input.peek(Ident::peek_any) {
            return Ok(left);
        }
        let word = input.call(Ident::parse_any)?;
        let name = word.to_string();
        if !INFIX_OPERATORS.contains(&name.as_str()) {
            let known = ["&&", "||", "->", "<->", "until", "unless", "release", "since"];
            return Err(words::unknown("operator", &word, &known));
        }
        let range = self.operator_range(&word, input)?;
        let right = self.nested(input, Self::infix_temporal)?;
        Ok(match name.as_str() {
            "until" | "U" if self.tense == Tense::PastAndDeadlines => {
                Formula::BoundedUntil(range, left.into(), right.into())
            }
            "until" | "U" => Formula::Until(left.into(), right.into()),
            "unless" | "W" => Formula::Unless(left.into(), right.into()),
            "release" | "R" => left.release(right),
            _ => Formula::Since(range, left.into(), right.into()),
        })
    }

    /// Parses a negation, a constant, parentheses, a prefix temporal operator or an atom.
    fn unary(&mut self, input: ParseStream) -> Result<Formula> {
        self.size.count_part(input)?;
        if input.parse::<Option<Token![!]>>()?.is_some() {
            return Ok(self.nested(input, Self::unary)?.not());
        }
        if let Some(constant) = input.parse::<Option<LitBool>>()? {
            return Ok(if constant.value { Formula::True } else { Formula::True.not() });
        }
        if input.peek(token::Paren) {
            let content;
            parenthesized!(content in input);
            let formula = self.nested(&content, Self::equivalence)?;
            tokens::expect_end(&content)?;
            return Ok(formula);
        }
        let Some((word, rest)) = input.cursor().ident().filter(|&(_, rest)| operand_follows(rest))
        else {
            return self.atom(input);
        };
        let name = word.to_string();
        // Up to three one-letter operators can be run together, as in `GF a`.
        let is_abbreviated = name.len() <= 3 && name.chars().all(|letter| "GFX".contains(letter));
        if !is_abbreviated && !PREFIX_OPERATORS.contains(&name.as_str()) {
            return match self.mistaken_operator(&word, rest) {
                Some(error) => Err(error),
                None => self.atom(input),
            };
        }
        input.call(Ident::parse_any)?;
        let range = self.operator_range(&word, input)?;
        let mut formula = self.nested(input, Self::unary)?;
        if is_abbreviated {
            for operator in name.rmatches(|_| true) {
                formula = self.apply_prefix(operator, range, formula);
            }
        } else {
            formula = self.apply_prefix(&name, range, formula);
        }
        Ok(formula)
    }

    /// The error for an unknown `word` that is evidently meant as a prefix operator, or `None` if
    /// it may be an event. `rest` is what follows the word.
    fn mistaken_operator(&self, word: &Ident, rest: Cursor) -> Option<Error> {
        if word == "not" {
            return Some(Error::new(word.span(), "write `!` for `not`"));
        }
        if word == "never" && self.tense == Tense::Future {
            return Some(Error::new(word.span(), "write `always(!event)` for `never`"));
        }
        let known = match self.tense {
            Tense::Future => &PREFIX_OPERATORS[..3],
            Tense::Past => &PREFIX_OPERATORS[3..],
            Tense::PastAndDeadlines => &PREFIX_OPERATORS,
        };
        rest.any_group().map(|_| words::unknown("operator", word, known))
    }

    /// Expresses the prefix `operator`, applied to `operand`, with the variants of [`Formula`].
    fn apply_prefix(&self, operator: &str, range: Range, operand: Formula) -> Formula {
        let has_deadline = self.tense == Tense::PastAndDeadlines;
        let within = |range, operand: Formula| {
            Formula::BoundedUntil(range, Formula::True.into(), operand.into())
        };
        let once = |operand: Formula| Formula::Since(range, Formula::True.into(), operand.into());
        match operator {
            "always" | "G" if has_deadline => within(range, operand.not()).not(),
            "eventually" | "F" if has_deadline => within(range, operand),
            "next" | "X" if has_deadline => within(Range::ADJACENT_STEP, operand),
            "always" | "G" => operand.always(),
            "eventually" | "F" => operand.eventually(),
            "next" | "X" => Formula::Next(operand.into()),
            "previously" => Formula::Previously(operand.into()),
            "once" => once(operand),
            _ => {
                debug_assert_eq!(operator, "historically");
                once(operand.not()).not()
            }
        }
    }

    /// Parses events, or a comparison of their latest value with a constant.
    fn atom(&mut self, input: ParseStream) -> Result<Formula> {
        const SHAPE: &str = "a comparison is an event, then `<`, `<=`, `==`, `!=`, `>=` or `>`, and then a constant, as in `x > 1 && x < 3`";
        if input.peek(syn::LitInt) || input.peek(syn::LitFloat) {
            return Err(input.error(format!("expected an event's name; {SHAPE}")));
        }
        let events = self.alphabet.parse_events(input)?;
        let relation_span = input.span();
        let Some(relation) = relation(input)? else {
            let is_minus = input.peek(Token![-]) && !input.peek(Token![->]);
            let is_arithmetic = is_minus || input.peek(Token![+]) || input.peek(Token![*]);
            let is_assignment = input.peek(Token![=]) && !input.peek(Token![=>]);
            if is_arithmetic || is_assignment {
                return Err(input.error(SHAPE));
            }
            return Ok(Formula::Events(events));
        };
        if self.tense == Tense::Future {
            let advice = "`ltl` and `discounted` see no values; compare them in `invariant(…)` or `violations(…)`";
            return Err(Error::new(relation_span, advice));
        }
        Ok(Formula::Compare(events, relation, constant(input, self.side_table)?))
    }

    /// Checks that the temporal operator `word` may be used in this tense, and parses its range. An
    /// operator that is written without a range gets [`Range::UNBOUNDED`].
    fn operator_range(&self, word: &Ident, input: ParseStream) -> Result<Range> {
        let is_among = |words: &[&str]| words.iter().any(|known| word == known);
        let refuse = |problem: &str| Err(Error::new(word.span(), format!("`{word}` {problem}")));
        let looks_back = is_among(&["previously", "once", "historically", "since"]);
        let is_single_step = is_among(&["previously", "next", "X"]);
        let has_range = input.peek(token::Bracket);
        match self.tense {
            Tense::Future if looks_back => {
                refuse("looks into the past; use it in `past(…)` or `violations(…)`")
            }
            Tense::Past if !looks_back => refuse(
                "looks into the future; use it in `ltl(…)`, or with a deadline in `invariant(…)`. A past formula is checked at every step already",
            ),
            _ if is_single_step && has_range => refuse("takes no range"),
            _ if looks_back && has_range => range(input),
            _ if looks_back || is_single_step => Ok(Range::UNBOUNDED),
            Tense::Future if has_range => {
                refuse("takes no range here; a deadline goes in `invariant(…)` or `violations(…)`")
            }
            Tense::Future => Ok(Range::UNBOUNDED),
            _ if is_among(&["always", "G", "eventually", "F", "until", "U"]) => {
                let range = if has_range { range(input)? } else { Range::UNBOUNDED };
                match range.to {
                    Some(_) => Ok(range),
                    None => refuse(
                        "has no end here; give it a range, as in `eventually[..=5s](ack)`, or use `ltl(…)` for a formula with no deadline. This one is checked at every step already",
                    ),
                }
            }
            _ => refuse(
                "is for `ltl(…)`; here the future has `eventually`, `always` and `until`, each with a range, and `next`",
            ),
        }
    }
}

/// Whether an operand or a range starts at `cursor`, so that the word before it is a prefix
/// operator and not an event of the same name.
fn operand_follows(mut cursor: Cursor) -> bool {
    if cursor.group(Delimiter::Bracket).is_some() {
        return true;
    }
    // An event may also be named like an infix operator. Operands and infix operators alternate, so
    // the number of such words tells `next release`, which is an operator and an event, from
    // `next release a`, which is an event, an operator and an event.
    let mut infix_words = 0;
    while let Some((word, rest)) = cursor.ident()
        && INFIX_OPERATORS.iter().any(|known| word == known)
    {
        cursor = rest;
        infix_words += 1;
    }
    let ends_with_operand = cursor.ident().is_some()
        || cursor.literal().is_some()
        || cursor.any_group().is_some()
        || cursor.punct().is_some_and(|(punct, _)| punct.as_char() == '!');
    ends_with_operand == (infix_words % 2 == 0)
}

/// Parses a comparison operator, if one comes next.
fn relation(input: ParseStream) -> Result<Option<Relation>> {
    let is_iff = input.peek(Token![<]) && input.peek2(Token![-]) && input.peek3(Token![>]);
    Ok(if is_iff {
        None
    } else if input.parse::<Option<Token![<=]>>()?.is_some() {
        Some(Relation::AtMost)
    } else if input.parse::<Option<Token![>=]>>()?.is_some() {
        Some(Relation::AtLeast)
    } else if input.parse::<Option<Token![==]>>()?.is_some() {
        Some(Relation::Equal)
    } else if input.parse::<Option<Token![!=]>>()?.is_some() {
        Some(Relation::Unequal)
    } else if input.parse::<Option<Token![<]>>()?.is_some() {
        Some(Relation::Less)
    } else if input.parse::<Option<Token![>]>>()?.is_some() {
        Some(Relation::Greater)
    } else {
        None
    })
}

/// Parses a literal number or the path of a `const`, either of which may have a minus sign.
fn constant(input: ParseStream, side_table: &mut SideTable) -> Result<Constant> {
    let span = input.span();
    let error = || {
        Error::new(span, "compare with a number that has no unit, or with the name of a `const`")
    };
    let minus = input.parse::<Option<Token![-]>>()?;
    let magnitude = if input.peek(Lit) {
        match input.parse()? {
            literal if Length::has_unit(&literal) => return Err(error()),
            // The suffix keeps the compiler from taking a large integer for an `i32`.
            Lit::Int(integer) => {
                Literal::i128_suffixed(integer.base10_parse()?).into_token_stream()
            }
            Lit::Float(float) => float.into_token_stream(),
            _ => return Err(error()),
        }
    } else {
        input.call(Path::parse_mod_style).map_err(|_| error())?.into_token_stream()
    };
    Ok(literal::constant(quote!((#minus #magnitude)), side_table))
}

/// Parses `[a..=b]`, `[a..b]` or `[a..]`, in each of which `a` may be left out.
fn range(input: ParseStream) -> Result<Range> {
    let content;
    let span = bracketed!(content in input).span.join();
    let start: Option<Length> =
        if content.peek(Token![..]) { None } else { Some(content.parse()?) };
    let is_inclusive = content.parse::<Option<Token![..=]>>()?.is_some();
    if !is_inclusive {
        content.parse::<Token![..]>().map_err(|_| {
            Error::new(span, "write a range as in `[0..=5]`, `[2..]` or `[0ms..=50ms]`")
        })?;
    }
    let end: Option<Length> =
        if is_inclusive || !content.is_empty() { Some(content.parse()?) } else { None };

    let bounds = || start.iter().chain(&end);
    let unit =
        if bounds().any(|bound| bound.unit == Unit::Time) { Unit::Time } else { Unit::Steps };
    // A plain 0 is the same in either unit.
    if let Some(bound) = bounds().find(|bound| bound.unit != unit && bound.amount != 0) {
        let advice = "one end of this range is a time, so give this one a unit too";
        return Err(Error::new(bound.span, advice));
    }

    let from = start.map_or(0, |start| start.amount);
    let mut to = None;
    if let Some(end) = end {
        to = end.amount.checked_sub(u64::from(!is_inclusive));
        if to.is_none_or(|last| last < from) {
            return Err(Error::new(span, "this range is empty"));
        }
    }
    tokens::expect_end(&content)?;
    Ok(Range { unit, from, to })
}
