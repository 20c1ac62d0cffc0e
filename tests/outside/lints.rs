//! Each function passes these lints without its attribute.

#![deny(warnings, clippy::all)]
#![forbid(clippy::used_underscore_binding)]

use qmon::emit;

macro_rules! unknown {
    () => {};
}

#[derive(Copy)]
pub struct Id;

impl Clone for Id {
    #[emit(cloned)]
    fn clone(&self) -> Id {
        *self
    }
}

#[deny(clippy::implicit_return)]
#[allow(clippy::needless_return)]
#[emit(ok = done)]
pub fn explicit(number: u8) -> Result<u8, Id> {
    return Ok(number);
}

pub type Outcome<T> = Result<T, Id>;

#[emit(req, abort = done)]
pub async fn nearly_complex() -> Outcome<Result<(Vec<u8>, Vec<u8>), (Vec<u8>, Vec<u8>)>> {
    Err(Id)
}

#[expect(unused_variables)]
#[emit(ok = done)]
pub fn expected_of_the_function(later: u8, _ignored: u8) -> Outcome<()> {
    unknown!();
    Ok(())
}

#[emit(ok = done)]
pub fn expected_of_parameters(
    #[expect(unused_variables)] later: u8,
    #[expect(unused_mut)] mut same: u8,
    #[allow(unused_variables)] (part, _): (u8, u8),
) -> Outcome<u8> {
    unknown!();
    Ok(same)
}

#[emit(ok = done)]
pub fn braces() -> Outcome<u8> {
    let number = { explicit(1) }?;
    Ok(number + 1)
}
