//! What players of Tidal and Strudel type by habit, and what later BPscript spells otherwise, with bpd's own spelling.

use super::bpscript::shaper;
use bpd_model::param::Param;

pub const COMMENT: &str = "a comment starts with `//`";
pub const REST: &str = "a rest is written `-`";
pub const GROUP: &str = "a group stands in braces: `{hat hat}:1` is two in one beat, and `{kick, hat}` is both at once";
pub const BRACKETS_OF_RULE: &str = "later BPscript has it in round brackets; bpd reads `[weight:3]`";

const TEMPO: &str = "the tempo is set by `@mm:120`, in beats a minute";

/// Some words that mean one thing, and how bpd says that.
type Table = [(&'static [&'static str], &'static str)];

const TIDAL_KEYS: &Table = &[
    (&["lpf", "cutoff", "ctf", "lp"], "the low-pass filter is `filter`, in hertz"),
    (&["lpq", "resonance"], "the filter's resonance is `filterQ`"),
    (&["hcutoff", "hp"], "the high-pass filter is `hpf`, in hertz"),
    (&["lpenv", "lpe"], "the filter's envelope is `filterEnv`, in octaves"),
    (&["room"], "the send to the reverb is `reverb`, from 0 to 1"),
    (&["size", "sz", "roomsize", "rsize"], "the room is shaped by a line `@fx reverb = …`"),
    (&["delaytime", "delayt", "delayfeedback", "delayfb"], "the echo is shaped by a line `@fx delay = delay(3/4)`"),
    (&["gain", "amp", "postgain"], "loudness is `level`, in decibels, or `vel`, from 0 to 127"),
    (&["velocity"], "velocity is `vel`, from 0 to 127"),
    (&["shape", "distort", "dist"], "distortion is `drive`, from 0 to 1"),
    (&["sound", "bank"], "a sound is chosen by `ins`, and a folder of samples by its name or by `s`"),
    (&["note", "up", "octave"], "notes are moved by `transpose`, and samples by `tune`, both in semitones"),
    (&["nudge"], "notes are delayed by `[late:1/8]`, in beats"),
    (&["clip"], "a note is shortened by `staccato`, and lengthened by `legato`, both in per cent"),
    (&["loopAt", "unit"], "a sample is fitted to its note by `fit:1`"),
    (&["orbit"], "each lane has effects of its own, from a line `@fx NAME = …`"),
    (&["vib"], "vibrato is `vibrato`, in cents, and `vibratoRate`"),
];

const LATER_KEYS: &Table = &[
    (&["chromashift"], "that is later BPscript; bpd moves notes by semitones with `transpose`"),
    (&["scaleshift"], "that is later BPscript; bpd moves notes along a scale with `step` under `@key`, or `rotate`"),
    (&["diapason"], "that is later BPscript; bpd tunes the whole scene with `@a4:442`"),
    (&["pancont"], "that is later BPscript; bpd moves the pan with a signal, as in `pan~saw(0,127,8)`"),
];

const FUNCTIONS: &Table = &[
    (&["fast", "hurry", "density"], "`{a b}[/2]` is twice as fast, and `{a b}!2:2` plays twice in the same time"),
    (&["slow"], "`{a b}[*2]` is half as fast"),
    (&["rev", "reverse"], "`[retro]` plays a passage backwards"),
    (&["palindrome"], "`[every:2, retro]` plays every second item backwards"),
    (&["degrade", "degradeBy"], "`[thin:50]` leaves out half of the notes"),
    (&["sometimes", "sometimesBy", "often", "rarely"], "`[chance:50, retro]` does a thing in half of all cases"),
    (&["every", "firstOf", "lastOf"], "`[every:4, retro]` does a thing in every fourth item"),
    (&["shuffle", "scramble"], "`[order:shuffle]` plays the elements in a random order"),
    (&["ply", "stut"], "`kick!4:1` plays a thing four times in one beat"),
    (&["euclid"], "a Euclidean rhythm is glued on, as in `kick(3,8)`"),
    (&["striate"], "`[chop:8]` cuts each sample into slices"),
    (&["off", "jux", "superimpose"], "`{$X, &X[late:1/4](pan:0)}` plays a changed copy beside a passage"),
    (&["stack"], "`{a, b}` plays both at once, and so do two lanes"),
    (&["cat", "slowcat"], "`<a b>` plays one for each item"),
    (&["swingBy"], "`@swing:60` swings the scene"),
];

const DIRECTIVES: &Table = &[
    (&["bpm", "cps", "cpm", "setcps", "setcpm"], TEMPO),
    (&["var"], "that is later BPscript; in bpd a name with a rule is a variable, and needs no declaration"),
    (&["def"], "that is later BPscript; bpd names a passage with `@macro NAME = …`"),
    (&["flag", "init"], "that is later BPscript; in bpd a flag needs no declaration, and a rule sets it: `[count=0]`"),
    (&["in"], "that is later BPscript; bpd takes input with `@map cc:1 -> [flag]`"),
    (&["out"], "that is later BPscript; bpd routes notes with `@actor NAME transport:midi`"),
    (&["mod"], "that is later BPscript; bpd has `@signal NAME = sine(0,127,8)`, and CV objects"),
    (&["eval"], "that is later BPscript; in bpd code starts with its tag, as in `js:`"),
    (&["homomorphism"], "that is later BPscript; bpd has `@transcription.NAME`"),
];

fn find(table: &Table, word: &str) -> Option<&'static str> {
    table.iter().find(|(words, _)| words.contains(&word)).map(|(_, advice)| *advice)
}

/// For a key of round brackets that bpd does not know.
pub fn of_key(key: &str) -> Option<&'static str> {
    find(TIDAL_KEYS, key).or_else(|| of_later_key(key)).or_else(|| of_function(key))
}

pub fn of_later_key(key: &str) -> Option<&'static str> {
    find(LATER_KEYS, key)
}

/// For a word of square brackets that bpd does not know.
pub fn of_function(name: &str) -> Option<&'static str> {
    find(FUNCTIONS, name)
}

/// A note as Tidal spells it, in bpd's spelling: `C#4` for `cs4`, and `E4` for `e`.
pub fn of_note(name: &str) -> Option<String> {
    let letter =
        name.chars().next().map(|first| first.to_ascii_uppercase()).filter(|first| ('A'..='G').contains(first))?;
    let (sign, octave) = match name.as_bytes().get(1) {
        Some(b's' | b'#') => ("#", &name[2..]),
        Some(b'f' | b'b') => ("b", &name[2..]),
        _ => ("", &name[1..]),
    };
    let own = match octave.as_bytes() {
        [] => format!("{letter}{sign}4"),
        [b'0'..=b'9'] => format!("{letter}{sign}{octave}"),
        _ => return None,
    };
    (own != name).then_some(own)
}

/// What is wrong with a value between 0 and 1, which is how Tidal counts.
pub fn of_fraction(param: &Param, number: f64) -> Option<&'static str> {
    match param {
        _ if number <= 0.0 || number >= 1.0 => None,
        Param::Velocity => Some("is too soft to be heard"),
        Param::Pan => Some("is all to the left, and 64 is the centre"),
        _ => None,
    }
}

/// bpd's spelling of a chord such as `Cm7`.
pub fn of_chord(name: &str) -> Option<String> {
    let after_letter = name.strip_prefix(|first| ('A'..='G').contains(&first))?;
    let quality = after_letter.strip_prefix(['#', 'b']).unwrap_or(after_letter);
    let root = &name[..name.len() - quality.len()];
    bpd_library::Chord::names().any(|known| known == quality).then(|| format!("{root}4'{quality}"))
}

fn first_word(text: &str) -> &str {
    &text[..text.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(text.len())]
}

/// What was most likely meant by a line of a scene that has an error at `offset`.
pub fn of_error(line: &str, offset: usize) -> Option<&'static str> {
    /// Nobody types a longer line, and each of its errors would search it.
    const LONGEST_LINE: usize = 2000;
    let (before, rest) = line.split_at_checked(offset).filter(|_| line.len() <= LONGEST_LINE)?;
    of_whole_line(line.trim()).or_else(|| of_method(line)).or_else(|| of_mark(before, rest))
}

fn of_whole_line(line: &str) -> Option<&'static str> {
    const LANE: &str = "a lane is a name, a colon and its steps, with no quotes, as in `drums: kick - snare -`";
    let word = first_word(line);
    let is_separator = line.bytes().all(|byte| byte == b'-');
    let is_comment = ["# ", "--", "/*", ";"].iter().any(|mark| line.starts_with(mark))
        || (line.starts_with('#') && !line.contains("->"));
    if let Some(directive) = line.strip_prefix('@') {
        let name = first_word(directive);
        find(DIRECTIVES, name).or_else(|| of_key(name))
    } else if is_comment && !is_separator {
        Some(COMMENT)
    } else if ["hush", "silence"].contains(&word) && !line.contains([':', '>']) {
        Some("`_` before a lane's name silences it, and `bpd ctl stop` ends all sound")
    } else if word.starts_with("setc") || word == "setbpm" {
        Some(TEMPO)
    } else if [" $ ", "$:", "(\"", "('", ": \"", "> \""].iter().any(|mark| line.contains(mark)) && !line.contains('`') {
        Some(LANE)
    } else {
        None
    }
}

/// Strudel's `.fast(2)` and `.lpf(800)`.
fn of_method(line: &str) -> Option<&'static str> {
    line.split('.').skip(1).find_map(|after| {
        let name = first_word(after);
        if after[name.len()..].starts_with('(') { of_key(name) } else { None }
    })
}

fn of_mark(before: &str, rest: &str) -> Option<&'static str> {
    let is_glued = before.ends_with(|c: char| c.is_ascii_alphanumeric() || "}>)".contains(c));
    let is_in_square_brackets = before.rfind('[') > before.rfind(']');
    let are_steps =
        |inside: &str| !inside.contains([':', '=', '/', '>', '+']) && inside.starts_with(char::is_alphabetic);
    Some(match rest.as_bytes() {
        [b'?', ..] if is_glued => "`kick[chance:50]` sounds in half of all cases",
        [b'0'..=b'9', ..] if before.ends_with('@') => "a length in beats follows a colon, as in `kick:3`",
        [b'/', b'0'..=b'9', ..] if is_glued => {
            "`{a b}[*2]` is half as fast, and `<kick ->` sounds in every second item"
        }
        [b'%', ..] => "each lane repeats at its own length, and `{a b c}[/4]` gives each step a quarter of a beat",
        [b'#', b' ', ..] if let Some(advice) = of_key(first_word(rest[1..].trim_start())) => advice,
        [b'#', b' ', ..] => "values go in round brackets, as in `kick(vel:90)`; a comment starts with `//`",
        [b'~', ..] if !is_glued && !before.ends_with('(') => REST,
        [] if before.trim_end().ends_with(" ~") => REST,
        _ if before.trim_end().ends_with(" ~") && before.rfind('(') <= before.rfind(')') => REST,
        [b'<', ..] if before.ends_with(['(', ',']) => {
            "a Euclidean rhythm takes plain numbers; write `<kick(3,8) kick(5,8)>`"
        }
        [b'@', ..] if is_in_square_brackets => "`[@…]` is later BPscript; in bpd a directive has a line of its own",
        [b'[', ..] if are_steps(rest[1..].split(']').next()?) => of_function(first_word(&rest[1..])).unwrap_or(GROUP),
        _ if is_in_square_brackets && shaper(first_word(rest)).is_some() => return None,
        _ if is_in_square_brackets && let Some(advice) = of_key(first_word(rest)) => advice,
        _ if is_in_square_brackets && before.ends_with('[') && are_steps(rest.split(']').next()?) => GROUP,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_note_is_respelt_only_if_it_is_one() {
        let respelt =
            ["c4", "cs3", "Ef4", "bb2", "g", "C4", "clap", "c44"].map(|name| of_note(name).unwrap_or_default());
        assert_eq!(respelt, ["C4", "C#3", "Eb4", "Bb2", "G4", "", "", ""]);
    }
}
