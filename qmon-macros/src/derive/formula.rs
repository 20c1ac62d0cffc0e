//! Parses formulas. From the loosest to the tightest: `<->`, `->`, `||`, `&&`, the infix temporal
//! operators, and the prefix ones. `->` and the temporal operators group to the right.

use proc_macro2::{Delimiter, Literal};
use quote::quote;
use syn::buffer::Cursor;
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{
    Error, Ident, Lit, LitBool, LitStr, Path, Result, Token, bracketed, parenthesized, token,
};

use super::alphabet::Alphabet;
use super::length::Length;
use super::tokens::{self, Allowance};
use super::value_type::Unit;
use crate::logic::formula::{Constant, Formula, Range};
use crate::words;

/// Which way a property's formula looks.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tense {
    /// Ahead for ever.
    Future,
    Past,
    /// Back, and ahead up to a deadline.
    Both,
}

const MOST_PARTS: usize = 256;
const DEEPEST: usize = 64;
const PREFIX: [&str; 6] = ["always", "eventually", "next", "previously", "once", "historically"];
const INFIX: [&str; 7] = ["until", "U", "unless", "W", "release", "R", "since"];

pub(super) fn parse(input: ParseStream, alphabet: &mut Alphabet, tense: Tense) -> Result<Formula> {
    let ahead = input.fork();
    if let Ok(text) = ahead.parse::<LitStr>()
        && ahead.is_empty()
        && ["(", "->", "!"].iter().any(|operator| text.value().contains(operator))
    {
        return Err(Error::new(
            text.span(),
            "a string is one event's name; write the formula without quotes",
        ));
    }
    Parser { alphabet, tense, budget: Allowance::new("a formula", MOST_PARTS), depth: 0 }.iff(input)
}

struct Parser<'a> {
    alphabet: &'a mut Alphabet,
    tense: Tense,
    budget: Allowance,
    depth: usize,
}

fn infix_word(cursor: Cursor) -> Option<Cursor> {
    cursor.ident().filter(|(word, _)| INFIX.iter().any(|known| word == known)).map(|(_, rest)| rest)
}

/// Whether a word before `cursor` is a prefix operator, and not an event of that name.
fn operand_follows(mut cursor: Cursor) -> bool {
    if cursor.group(Delimiter::Bracket).is_some() {
        return true;
    }
    // Operands and infix operators alternate, so their number tells `next release` from
    // `next release a`.
    let mut words = 0;
    while let Some(rest) = infix_word(cursor) {
        (cursor, words) = (rest, words + 1);
    }
    let operand = cursor.ident().is_some()
        || cursor.literal().is_some()
        || cursor.any_group().is_some()
        || cursor.punct().is_some_and(|(punct, _)| punct.as_char() == '!');
    operand == (words % 2 == 0)
}

impl Parser<'_> {
    fn nested(
        &mut self,
        input: ParseStream,
        parse: fn(&mut Self, ParseStream) -> Result<Formula>,
    ) -> Result<Formula> {
        if self.depth == DEEPEST {
            return Err(input.error(format!("a formula can be nested at most {DEEPEST} deep")));
        }
        self.depth += 1;
        let formula = parse(self, input);
        self.depth -= 1;
        formula
    }

    fn iff(&mut self, input: ParseStream) -> Result<Formula> {
        let mut formula = self.implication(input)?;
        // Rust reads this as `<-` and `>`, and `macro_rules!` does not keep those joined.
        while input.peek(Token![<]) && input.peek2(Token![-]) {
            input.parse::<Token![<]>()?;
            input.parse::<Token![-]>()?;
            input.parse::<Token![>]>()?;
            formula = Formula::Iff(formula.into(), self.implication(input)?.into());
        }
        Ok(formula)
    }

    fn implication(&mut self, input: ParseStream) -> Result<Formula> {
        let mut formula = self.conjunction(input)?;
        while input.parse::<Option<Token![||]>>()?.is_some() {
            formula = formula.or(self.conjunction(input)?);
        }
        if input.peek(Token![=>]) {
            return Err(input.error("write `->` for \"implies\""));
        }
        match input.parse::<Option<Token![->]>>()? {
            Some(_) => Ok(formula.not().or(self.nested(input, Self::implication)?)),
            None => Ok(formula),
        }
    }

    fn conjunction(&mut self, input: ParseStream) -> Result<Formula> {
        let mut formula = self.temporal(input)?;
        while input.parse::<Option<Token![&&]>>()?.is_some() {
            formula = formula.and(self.temporal(input)?);
        }
        Ok(formula)
    }

    fn temporal(&mut self, input: ParseStream) -> Result<Formula> {
        let left = self.unary(input)?;
        if !input.peek(Ident::peek_any) {
            return Ok(left);
        }
        let word = input.call(Ident::parse_any)?;
        let name = word.to_string();
        if !INFIX.contains(&name.as_str()) {
            return Err(words::unknown(
                "operator",
                &word,
                &["&&", "||", "->", "<->", "until", "unless", "release", "since"],
            ));
        }
        let range = self.operator(&word, input)?;
        let right = self.nested(input, Self::temporal)?;
        Ok(match name.as_str() {
            "until" | "U" if self.tense == Tense::Both => {
                Formula::Within(range, left.into(), right.into())
            }
            "until" | "U" => Formula::Until(left.into(), right.into()),
            "unless" | "W" => Formula::Unless(left.into(), right.into()),
            "release" | "R" => left.release(right),
            _ => Formula::Since(range, left.into(), right.into()),
        })
    }

    fn unary(&mut self, input: ParseStream) -> Result<Formula> {
        self.budget.spend(input)?;
        if input.parse::<Option<Token![!]>>()?.is_some() {
            return Ok(self.nested(input, Self::unary)?.not());
        } else if let Some(constant) = input.parse::<Option<LitBool>>()? {
            return Ok(if constant.value { Formula::True } else { Formula::True.not() });
        } else if input.peek(token::Paren) {
            let content;
            parenthesized!(content in input);
            return tokens::whole(&content, self.nested(&content, Self::iff));
        }
        let Some((word, rest)) = input.cursor().ident().filter(|&(_, rest)| operand_follows(rest))
        else {
            return self.atom(input);
        };
        let name = word.to_string();
        let letters = name.len() <= 3 && name.chars().all(|letter| "GFX".contains(letter));
        if !letters && !PREFIX.contains(&name.as_str()) {
            let known = match self.tense {
                Tense::Future => &PREFIX[..3],
                Tense::Past => &PREFIX[3..],
                Tense::Both => &PREFIX,
            };
            return match (name.as_str(), rest.any_group()) {
                ("not", _) => Err(Error::new(word.span(), "write `!` for `not`")),
                ("never", _) if self.tense == Tense::Future => {
                    Err(Error::new(word.span(), "write `always(!event)` for `never`"))
                }
                (_, Some(_)) => Err(words::unknown("operator", &word, known)),
                (_, None) => self.atom(input),
            };
        }
        input.call(Ident::parse_any)?;
        let range = self.operator(&word, input)?;
        let (is_bounded, next) =
            (self.tense == Tense::Both, Range { timed: false, from: 1, to: Some(1) });
        let within =
            |range, operand: Formula| Formula::Within(range, Formula::True.into(), operand.into());
        let apply = |operand: Formula, operator: &str| match operator {
            "always" | "G" if is_bounded => within(range, operand.not()).not(),
            "eventually" | "F" if is_bounded => within(range, operand),
            "next" | "X" if is_bounded => within(next, operand),
            "always" | "G" => operand.always(),
            "eventually" | "F" => operand.eventually(),
            "next" | "X" => Formula::Next(operand.into()),
            "previously" => Formula::Previously(operand.into()),
            "once" => Formula::Since(range, Formula::True.into(), operand.into()),
            _ => Formula::Since(range, Formula::True.into(), operand.not().into()).not(),
        };
        let operand = self.nested(input, Self::unary)?;
        Ok(if letters {
            name.rmatches(|_| true).fold(operand, apply)
        } else {
            apply(operand, &name)
        })
    }

    /// Events, or a comparison of their latest value.
    fn atom(&mut self, input: ParseStream) -> Result<Formula> {
        let shape = "a comparison is an event, then `<`, `<=`, `==`, `!=`, `>=` or `>`, and then a constant, as in `x > 1 && x < 3`";
        if input.peek(syn::LitInt) || input.peek(syn::LitFloat) {
            return Err(input.error(format!("expected an event's name; {shape}")));
        }
        let (events, span) = (self.alphabet.events(input)?, input.span());
        let Some(relation) = relation(input)? else {
            let is_minus = input.peek(Token![-]) && !input.peek(Token![->]);
            let is_sum = is_minus || input.peek(Token![+]) || input.peek(Token![*]);
            let is_equals = input.peek(Token![=]) && !input.peek(Token![=>]);
            return if is_sum || is_equals {
                Err(input.error(shape))
            } else {
                Ok(Formula::Events(events))
            };
        };
        if self.tense == Tense::Future {
            let advice = "`ltl` and `discounted` see no values; compare them in `invariant(…)` or `violations(…)`";
            return Err(Error::new(span, advice));
        }
        Ok(Formula::Compare(events, relation, constant(input)?))
    }

    /// Checks the tense of the operator `word`, and parses its range.
    fn operator(&self, word: &Ident, input: ParseStream) -> Result<Range> {
        let is = |words: &[&str]| words.iter().any(|known| word == known);
        let (looks_back, has_range) =
            (is(&["once", "historically", "since"]), input.peek(token::Bracket));
        let (is_step, whole) =
            (is(&["previously", "next", "X"]), Range { timed: false, from: 0, to: None });
        let endless = "has no end here; give it a range, as in `eventually[..=5s](ack)`, or use `ltl(…)` for a formula with no deadline. This one is checked at every step already";
        let problem = match (looks_back || word == "previously", self.tense) {
            (true, Tense::Future) => "looks into the past; use it in `past(…)` or `violations(…)`",
            (false, Tense::Past) => {
                "looks into the future; use it in `ltl(…)`, or with a deadline in `invariant(…)`. A past formula is checked at every step already"
            }
            _ if is_step && has_range => "takes no range",
            _ if looks_back && has_range => return range(input),
            (false, Tense::Future) if has_range => {
                "takes no range here; a deadline goes in `invariant(…)` or `violations(…)`"
            }
            (false, Tense::Both) if is(&["always", "G", "eventually", "F", "until", "U"]) => {
                match has_range.then(|| range(input)).transpose()?.filter(|it| it.to.is_some()) {
                    Some(range) => return Ok(range),
                    None => endless,
                }
            }
            (false, Tense::Both) if !is_step => {
                "is for `ltl(…)`; here the future has `eventually`, `always` and `until`, each with a range, and `next`"
            }
            _ => return Ok(whole),
        };
        Err(Error::new(word.span(), format!("`{word}` {problem}")))
    }
}

/// The name of the comparison that comes next, if one does.
fn relation(input: ParseStream) -> Result<Option<&'static str>> {
    macro_rules! first_of {
        ($([$token:tt] $name:literal),*) => {$(
            if input.parse::<Option<Token![$token]>>()?.is_some() {
                return Ok(Some($name));
            }
        )*};
    }
    if !(input.peek(Token![<]) && input.peek2(Token![-]) && input.peek3(Token![>])) {
        first_of!([<=] "AtMost", [>=] "AtLeast", [==] "Equal", [!=] "Unequal", [<] "Less", [>] "Greater");
    }
    Ok(None)
}

/// A literal, or the path of a `const`, perhaps with a minus sign.
fn constant(input: ParseStream) -> Result<Constant> {
    let (span, minus) = (input.span(), input.parse::<Option<Token![-]>>()?);
    let advice = "compare with a number that has no unit, or with the name of a `const`";
    let number = match input.peek(Lit).then(|| input.parse()).transpose()? {
        Some(literal) if Length::has_unit(&literal) => return Err(Error::new(span, advice)),
        Some(Lit::Int(integer)) => {
            let integer = Literal::i128_suffixed(integer.base10_parse()?);
            quote!(#integer)
        }
        Some(Lit::Float(float)) => quote!(#float),
        Some(_) => return Err(Error::new(span, advice)),
        None => {
            let path = input.call(Path::parse_mod_style).map_err(|_| Error::new(span, advice))?;
            quote!(#path)
        }
    };
    Ok(Constant(quote!((#minus #number))))
}

/// `[a..=b]`, `[a..b]` or `[a..]`, where `a` may be left out.
fn range(input: ParseStream) -> Result<Range> {
    let content;
    let span = bracketed!(content in input).span.join();
    let from: Option<Length> = (!content.peek(Token![..])).then(|| content.parse()).transpose()?;
    let included = content.parse::<Option<Token![..=]>>()?.is_some();
    if !included {
        content.parse::<Token![..]>().map_err(|_| {
            Error::new(span, "write a range as in `[0..=5]`, `[2..]` or `[0ms..=50ms]`")
        })?;
    }
    let to: Option<Length> =
        (included || !content.is_empty()).then(|| content.parse()).transpose()?;
    let timed = from.iter().chain(&to).any(|end| end.unit == Unit::Time);
    if let Some(end) =
        from.iter().chain(&to).find(|end| timed && end.unit == Unit::Steps && end.amount != 0)
    {
        return Err(Error::new(
            end.span,
            "one end of this range is a time, so give this one a unit too",
        ));
    }
    let from = from.map_or(0, |from| from.amount);
    let last =
        |to: Length| to.amount.checked_sub(u64::from(!included)).filter(|&last| last >= from);
    let to =
        to.map(|to| last(to).ok_or_else(|| Error::new(span, "this range is empty"))).transpose()?;
    tokens::whole(&content, Ok(Range { timed, from, to }))
}
