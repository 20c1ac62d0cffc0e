//! Guesses from a value's syntax whether it is a float, since sites are registered before types are
//! known.
//!
//! A site that is known to give floats lets `watch` refuse an integer field at once.

use syn::{BinOp, Expr, ExprLit, Lit, Signature};

use super::parameters::{self, TypeKind};

/// Whether `expr` is plainly a float. False means only that the syntax does not show it.
/// `signature` gives the types of the parameters that the expression may name.
pub(super) fn is_float(expr: &Expr, signature: Option<&Signature>) -> bool {
    let is_inner_float = |expr| is_float(expr, signature);
    match expr {
        Expr::Lit(ExprLit { lit, .. }) => {
            matches!(lit, Lit::Float(_)) || lit.suffix().starts_with('f')
        }
        Expr::Cast(cast) => parameters::kind_of(&cast.ty) == TypeKind::Float,
        Expr::Group(group) => is_inner_float(&group.expr),
        Expr::Paren(paren) => is_inner_float(&paren.expr),
        Expr::Reference(reference) => is_inner_float(&reference.expr),
        Expr::Unary(unary) => is_inner_float(&unary.expr),
        Expr::Binary(binary) => {
            matches!(binary.op, BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_))
                && (is_inner_float(&binary.left) || is_inner_float(&binary.right))
        }
        Expr::MethodCall(call) => call.method == "as_secs_f64" || call.method == "as_secs_f32",
        Expr::Call(call) => is_inner_float(&call.func),
        // This is an `ok_value` or an `exit_value`. Its parameter may shadow one of the function's.
        Expr::Closure(closure) => is_float(&closure.body, None),
        Expr::Path(path) => match Vec::from_iter(path.path.segments.iter().map(|it| &it.ident))[..]
        {
            [name] => signature.is_some_and(|it| parameters::kind(it, name) == TypeKind::Float),
            [ty, item] => {
                (ty == "f64" || ty == "f32")
                    && ["from", "NAN", "INFINITY", "NEG_INFINITY", "MAX", "MIN"]
                        .iter()
                        .any(|it| item == it)
            }
            _ => false,
        },
        _ => false,
    }
}
