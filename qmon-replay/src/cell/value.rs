//! Values.

use qmon_core::event::value::Reading;

use super::number::{Marks, Scale};
use super::text::Decoder;
use crate::fault::quoted;

/// With `whole`, an integer field reads it.
#[inline]
pub fn read(
    cell: &[u8],
    whole: bool,
    marks: &mut Marks,
    decoder: &mut Decoder,
) -> Result<Reading, String> {
    if cell.is_empty() {
        return Ok(Reading::None);
    }
    match marks.plain(cell).and_then(|number| number.reading(whole)) {
        Some(reading) => Ok(reading),
        None => decoder.text(cell)?.map_or(Ok(Reading::None), |text| of_text(&text, whole, marks)),
    }
}

fn of_text(text: &str, whole: bool, file: &mut Marks) -> Result<Reading, String> {
    // As a key or a label, this could be a name.
    if text == "NA" {
        return Ok(Reading::None);
    }
    // Where a value must be whole, `1.000` could well be a thousand: the format's hint does not count.
    let mut marks = Marks { likely: file.likely.filter(|_| !whole), ..*file };
    let number = marks.parse(text)?;
    file.known = marks.known;
    let integer = number.and_then(|number| number.times(Scale::ONE)).filter(|&(_, exact)| exact);
    let float = || number.map_or_else(|| text.parse().ok(), |_| marks.float(text));
    match integer.filter(|&(it, _)| it != 0 || float() == Some(0.0)).map(|(it, _)| it.try_into()) {
        Some(Ok(integer)) => Ok(Reading::Integer(integer)),
        _ if whole => Err(format!("the value {} is not a whole number of 64 bits", quoted(text))),
        _ => float()
            .map(Reading::Float)
            .ok_or_else(|| format!("the value {} is not a number", quoted(text))),
    }
}
