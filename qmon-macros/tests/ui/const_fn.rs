#[qmon::emit(req)]
const fn one() -> u8 {
    1
}

fn main() {
    one();
}
