#[qmon::emit(req, ok = ack)]
fn broken() -> Result<u8, ()> {
    let x = ;
    Ok(x)
}

fn main() {
    let _ = broken();
}
