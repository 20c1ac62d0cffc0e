//! A machine's tests, updates and outputs.

use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::parse::discouraged::Speculative;
use syn::{Error, Ident, LitBool, LitInt, Result, Token, braced, parenthesized, token};

use crate::derive::tokens::{self, Allowance};
use crate::words;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operator {
    Add,
    Sub,
    Mul,
    Div,
}

#[derive(Clone, PartialEq)]
pub(super) enum Term {
    Constant(i64),
    Register(usize),
    Value,
    Infinity,
    Binary(Operator, Box<Term>, Box<Term>),
}

#[derive(Clone, PartialEq)]
pub(super) enum Guard {
    Always,
    AtLeast(Term, Term),
    Not(Box<Guard>),
    And(Box<Guard>, Box<Guard>),
}

#[derive(Clone)]
pub(super) struct Update {
    pub(super) register: usize,
    pub(super) term: Term,
}

/// Something with the tokens that it came from.
#[derive(Clone)]
pub(super) struct Spanned<T> {
    pub(super) node: T,
    pub(super) tokens: TokenStream,
}

impl Term {
    fn binary(operator: Operator, a: Term, b: Term) -> Term {
        Term::Binary(operator, Box::new(a), Box::new(b))
    }

    pub(super) fn reads_value(&self) -> bool {
        match self {
            Term::Binary(_, a, b) => a.reads_value() || b.reads_value(),
            term => *term == Term::Value,
        }
    }
}

impl Guard {
    fn not(self) -> Guard {
        Guard::Not(Box::new(self))
    }

    fn and(self, other: Guard) -> Guard {
        Guard::And(Box::new(self), Box::new(other))
    }

    /// The two sides of each comparison.
    pub(super) fn comparisons(&self) -> Vec<(&Term, &Term)> {
        match self {
            Guard::Always => Vec::new(),
            Guard::AtLeast(a, b) => vec![(a, b)],
            Guard::Not(inner) => inner.comparisons(),
            Guard::And(a, b) => [a.comparisons(), b.comparisons()].concat(),
        }
    }
}

pub(super) fn is_reserved(name: &Ident) -> bool {
    name == "value" || name == "inf"
}

/// What an expression may use.
pub(super) struct Scope<'a> {
    registers: &'a [Ident],
    is_output: bool,
}

impl<'a> Scope<'a> {
    pub(super) fn edge(registers: &'a [Ident]) -> Self {
        Scope { registers, is_output: false }
    }

    pub(super) fn output(registers: &'a [Ident]) -> Self {
        Scope { registers, is_output: true }
    }

    pub(super) fn spanned<T>(
        &self,
        input: ParseStream,
        parse: fn(&Self, ParseStream, &Allowance) -> Result<T>,
    ) -> Result<Spanned<T>> {
        let start = input.cursor();
        let node = parse(self, input, &Allowance::new("an expression", 128))?;
        Ok(Spanned { node, tokens: tokens::between(start, input.cursor()) })
    }

    fn register(&self, name: &Ident) -> Result<usize> {
        self.registers.iter().position(|known| known == name).ok_or_else(|| match self.registers {
            [] => Error::new(
                name.span(),
                format!("unknown register `{name}`; declare it first, with `registers({name})`"),
            ),
            known => words::unknown(
                "register",
                name,
                &known.iter().map(Ident::to_string).collect::<Vec<_>>(),
            ),
        })
    }

    fn atom(&self, input: ParseStream, budget: &Allowance) -> Result<Term> {
        budget.spend(input)?;
        if input.parse::<Option<Token![-]>>()?.is_some() {
            return Ok(match self.atom(input, budget)? {
                Term::Constant(constant) if constant != i64::MIN => Term::Constant(-constant),
                term => Term::binary(Operator::Sub, Term::Constant(0), term),
            });
        } else if input.peek(LitInt) {
            let literal: LitInt = input.parse()?;
            let constant = literal.base10_parse().ok().filter(|_| literal.suffix().is_empty());
            return constant
                .map(Term::Constant)
                .ok_or_else(|| Error::new(literal.span(), "a constant is a plain `i64`"));
        } else if input.peek(token::Paren) {
            let content;
            parenthesized!(content in input);
            return tokens::whole(&content, self.term(&content, budget));
        }
        let name = input
            .call(Ident::parse_any)
            .map_err(|error| Error::new(error.span(), "expected a register or a number"))?;
        match (name.to_string().as_str(), self.is_output) {
            ("value", false) => Ok(Term::Value),
            ("inf", true) => Ok(Term::Infinity),
            ("value", true) => Err(Error::new(
                name.span(),
                "an output cannot read `value`; store it in a register",
            )),
            ("inf", false) => Err(Error::new(name.span(), "`inf` can only be an output")),
            _ => self.register(&name).map(Term::Register),
        }
    }

    fn product(&self, input: ParseStream, budget: &Allowance) -> Result<Term> {
        let mut term = self.atom(input, budget)?;
        loop {
            let operator = if input.parse::<Option<Token![*]>>()?.is_some() {
                Operator::Mul
            } else if input.peek(Token![/]) && !self.is_output {
                return Err(input.error("only an output can divide"));
            } else if input.parse::<Option<Token![/]>>()?.is_some() {
                Operator::Div
            } else {
                return Ok(term);
            };
            term = Term::binary(operator, term, self.atom(input, budget)?);
        }
    }

    pub(super) fn term(&self, input: ParseStream, budget: &Allowance) -> Result<Term> {
        let mut term = self.product(input, budget)?;
        loop {
            let operator = if input.parse::<Option<Token![+]>>()?.is_some() {
                Operator::Add
            } else if input.parse::<Option<Token![-]>>()?.is_some() {
                Operator::Sub
            } else {
                return Ok(term);
            };
            term = Term::binary(operator, term, self.product(input, budget)?);
        }
    }

    fn comparison(&self, input: ParseStream, budget: &Allowance) -> Result<Guard> {
        budget.spend(input)?;
        if input.parse::<Option<Token![!]>>()?.is_some() {
            return Ok(self.comparison(input, budget)?.not());
        } else if let Some(constant) = input.parse::<Option<LitBool>>()? {
            return Ok(if constant.value { Guard::Always } else { Guard::Always.not() });
        } else if input.peek(token::Paren) {
            // Parentheses hold a test, unless an operator shows that they held a term.
            let (fork, content);
            fork = input.fork();
            parenthesized!(content in fork);
            if fork.is_empty()
                || fork.peek(Token![&&])
                || fork.peek(Token![||])
                || fork.peek(Token![=>])
            {
                input.advance_to(&fork);
                return tokens::whole(&content, self.guard(&content, budget));
            }
            content.parse::<TokenStream>()?;
        }
        let a = self.term(input, budget)?;
        let operator: syn::BinOp =
            input.parse().map_err(|error| Error::new(error.span(), EXPECTED))?;
        let b = self.term(input, budget)?;
        let (at_least, at_most) = (Guard::AtLeast(a.clone(), b.clone()), Guard::AtLeast(b, a));
        match operator {
            syn::BinOp::Ge(_) => Ok(at_least),
            syn::BinOp::Le(_) => Ok(at_most),
            syn::BinOp::Lt(_) => Ok(at_least.not()),
            syn::BinOp::Gt(_) => Ok(at_most.not()),
            syn::BinOp::Eq(_) => Ok(at_least.and(at_most)),
            syn::BinOp::Ne(_) => Ok(at_least.and(at_most).not()),
            _ => Err(Error::new_spanned(operator, EXPECTED)),
        }
    }

    fn conjunction(&self, input: ParseStream, budget: &Allowance) -> Result<Guard> {
        let mut guard = self.comparison(input, budget)?;
        while input.parse::<Option<Token![&&]>>()?.is_some() {
            guard = guard.and(self.comparison(input, budget)?);
        }
        Ok(guard)
    }

    fn guard(&self, input: ParseStream, budget: &Allowance) -> Result<Guard> {
        let mut guard = self.conjunction(input, budget)?;
        while input.parse::<Option<Token![||]>>()?.is_some() {
            guard = guard.not().and(self.conjunction(input, budget)?.not()).not();
        }
        Ok(guard)
    }

    /// `if test`, or nothing.
    pub(super) fn optional_guard(&self, input: ParseStream) -> Result<Spanned<Guard>> {
        match input.parse::<Option<Token![if]>>()? {
            Some(_) => self.spanned(input, Scope::guard),
            None => Ok(Spanned { node: Guard::Always, tokens: TokenStream::new() }),
        }
    }

    fn update(&self, input: ParseStream, budget: &Allowance) -> Result<Update> {
        let register = self.register(&input.call(Ident::parse_any)?)?;
        let operator = if input.parse::<Option<Token![+=]>>()?.is_some() {
            Some(Operator::Add)
        } else if input.parse::<Option<Token![-=]>>()?.is_some() {
            Some(Operator::Sub)
        } else if input.parse::<Option<Token![*=]>>()?.is_some() {
            Some(Operator::Mul)
        } else {
            input
                .parse::<Token![=]>()
                .map_err(|error| Error::new(error.span(), "expected `=`, `+=`, `-=` or `*=`"))?;
            None
        };
        let term = self.term(input, budget)?;
        let term = operator
            .into_iter()
            .fold(term, |term, operator| Term::binary(operator, Term::Register(register), term));
        Ok(Update { register, term })
    }

    /// `{ update; update }`, or nothing.
    pub(super) fn updates(&self, input: ParseStream) -> Result<Vec<Spanned<Update>>> {
        let mut updates = Vec::new();
        if input.peek(token::Brace) {
            let content;
            braced!(content in input);
            while !content.is_empty() {
                updates.push(self.spanned(&content, Scope::update)?);
                if !content.is_empty() {
                    content.parse::<Token![;]>()?;
                }
            }
        }
        Ok(updates)
    }
}

const EXPECTED: &str = "expected a comparison: `>=`, `>`, `<=`, `<`, `==` or `!=`";
