//! Numbers for strings, and the legend that leads back.

use std::collections::HashMap;

use linmon_history::{Legend, Token, Value};

#[derive(Debug, Default)]
pub(crate) struct Texts {
    texts: Vec<String>,
    values: HashMap<String, Value>,
}

impl Texts {
    pub(crate) fn value(&mut self, text: &str) -> Value {
        *self.values.entry(text.to_owned()).or_insert_with(|| {
            self.texts.push(text.to_owned());
            Value::new(self.texts.len() as u64 - 1)
        })
    }

    /// What an append of `end` leaves of `held`.
    pub(crate) fn joined(&mut self, held: Option<Value>, end: Value) -> Value {
        let text = |value: Value| &self.texts[value.get() as usize][..];
        self.value(&[held.map_or("", text), text(end)].concat())
    }

    pub(crate) fn legend(self) -> Legend {
        Legend::of_values(self.texts.into_iter().map(|text| Token::Text(text.into())))
    }
}
