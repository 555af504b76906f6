//! Tables that give drum strokes to the symbols of an alphabet.

use std::collections::BTreeMap;

use serde::Deserialize;

use bpd_model::timbre::{Layer, Stroke};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sounds {
    /// The one that `@sounds:` adds.
    pub alphabet: String,
    layers: BTreeMap<String, Layer>,
    /// A key lists the symbols that share a stroke.
    strokes: BTreeMap<String, StrokeEntry>,
}

/// One or two layers, and what is replaced in both.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct StrokeEntry {
    layers: String,
    key: Option<u8>,
    hz: Option<f64>,
    noise: Option<f64>,
    decay_ms: Option<f64>,
    brightness_hz: Option<f64>,
}

impl Sounds {
    pub(super) fn fault(&self) -> Option<String> {
        let is_sane = |layer: &Layer| {
            [
                layer.hz,
                layer.brightness_hz,
                layer.decay_ms,
                layer.drop,
                layer.fall_ms.unwrap_or(1.0),
                layer.level.unwrap_or(1.0),
            ]
            .iter()
            .all(|number| (1e-3..=20_000.0).contains(number))
                && (0.0..=1.0).contains(&layer.noise)
                && (0.0..=1.0).contains(&layer.metal)
        };
        self.strokes.iter().find_map(|(symbols, entry)| {
            let layers: Vec<&str> = entry.layers.split_whitespace().collect();
            if !(1..=2).contains(&layers.len()) || !layers.iter().all(|name| self.layers.contains_key(*name)) {
                return Some(format!("`{symbols}` needs one or two of the table's layers"));
            }
            let stroke = self.stroke(symbols.split_whitespace().next()?)?;
            (!stroke.layers.iter().flatten().all(is_sane) || stroke.key > Some(127))
                .then(|| format!("`{symbols}` needs noise and metal from 0 to 1, a key up to 127, and its other numbers above 0 and up to 20000"))
        })
    }

    pub fn symbols(&self) -> impl Iterator<Item = &str> {
        self.strokes.keys().flat_map(|symbols| symbols.split_whitespace())
    }

    pub fn stroke(&self, symbol: &str) -> Option<Stroke> {
        let (_, entry) =
            self.strokes.iter().find(|(symbols, _)| symbols.split_whitespace().any(|known| known == symbol))?;
        let mut layers = entry.layers.split_whitespace().filter_map(|name| self.layers.get(name)).map(|layer| Layer {
            hz: entry.hz.unwrap_or(layer.hz),
            noise: entry.noise.unwrap_or(layer.noise),
            decay_ms: entry.decay_ms.unwrap_or(layer.decay_ms),
            brightness_hz: entry.brightness_hz.unwrap_or(layer.brightness_hz),
            ..*layer
        });
        Some(Stroke { layers: [Some(layers.next()?), layers.next()], key: entry.key })
    }
}
