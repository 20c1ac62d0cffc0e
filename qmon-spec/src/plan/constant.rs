//! Constants that the user writes, and the handles that stand for Rust code and source locations.

/// A handle to Rust code in the [`SideTable`](crate::SideTable): an expression, a type or a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodeId(pub(crate) usize);

/// A handle to a source location in the [`SideTable`](crate::SideTable).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SpanId(pub(crate) usize);

/// A value that stays the same while a monitor runs: a threshold, a weight, or the right side of a
/// comparison.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constant {
    /// A literal with a unit of time, such as `50ms`, in nanoseconds.
    Nanoseconds(u64),
    /// A literal number, which may have a minus sign.
    ///
    /// Nothing has checked that it fits the type that is needed: a `u64` field may have the
    /// threshold `-1`. The derive leaves that to the compiler, whose error then points at `code`.
    Literal {
        /// The number.
        value: LiteralValue,
        /// A Rust expression for the number.
        code: CodeId,
    },
    /// Any other expression, such as the name of a `const`. Only the compiler can evaluate it.
    Expression(CodeId),
}

/// The value of a literal number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LiteralValue {
    /// A whole number.
    Integer(i128),
    /// A floating-point number.
    Float(f64),
}
