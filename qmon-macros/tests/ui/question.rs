#[qmon::emit(ok = done)]
fn convert(text: &str) -> Result<u8, ()> {
    let number: u8 = text.parse::<u8>()?;
    Ok(number)
}

fn main() {}
