#[qmon::emit(req, ok = ack)]
fn find() -> Option<u8> {
    None
}

fn main() {
    find();
}
