//! The names of keys in each convention.

use super::ast::Note;
use bpd_model::config::Convention;

/// The twelve printed names, then the other spelling of each degree, or nothing.
type Names = [[&'static str; 12]; 2];

const ENGLISH: Names = [
    ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"],
    ["B#", "Db", "", "Eb", "Fb", "E#", "Gb", "", "Ab", "", "Bb", "Cb"],
];
const FRENCH: Names = [
    ["do", "do#", "re", "re#", "mi", "fa", "fa#", "sol", "sol#", "la", "la#", "si"],
    ["si#", "reb", "", "mib", "fab", "mi#", "solb", "", "lab", "", "sib", "dob"],
];
const INDIAN: Names = [
    ["sa", "rek", "re", "gak", "ga", "ma", "ma#", "pa", "dhak", "dha", "nik", "ni"],
    ["ni#", "sa#", "", "re#", "mak", "ga#", "pak", "", "pa#", "", "dha#", "sak"],
];

/// The English names by which a settings file asks for the other spelling of a degree.
pub fn english_spellings(degree: usize) -> (&'static str, &'static str) {
    (ENGLISH[0][degree], ENGLISH[1][degree])
}

/// The names, and the number of the octave that starts at key 0.
fn system(convention: Convention) -> Option<(&'static Names, i32)> {
    match convention {
        Convention::English => Some((&ENGLISH, -1)),
        Convention::French => Some((&FRENCH, -2)),
        Convention::Solfege => Some((&FRENCH, -1)),
        Convention::Indian => Some((&INDIAN, -1)),
        Convention::Keys => None,
    }
}

/// `B#3` is in the octave above the one that it names, and `Cb4` in the one below.
fn octave_carry(spelling: usize, degree: usize) -> i32 {
    match (spelling, degree) {
        (1, 0) => 1,
        (1, 11) => -1,
        _ => 0,
    }
}

/// The octave with which `text` starts, and its length.
pub fn read_octave(text: &str) -> Option<(i32, usize)> {
    let digits = &text[..text.bytes().take_while(u8::is_ascii_digit).count()];
    match digits {
        "00" => Some((-1, 2)),
        "000" => Some((-2, 3)),
        _ if digits.len() == 1 => Some((digits.parse().ok()?, 1)),
        _ => None,
    }
}

pub fn octave_text(octave: i32) -> String {
    if octave < 0 { "0".repeat(1 + octave.unsigned_abs() as usize) } else { octave.to_string() }
}

/// The note with which `text` starts, and its length.
pub fn read(text: &str, convention: Convention) -> Option<(Note, usize)> {
    let note = |name: &'static str, octave, key, length| {
        (0..128).contains(&key).then_some((
            Note { name: compact_str::CompactString::const_new(name), octave, key, is_from_scale: false },
            length,
        ))
    };
    if let Some(number) = text.strip_prefix("key#") {
        let digits = number.bytes().take_while(u8::is_ascii_digit).count();
        return note("key#", None, number[..digits].parse().ok()?, 4 + digits);
    }
    let (names, lowest_octave) = system(convention)?;
    let length = text.bytes().take(5).position(|byte| byte.is_ascii_digit()).filter(|length| *length > 0)?;
    let (octave, digits) = read_octave(&text[length..])?;
    // Most differ in their first letter, which is quicker to compare.
    let is_written = |name: &&str| name.as_bytes().first() == text.as_bytes().first() && *name == &text[..length];
    let found = names.as_flattened().iter().position(is_written)?;
    let spelling = found / 12;
    let degree = found % 12;
    let key = 12 * (octave - lowest_octave + octave_carry(spelling, degree)) + degree as i32;
    note(names[spelling][degree], Some(octave), key, length + digits)
}

/// `respelt` tells, for each degree, whether to use its other spelling.
pub fn name(key: i32, convention: Convention, respelt: &[bool; 12]) -> String {
    let (Some((names, lowest_octave)), 0..128) = (system(convention), key) else {
        return format!("key#{key}");
    };
    let degree = (key % 12) as usize;
    let spelling = usize::from(respelt[degree] && !names[1][degree].is_empty());
    let octave = key / 12 + lowest_octave - octave_carry(spelling, degree);
    [names[spelling][degree], &octave_text(octave)].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_reads_back_as_its_key() {
        use Convention::*;
        for convention in [English, French, Indian, Solfege, Keys] {
            for (key, respelt) in (1..128).flat_map(|key| [(key, [false; 12]), (key, [true; 12])]) {
                let text = name(key, convention, &respelt);
                assert_eq!(read(&text, convention).map(|(note, length)| (note.key, length)), Some((key, text.len())));
            }
        }
    }

    #[test]
    fn middle_c_has_a_name_in_each_convention() {
        use Convention::*;
        let names = [English, French, Solfege, Indian, Keys].map(|convention| name(60, convention, &[false; 12]));
        assert_eq!(names, ["C4", "do3", "do4", "sa4", "key#60"]);
    }
}
