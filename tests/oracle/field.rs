//! A field's declaration, read from the same text that the derive gets.

use std::rc::Rc;

use super::formula::Formula;

/// A monitor whose declarations can be read.
pub trait Declared: qmon::Monitor {
    /// Each field's name, type and attribute.
    const FIELDS: &[(&str, &str, &str)];
}

/// Declares a monitor. Its alphabet has at least the events of the generated traces.
macro_rules! monitor {
    ($name:ident { $($field:ident: $type:tt = [$($attribute:tt)*],)* }) => {
        #[derive(qmon::Monitor)]
        #[monitor(events(req, ack, fail, put, end), by(part))]
        pub struct $name {
            $(#[monitor($($attribute)*)] $field: qmon::Verdict<$type>,)*
        }

        impl $crate::oracle::field::Declared for $name {
            const FIELDS: &[(&str, &str, &str)] =
                &[$((stringify!($field), stringify!($type), stringify!($($attribute)*))),*];
        }
    };
}
pub(crate) use monitor;

/// A length in steps, or in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Length {
    Steps(u64),
    Time(u64),
}

impl Length {
    pub fn of(text: &str) -> Length {
        match text.strip_suffix("ns") {
            Some(nanos) => Length::Time(nanos.parse().unwrap()),
            None => Length::Steps(text.parse().unwrap()),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: &'static str,
    /// The field as a line of text, from which a monitor can be built at run time.
    pub line: String,
    pub in_time: bool,
    /// What each value is multiplied by.
    pub scale: f64,
    pub property: String,
    pub arguments: Vec<String>,
    /// The events that each argument names as alternatives.
    alternatives: Vec<Vec<String>>,
    /// Every word in the arguments.
    words: Vec<String>,
    options: Vec<GivenOption>,
    // The oracle asks for these two at every event of every prefix, so they are read only once.
    window: Option<Length>,
    cancel: Option<String>,
    /// The formula of `invariant`, `violations` or `robustness`.
    pub formula: Option<Rc<Formula>>,
}

#[derive(Clone, Debug)]
struct GivenOption {
    name: String,
    /// It is empty if the option takes no value.
    value: String,
}

/// Without the spaces that `stringify!` puts around punctuation.
fn tidy(text: &str) -> String {
    let is_word = |letter: Option<char>| letter.is_some_and(char::is_alphanumeric);
    text.split_whitespace().fold(String::new(), |tidy, piece| {
        let space =
            if is_word(tidy.chars().last()) && is_word(piece.chars().next()) { " " } else { "" };
        format!("{tidy}{space}{piece}")
    })
}

/// One monitor gets floats.
pub fn scale<M: Declared>() -> f64 {
    if M::__spec().name == "Floats" { 0.25 } else { 1.0 }
}

/// Makes the monitor of these `fields` the one that `Interpreted` stands for. It has the options
/// that `monitor!` gives.
pub fn interpret(fields: &[Field], name: &str) -> Result<(), String> {
    let options = "monitor(events(req, ack, fail, put, end), by(part))".to_owned();
    crate::support::try_interpret(
        name,
        fields.iter().map(|field| field.line.clone()).chain([options]),
    )
}

impl Field {
    pub fn all<M: Declared>() -> Vec<Field> {
        let field = |&(name, ty, attribute)| Field::new(name, ty, attribute, scale::<M>());
        M::FIELDS.iter().map(field).collect()
    }

    pub fn new(name: &'static str, ty: &str, attribute: &str, scale: f64) -> Field {
        let attribute = attribute.replace('\n', " ");
        let (property, rest) = attribute.split_once('(').unwrap();
        let (arguments, options) = rest.rsplit_once(')').unwrap();
        let [arguments, options]: [Vec<String>; 2] =
            [arguments, options].map(|list| list.split(',').map(tidy).collect());
        let alternatives = |argument: &String| argument.split('|').map(String::from).collect();
        let option = |text: &String| {
            let (name, value) = text.split_once('=').unwrap_or((text, ""));
            GivenOption { name: name.into(), value: value.into() }
        };
        let words = arguments.iter().flat_map(|it| it.split(|c: char| !c.is_alphanumeric()));
        let mut field = Field {
            name,
            in_time: ty == "Duration" || property.trim() == "on_time",
            line: format!("{name}: {ty} = {attribute}"),
            scale,
            property: tidy(property),
            words: words.filter(|word| !word.is_empty()).map(String::from).collect(),
            alternatives: arguments.iter().map(alternatives).collect(),
            arguments,
            options: options.iter().map(option).collect(),
            window: None,
            cancel: None,
            formula: None,
        };
        field.window = field.option("window").map(Length::of);
        field.cancel = field.option("cancel").map(String::from);
        if ["invariant", "violations", "robustness"].contains(&&*field.property) {
            field.formula = Some(Formula::read(&field.arguments[0]).into());
        }
        field
    }

    /// An option's value, which is empty if it takes none.
    pub fn option(&self, name: &str) -> Option<&str> {
        self.options.iter().find(|given| given.name == name).map(|given| &*given.value)
    }

    pub fn has(&self, option: &str) -> bool {
        self.option(option).is_some()
    }

    /// A numeric option; times are in nanoseconds.
    pub fn number(&self, option: &str) -> Option<f64> {
        self.option(option).map(|text| text.trim_end_matches("ns").parse().unwrap())
    }

    pub fn window(&self) -> Option<Length> {
        self.window
    }

    pub fn is_cancelled_by(&self, event: &str) -> bool {
        self.cancel.as_deref() == Some(event)
    }

    /// Whether argument number `index` names `event`.
    pub fn is(&self, index: usize, event: &str) -> bool {
        self.alternatives[index].iter().any(|name| name == event)
    }

    /// Whether its arguments name `event` anywhere.
    pub fn names(&self, event: &str) -> bool {
        self.words.iter().any(|word| word == event) || self.is_cancelled_by(event)
    }

    pub fn pairs(&self) -> bool {
        self.property.ends_with("_response") || ["pending", "on_time"].contains(&&*self.property)
    }

    pub fn combines(&self) -> bool {
        ["max", "min", "sum", "product", "complement"].contains(&&*self.property)
    }

    pub fn counts_steps(&self) -> bool {
        self.property.ends_with("_response") && !self.in_time
            || matches!(self.window(), Some(Length::Steps(_)))
            || self.property == "longest_run"
            || self.arguments[0].contains("next")
            // Any event with its key is a step of an instance that a full table has left in doubt.
            || matches!(&*self.property, "ltl" | "past" | "invariant" | "violations" | "robustness") && self.has("capacity")
    }

    /// Whether, with nothing lost, the manual promises that its bounds coincide.
    pub fn is_exact(&self) -> bool {
        let pane_for_each = match self.window() {
            Some(Length::Steps(length) | Length::Time(length)) => {
                self.number("panes").unwrap_or(20.0) >= length as f64
            }
            None => true,
        };
        let is_rounded = self.property == "avg_value" && self.scale != 1.0;
        pane_for_each
            && !is_rounded
            && !self.has("capacity")
            && !self.has("side")
            && !self.property.starts_with("quantile")
    }
}
