//! Whether a value's syntax shows it to be a float. Sites are registered before types are known.

use syn::{BinOp, Expr, ExprLit, Lit, Signature};

use super::parameters::{self, Kind};

pub(super) fn is_float(expr: &Expr, signature: Option<&Signature>) -> bool {
    let inner = |expr| is_float(expr, signature);
    match expr {
        Expr::Lit(ExprLit { lit, .. }) => {
            matches!(lit, Lit::Float(_)) || lit.suffix().starts_with('f')
        }
        Expr::Cast(cast) => parameters::kind_of(&cast.ty) == Kind::Float,
        Expr::Group(it) => inner(&it.expr),
        Expr::Paren(it) => inner(&it.expr),
        Expr::Reference(it) => inner(&it.expr),
        Expr::Unary(it) => inner(&it.expr),
        Expr::Binary(it) => {
            matches!(it.op, BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_))
                && (inner(&it.left) || inner(&it.right))
        }
        Expr::MethodCall(call) => call.method == "as_secs_f64" || call.method == "as_secs_f32",
        Expr::Call(call) => inner(&call.func),
        // For `ok_value` and `exit_value`. Its parameter may hide one of the function's.
        Expr::Closure(closure) => is_float(&closure.body, None),
        Expr::Path(path) => match Vec::from_iter(path.path.segments.iter().map(|it| &it.ident))[..]
        {
            [name] => signature.is_some_and(|it| parameters::kind(it, name) == Kind::Float),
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
