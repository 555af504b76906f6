//! Finds a stroke in the standard tables for any name, and for any key.

use crate::{STANDARD, Sounds};
use bpd_model::instrument::Drums;
use bpd_model::timbre::Stroke;

/// General MIDI's drums, from key 35.
const BY_KEY: &str = "kick kick rim snare clap snare lowtom hat lowtom hat tom openhat tom hightom crash hightom ride \
    crash ride shaker crash cowbell crash shaker ride hightom tom hightom hightom tom hightom tom cowbell cowbell \
    shaker shaker rim rim shaker shaker rim rim rim hightom tom hat ride";
const FIRST_KEY: i32 = 35;

fn table(drums: Drums) -> &'static Sounds {
    &STANDARD.sounds[if drums == Drums::Tabla { "tabla_perc" } else { "kit" }]
}

/// A name that the table lacks gets the stroke of the most similar one, or else one that its letters choose.
pub fn stroke_for(drums: Drums, name: &str) -> Option<Stroke> {
    const ALIKE: f64 = 0.7;
    let table = table(drums);
    let name = name.to_lowercase();
    let likeness = |known: &&str| strsim::jaro_winkler(known, &name);
    let nearest = table.symbols().max_by(|one, other| likeness(one).total_cmp(&likeness(other)));
    let by_letters = || table.symbols().nth(name.bytes().map(usize::from).sum::<usize>() % table.symbols().count());
    table.stroke(nearest.filter(|known| likeness(known) >= ALIKE).or_else(by_letters)?)
}

pub fn of_kit() -> impl Iterator<Item = &'static str> {
    table(Drums::Kit).symbols()
}

/// The drum of the kit that Tidal has a folder of this name for.
pub fn spelt_in_tidal(folder: &str) -> Option<&'static str> {
    const FOLDERS: [(&str, &str); 14] = [
        ("bd", "kick"),
        ("sd", "snare"),
        ("sn", "snare"),
        ("cp", "clap"),
        ("rs", "rim"),
        ("hh", "hat"),
        ("ho", "openhat"),
        ("oh", "openhat"),
        ("lt", "lowtom"),
        ("mt", "tom"),
        ("ht", "hightom"),
        ("cr", "crash"),
        ("rd", "ride"),
        ("cb", "cowbell"),
    ];
    FOLDERS.iter().find(|(known, _)| *known == folder).map(|(_, drum)| *drum)
}

/// Whether the kit or the tabla has a stroke of just this name.
pub fn is_name_of_stroke(name: &str) -> bool {
    [Drums::Kit, Drums::Tabla].iter().any(|drums| table(*drums).symbols().any(|known| known == name))
}

pub fn is_of_tabla(stroke: Stroke) -> bool {
    let tabla = table(Drums::Tabla);
    tabla.symbols().any(|name| tabla.stroke(name) == Some(stroke))
}

/// Beyond General MIDI's keys, the drums come round again.
pub fn of_key(key: u8) -> Option<Stroke> {
    let place = (i32::from(key) - FIRST_KEY).rem_euclid(BY_KEY.split_whitespace().count() as i32);
    table(Drums::Kit).stroke(BY_KEY.split_whitespace().nth(place as usize)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_and_name_has_a_stroke() {
        assert!((0..128).all(|key| of_key(key).is_some()));
        let kit = |name| table(Drums::Kit).stroke(name);
        assert_eq!(
            [36, 38, 42, 46, 49, 51, 56].map(of_key),
            ["kick", "snare", "hat", "openhat", "crash", "ride", "cowbell"].map(kit)
        );
        assert_eq!(stroke_for(Drums::Tabla, "Dhaa"), table(Drums::Tabla).stroke("dha"));
        assert!(["x", "", "ümläut"].iter().all(|name| stroke_for(Drums::Tabla, name).is_some()));
    }
}
