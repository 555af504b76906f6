//! Where the tree's JSON differs from its Rust shape.

use super::{Pair, QualPair, Word};
use bpd_model::grammar::Arrow;
use bpd_model::param::Value;
use bpd_model::source::Span;
use serde::{Serialize, Serializer};

impl Serialize for Word {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

/// A number if it is one; a ratio stays text, and a missing value is `true`.
pub fn typed<S: Serializer>(word: &Option<Word>, serializer: S) -> Result<S::Ok, S::Error> {
    match word {
        None => Value::Present,
        Some(word) if word.text.contains('/') => Value::Text(word.text.as_str().into()),
        Some(word) => Value::read(&word.text),
    }
    .serialize(serializer)
}

pub fn typed_or_null<S: Serializer>(word: &Option<Word>, serializer: S) -> Result<S::Ok, S::Error> {
    if word.is_some() { typed(word, serializer) } else { serializer.serialize_none() }
}

pub fn as_map<S: Serializer>(pairs: &[Pair], serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Typed<'a>(#[serde(serialize_with = "typed")] &'a Option<Word>);
    serializer.collect_map(pairs.iter().map(|pair| (&pair.key, Typed(&pair.value))))
}

pub fn as_value<S: Serializer>(word: &Word, serializer: S) -> Result<S::Ok, S::Error> {
    Value::read(&word.text).serialize(serializer)
}

pub fn as_values<S: Serializer>(words: &[Word], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(words.iter().map(|word| Value::read(&word.text)))
}

pub fn null_if_empty<T: Serialize, S: Serializer>(list: &[T], serializer: S) -> Result<S::Ok, S::Error> {
    (!list.is_empty()).then_some(list).serialize(serializer)
}

pub fn arrow<S: Serializer>(arrow: &Arrow, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(crate::syntax::bpscript::spell_arrow(*arrow))
}

impl Serialize for QualPair {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        #[serde(tag = "type", rename = "QualPair")]
        struct Fields {
            span: Span,
            #[serde(flatten)]
            pair: Pair,
            decrement: Option<Value>,
        }
        let mut fields = Fields { span: self.0.span(), pair: self.0.clone(), decrement: None };
        if let ("weight", Some(value)) = (self.0.key.text.as_str(), &mut fields.pair.value)
            && let Some((weight, by)) = value.text.clone().split_once('-')
        {
            value.text = weight.trim().to_owned();
            fields.decrement = Some(Value::read(by.trim()));
        }
        fields.serialize(serializer)
    }
}
