//! A recursive-descent parser for a machine's guards, updates and outputs.

use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::parse::discouraged::Speculative;
use syn::{BinOp, Error, Ident, LitBool, LitInt, Result, Token, braced, parenthesized, token};

use crate::ast::WithTokens;
use crate::parse::tokens::{self, SizeLimit};
use crate::plan::{Arithmetic, Guard, MachineTerm, Update};
use crate::words;

const MAX_PARTS: usize = 128;

/// Whether `name` has a meaning of its own in an expression, and so cannot name a register.
pub(super) fn is_reserved(name: &Ident) -> bool {
    name == "value" || name == "inf"
}

/// Parses the term of an output.
pub(super) fn output(input: ParseStream, registers: &[Ident]) -> Result<WithTokens<MachineTerm>> {
    ExpressionParser::new(registers, Position::Output).with_tokens(input, ExpressionParser::sum)
}

/// Parses `if test`, or nothing for a guard that always holds.
pub(super) fn optional_guard(input: ParseStream, registers: &[Ident]) -> Result<WithTokens<Guard>> {
    if input.parse::<Option<Token![if]>>()?.is_none() {
        return Ok(WithTokens { node: Guard::Always, tokens: TokenStream::new() });
    }
    ExpressionParser::new(registers, Position::Edge)
        .with_tokens(input, ExpressionParser::disjunction)
}

/// Parses `{ update; update; … }`, or nothing for no updates.
pub(super) fn optional_updates(
    input: ParseStream,
    registers: &[Ident],
) -> Result<Vec<WithTokens<Update>>> {
    let mut updates = Vec::new();
    if input.peek(token::Brace) {
        let content;
        braced!(content in input);
        while !content.is_empty() {
            let parser = ExpressionParser::new(registers, Position::Edge);
            updates.push(parser.with_tokens(&content, ExpressionParser::update)?);
            if !content.is_empty() {
                content.parse::<Token![;]>()?;
            }
        }
    }
    Ok(updates)
}

/// Where in a machine an expression stands.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    /// In a guard or an update, which may use `value`.
    Edge,
    /// In an output, which may use `inf` and division.
    Output,
}

/// The state of parsing one expression. There is a method for each level of precedence.
struct ExpressionParser<'a> {
    registers: &'a [Ident],
    position: Position,
    size: SizeLimit,
}

impl<'a> ExpressionParser<'a> {
    fn new(registers: &'a [Ident], position: Position) -> Self {
        ExpressionParser { registers, position, size: SizeLimit::new("an expression", MAX_PARTS) }
    }

    /// Runs `parse`, and keeps the tokens that it has consumed.
    fn with_tokens<T>(
        mut self,
        input: ParseStream,
        parse: fn(&mut Self, ParseStream) -> Result<T>,
    ) -> Result<WithTokens<T>> {
        let start = input.cursor();
        let node = parse(&mut self, input)?;
        Ok(WithTokens { node, tokens: tokens::between(start, input.cursor()) })
    }

    /// The index of the register called `name`.
    fn register(&self, name: &Ident) -> Result<usize> {
        if let Some(index) = self.registers.iter().position(|known| known == name) {
            return Ok(index);
        }
        if self.registers.is_empty() {
            let advice = format!("declare it first, with `registers({name})`");
            return Err(Error::new(name.span(), format!("unknown register `{name}`; {advice}")));
        }
        let known: Vec<_> = self.registers.iter().map(Ident::to_string).collect();
        Err(words::unknown("register", name, &known))
    }

    /// Parses a negation, a literal, parentheses or a name.
    fn factor(&mut self, input: ParseStream) -> Result<MachineTerm> {
        self.size.count_part(input)?;
        if input.parse::<Option<Token![-]>>()?.is_some() {
            return Ok(match self.factor(input)? {
                MachineTerm::Constant(number) if number != i64::MIN => {
                    MachineTerm::Constant(-number)
                }
                term => MachineTerm::binary(Arithmetic::Sub, MachineTerm::Constant(0), term),
            });
        }
        if input.peek(LitInt) {
            let literal: LitInt = input.parse()?;
            return match literal.base10_parse() {
                Ok(number) if literal.suffix().is_empty() => Ok(MachineTerm::Constant(number)),
                _ => Err(Error::new(literal.span(), "a constant is a plain `i64`")),
            };
        }
        if input.peek(token::Paren) {
            let content;
            parenthesized!(content in input);
            let term = self.sum(&content)?;
            tokens::expect_end(&content)?;
            return Ok(term);
        }
        let name = input
            .call(Ident::parse_any)
            .map_err(|error| Error::new(error.span(), "expected a register or a number"))?;
        let refuse = |message| Err(Error::new(name.span(), message));
        match (name.to_string().as_str(), self.position) {
            ("value", Position::Edge) => Ok(MachineTerm::Value),
            ("value", Position::Output) => {
                refuse("an output cannot read `value`; store it in a register")
            }
            ("inf", Position::Edge) => refuse("`inf` can only be an output"),
            ("inf", Position::Output) => Ok(MachineTerm::Infinity),
            _ => self.register(&name).map(MachineTerm::Register),
        }
    }

    fn product(&mut self, input: ParseStream) -> Result<MachineTerm> {
        let mut term = self.factor(input)?;
        loop {
            let operator = if input.parse::<Option<Token![*]>>()?.is_some() {
                Arithmetic::Mul
            } else if input.peek(Token![/]) && self.position != Position::Output {
                return Err(input.error("only an output can divide"));
            } else if input.parse::<Option<Token![/]>>()?.is_some() {
                Arithmetic::Div
            } else {
                return Ok(term);
            };
            term = MachineTerm::binary(operator, term, self.factor(input)?);
        }
    }

    fn sum(&mut self, input: ParseStream) -> Result<MachineTerm> {
        let mut term = self.product(input)?;
        loop {
            let operator = if input.parse::<Option<Token![+]>>()?.is_some() {
                Arithmetic::Add
            } else if input.parse::<Option<Token![-]>>()?.is_some() {
                Arithmetic::Sub
            } else {
                return Ok(term);
            };
            term = MachineTerm::binary(operator, term, self.product(input)?);
        }
    }

    /// Parses a negation, `true`, `false`, a test in parentheses or a comparison.
    fn test(&mut self, input: ParseStream) -> Result<Guard> {
        self.size.count_part(input)?;
        if input.parse::<Option<Token![!]>>()?.is_some() {
            return Ok(self.test(input)?.not());
        }
        if let Some(constant) = input.parse::<Option<LitBool>>()? {
            return Ok(if constant.value { Guard::Always } else { Guard::Always.not() });
        }
        if input.peek(token::Paren) {
            // Parentheses hold a test, unless the operator after them shows that they hold a term.
            let ahead = input.fork();
            let content;
            parenthesized!(content in ahead);
            if ahead.is_empty()
                || ahead.peek(Token![&&])
                || ahead.peek(Token![||])
                || ahead.peek(Token![=>])
            {
                input.advance_to(&ahead);
                let guard = self.disjunction(&content)?;
                tokens::expect_end(&content)?;
                return Ok(guard);
            }
            // `syn` reports tokens that are left in a dropped buffer as unexpected.
            content.parse::<TokenStream>()?;
        }
        self.comparison(input)
    }

    fn comparison(&mut self, input: ParseStream) -> Result<Guard> {
        const EXPECTED: &str = "expected a comparison: `>=`, `>`, `<=`, `<`, `==` or `!=`";
        let left = self.sum(input)?;
        let operator: BinOp = input.parse().map_err(|error| Error::new(error.span(), EXPECTED))?;
        let right = self.sum(input)?;
        let at_least = Guard::AtLeast(left.clone(), right.clone());
        let at_most = Guard::AtLeast(right, left);
        match operator {
            BinOp::Ge(_) => Ok(at_least),
            BinOp::Le(_) => Ok(at_most),
            BinOp::Lt(_) => Ok(at_least.not()),
            BinOp::Gt(_) => Ok(at_most.not()),
            BinOp::Eq(_) => Ok(at_least.and(at_most)),
            BinOp::Ne(_) => Ok(at_least.and(at_most).not()),
            _ => Err(Error::new_spanned(operator, EXPECTED)),
        }
    }

    fn conjunction(&mut self, input: ParseStream) -> Result<Guard> {
        let mut guard = self.test(input)?;
        while input.parse::<Option<Token![&&]>>()?.is_some() {
            guard = guard.and(self.test(input)?);
        }
        Ok(guard)
    }

    fn disjunction(&mut self, input: ParseStream) -> Result<Guard> {
        let mut guard = self.conjunction(input)?;
        while input.parse::<Option<Token![||]>>()?.is_some() {
            guard = guard.not().and(self.conjunction(input)?.not()).not();
        }
        Ok(guard)
    }

    /// Parses `register = term`, or a compound assignment with `+=`, `-=` or `*=`.
    fn update(&mut self, input: ParseStream) -> Result<Update> {
        let register = self.register(&input.call(Ident::parse_any)?)?;
        let compound = if input.parse::<Option<Token![+=]>>()?.is_some() {
            Some(Arithmetic::Add)
        } else if input.parse::<Option<Token![-=]>>()?.is_some() {
            Some(Arithmetic::Sub)
        } else if input.parse::<Option<Token![*=]>>()?.is_some() {
            Some(Arithmetic::Mul)
        } else {
            input
                .parse::<Token![=]>()
                .map_err(|error| Error::new(error.span(), "expected `=`, `+=`, `-=` or `*=`"))?;
            None
        };
        let mut term = self.sum(input)?;
        if let Some(operator) = compound {
            term = MachineTerm::binary(operator, MachineTerm::Register(register), term);
        }
        Ok(Update { register, term })
    }
}
