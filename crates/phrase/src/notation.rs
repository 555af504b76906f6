//! A phrase as a MusicXML score.

mod values;

use std::io::{self, Write};

use html_escape::encode_text;

use crate::lines::{self, Chord, Line, Piece};
use crate::{Bar, Note, Part, Phrase, Spelling, Tempo, Ticks};
use bpd_model::source::printable;
use values::{Value, values};

const HEADING: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd">
<score-partwise version="4.0">"#;

const MIDDLE_C: u8 = 60;

fn escaped(text: &str) -> String {
    encode_text(&printable(text).replace(['\u{fffe}', '\u{ffff}'], "")).into_owned()
}

pub fn write(phrase: &Phrase, file: &mut dyn Write) -> io::Result<()> {
    writeln!(file, "{HEADING}\n<movement-title>{}</movement-title>\n<part-list>", escaped(&phrase.title))?;
    // A score has at least one part.
    let silent = [Part { channel: 1, ..Part::default() }];
    let parts = if phrase.parts.is_empty() { &silent } else { &phrase.parts[..] };
    for (id, part) in (1..).zip(parts) {
        list_part(id, part, file)?;
    }
    writeln!(file, "</part-list>")?;
    for (id, part) in (1..).zip(parts) {
        let dates =
            part.notes.iter().flat_map(|note| [note.start, note.end]).chain(phrase.bars.iter().map(|bar| bar.end));
        let tempos = if id == 1 { &phrase.tempos[..] } else { &[] };
        let marks = tempos.iter().map(|tempo| tempo.start).chain(part.pedal.iter().map(|(date, _)| *date));
        let division = dates.chain(marks).fold(Ticks::BEAT, Ticks::common_step);
        PartWriter { id, part, tempos, division, sharps: key_of(part), staves: staves(part), file }
            .write(&phrase.bars)?;
    }
    writeln!(file, "</score-partwise>")
}

/// Each drum is an instrument of its own.
fn list_part(id: usize, part: &Part, file: &mut dyn Write) -> io::Result<()> {
    let mut keys: Vec<u8> =
        if part.is_drums() { part.notes.iter().map(|note| note.pitch.key).collect() } else { vec![0] };
    keys.sort_unstable();
    keys.dedup();
    let name = escaped(&part.name);
    writeln!(file, r#"<score-part id="P{id}"><part-name>{name}</part-name>"#)?;
    for key in &keys {
        writeln!(
            file,
            r#"<score-instrument id="P{id}-{key}"><instrument-name>{name}</instrument-name></score-instrument>"#
        )?;
    }
    for key in &keys {
        write!(file, r#"<midi-instrument id="P{id}-{key}"><midi-channel>{}</midi-channel>"#, part.channel)?;
        match part.program {
            _ if part.is_drums() => write!(file, "<midi-unpitched>{}</midi-unpitched>", key + 1)?,
            Some(program) => write!(file, "<midi-program>{}</midi-program>", program + 1)?,
            None => {}
        }
        writeln!(file, "</midi-instrument>")?;
    }
    writeln!(file, "</score-part>")
}

/// The sharps of the key signature under which it needs the fewest accidentals. Flats are below 0.
fn key_of(part: &Part) -> i32 {
    let place = |note: &Note| {
        let spelling = note.pitch.spelling(2);
        Spelling::fifths(spelling.letter) + 7 * spelling.alteration
    };
    let places: Vec<i32> = part.notes.iter().filter(|_| !part.is_drums()).map(place).collect();
    let outside =
        |sharps: &i32| (places.iter().filter(|place| !(*sharps..sharps + 7).contains(place)).count(), sharps.abs());
    (-7..=7).min_by_key(outside).unwrap_or(0)
}

/// A keyboard's part has two: it is in chords, and often far above and far below middle C.
fn staves(part: &Part) -> usize {
    let is_often =
        |is: &dyn Fn(u8) -> bool| 10 * part.notes.iter().filter(|note| is(note.pitch.key)).count() > part.notes.len();
    let has_chords = part.notes.windows(2).any(|pair| pair[1].start < pair[0].end);
    if !part.is_drums() && has_chords && is_often(&|key| key < MIDDLE_C - 7) && is_often(&|key| key > MIDDLE_C + 7) {
        2
    } else {
        1
    }
}

/// Where a line of notes is written. Both count from 1.
#[derive(Clone, Copy)]
struct Voice {
    number: usize,
    staff: usize,
}

struct PartWriter<'a> {
    id: usize,
    part: &'a Part,
    tempos: &'a [Tempo],
    /// Every duration is a whole number of these.
    division: Ticks,
    sharps: i32,
    staves: usize,
    file: &'a mut dyn Write,
}

/// The alteration in force within a bar, for each letter and octave that has had a note.
type Accidentals = Vec<((char, i32), i32)>;

impl PartWriter<'_> {
    fn write(&mut self, bars: &[Bar]) -> io::Result<()> {
        writeln!(self.file, r#"<part id="P{}">"#, self.id)?;
        let times: Vec<_> = bars.iter().map(|bar| bar.start..bar.end).collect();
        for (index, pieces) in lines::cut(&self.part.notes, &times).into_iter().enumerate() {
            let bar = &bars[index];
            writeln!(self.file, r#"<measure number="{}">"#, index + 1)?;
            if index == 0 || bars[index - 1].meter != bar.meter {
                self.attributes(bar, index == 0)?;
            }
            self.directions(bar)?;
            let (lower, upper) =
                pieces.into_iter().partition(|piece| self.staves == 2 && piece.note.pitch.key < MIDDLE_C);
            let free = self.staff(upper, Voice { number: 1, staff: 1 }, bar)?;
            if self.staves == 2 {
                // Notation programs count the voices of a second staff from 5.
                self.staff(lower, Voice { number: free.max(5), staff: 2 }, bar)?;
            }
            writeln!(self.file, "</measure>")?;
        }
        writeln!(self.file, "</part>")
    }

    /// Writes one bar of a staff, and gives the number of the next free voice.
    fn staff(&mut self, pieces: Vec<Piece>, first: Voice, bar: &Bar) -> io::Result<usize> {
        let duration = format!("<duration>{}</duration>", (bar.end - bar.start).count(self.division));
        let lines = lines::lay_out(pieces, &(bar.start..bar.end));
        let free = first.number + lines.len().max(1);
        let mut accidentals = Accidentals::new();
        for number in first.number..free {
            if number > 1 {
                writeln!(self.file, "<backup>{duration}</backup>")?;
            }
            match lines.get(number - first.number) {
                Some(line) => self.line(line, Voice { number, ..first }, bar, &mut accidentals)?,
                None => writeln!(
                    self.file,
                    r#"<note><rest measure="yes"/>{duration}<voice>{number}</voice><staff>{}</staff></note>"#,
                    first.staff
                )?,
            }
        }
        Ok(free)
    }

    fn attributes(&mut self, bar: &Bar, is_first: bool) -> io::Result<()> {
        let time =
            format!("<time><beats>{}</beats><beat-type>{}</beat-type></time>", bar.meter.count(), bar.meter.unit());
        if !is_first {
            return writeln!(self.file, "<attributes>{time}</attributes>");
        }
        let notes = &self.part.notes;
        let is_low = 2 * notes.iter().filter(|note| note.pitch.key < MIDDLE_C).count() > notes.len();
        let [treble, bass] = ["<sign>G</sign><line>2</line>", "<sign>F</sign><line>4</line>"];
        let clefs = if self.part.is_drums() {
            "<clef><sign>percussion</sign></clef>".to_owned()
        } else if self.staves == 2 {
            format!(r#"<staves>2</staves><clef number="1">{treble}</clef><clef number="2">{bass}</clef>"#)
        } else {
            format!("<clef>{}</clef>", if is_low { bass } else { treble })
        };
        let divisions = Ticks::BEAT.count(self.division);
        let key = format!("<key><fifths>{}</fifths></key>", self.sharps);
        writeln!(self.file, "<attributes><divisions>{divisions}</divisions>{key}{time}{clefs}</attributes>")
    }

    /// Each is reached by a step forward from the start of the bar.
    fn directions(&mut self, bar: &Bar) -> io::Result<()> {
        let [first, after] = [bar.start, bar.end].map(|limit| self.tempos.partition_point(|tempo| tempo.start < limit));
        let tempos = self.tempos[first..after].iter().map(|&Tempo { start, bpm }| {
            let mark = format!("<metronome><beat-unit>quarter</beat-unit><per-minute>{}</per-minute></metronome>", bpm.round());
            (start, format!(r#"<direction placement="above"><direction-type>{mark}</direction-type><sound tempo="{bpm}"/></direction>"#))
        });
        let [first, after] =
            [bar.start, bar.end].map(|limit| self.part.pedal.partition_point(|(date, _)| *date < limit));
        let pedal = self.part.pedal[first..after].iter().map(|&(date, is_down)| {
            let kind = if is_down { "start" } else { "stop" };
            (date, format!(r#"<direction placement="below"><direction-type><pedal type="{kind}"/></direction-type></direction>"#))
        });
        for (date, direction) in tempos.chain(pedal) {
            match (date - bar.start).count(self.division) {
                0 => writeln!(self.file, "{direction}")?,
                offset => {
                    let duration = format!("<duration>{offset}</duration>");
                    writeln!(self.file, "<forward>{duration}</forward>{direction}<backup>{duration}</backup>")?;
                }
            }
        }
        Ok(())
    }

    fn line(&mut self, line: &Line, voice: Voice, bar: &Bar, accidentals: &mut Accidentals) -> io::Result<()> {
        for (chord, value) in values(line, bar.start) {
            let Chord { pieces, .. } = &line[chord];
            if pieces.is_empty() {
                write!(self.file, "<note><rest/>")?;
                self.rest_of_note(None, &value, voice, "", true)?;
            }
            for (rank, piece) in pieces.iter().enumerate() {
                let piece = Piece { start: value.start, end: value.end, ..*piece };
                let accidental = self.pitch(&piece, rank > 0, accidentals)?;
                self.rest_of_note(Some(&piece), &value, voice, accidental, rank == 0)?;
            }
        }
        Ok(())
    }

    /// Opens a note, and gives the name of the accidental that it needs, if any.
    fn pitch(&mut self, piece: &Piece, is_in_chord: bool, accidentals: &mut Accidentals) -> io::Result<&'static str> {
        let Note { pitch, velocity, .. } = piece.note;
        // MusicXML gives loudness in per cent of velocity 90.
        write!(
            self.file,
            r#"<note dynamics="{:.2}">{}"#,
            f64::from(*velocity) / 0.9,
            if is_in_chord { "<chord/>" } else { "" }
        )?;
        if self.part.is_drums() {
            let (step, octave) = drum_place(pitch.key);
            write!(
                self.file,
                "<unpitched><display-step>{step}</display-step><display-octave>{octave}</display-octave></unpitched>"
            )?;
            return Ok("");
        }
        let spelling = pitch.spelling(2);
        // The lowest octave that MusicXML has is 0.
        let octave = spelling.octave.max(0);
        let alteration = spelling.alteration + 12 * (spelling.octave - octave);
        let alter = f64::from(100 * alteration + i32::from(pitch.cents)) / 100.0;
        write!(
            self.file,
            "<pitch><step>{}</step><alter>{alter}</alter><octave>{octave}</octave></pitch>",
            spelling.letter
        )?;
        let of_key = Spelling::alteration_in_key(spelling.letter, self.sharps);
        let place = (spelling.letter, octave);
        let in_force = accidentals.iter().rfind(|(own, _)| *own == place).map_or(of_key, |(_, own)| *own);
        if piece.stops_tie() || in_force == spelling.alteration {
            return Ok("");
        }
        accidentals.push((place, spelling.alteration));
        Ok(["flat-flat", "flat", "natural", "sharp", "double-sharp"][(spelling.alteration + 2) as usize])
    }

    /// All that follows the pitch or the rest. Only the note that leads a chord has the bracket of a tuplet.
    fn rest_of_note(
        &mut self,
        piece: Option<&Piece>,
        value: &Value,
        voice: Voice,
        accidental: &str,
        leads: bool,
    ) -> io::Result<()> {
        let file = &mut self.file;
        let ties = [("stop", piece.is_some_and(Piece::stops_tie)), ("start", piece.is_some_and(Piece::starts_tie))];
        let marks = |element: &str, kinds: [(&str, bool); 2]| -> String {
            kinds
                .iter()
                .filter(|(_, is_there)| *is_there)
                .map(|(kind, _)| format!(r#"<{element} type="{kind}"/>"#))
                .collect()
        };
        write!(file, "<duration>{}</duration>{}", (value.end - value.start).count(self.division), marks("tie", ties))?;
        if let Some(piece) = piece.filter(|_| self.part.is_drums()) {
            write!(file, r#"<instrument id="P{}-{}"/>"#, self.id, piece.note.pitch.key)?;
        }
        write!(file, "<voice>{}</voice><type>{}</type>{}", voice.number, value.name, "<dot/>".repeat(value.dots))?;
        if !accidental.is_empty() {
            write!(file, "<accidental>{accidental}</accidental>")?;
        }
        if let Some((actual, normal)) = value.tuplet {
            write!(
                file,
                "<time-modification><actual-notes>{actual}</actual-notes><normal-notes>{normal}</normal-notes></time-modification>"
            )?;
        }
        if piece.is_some_and(|piece| self.part.is_drums() && CYMBALS.contains(&piece.note.pitch.key)) {
            write!(file, "<notehead>x</notehead>")?;
        }
        write!(file, "<staff>{}</staff>", voice.staff)?;
        if let Some(beam) = value.beam.filter(|_| leads) {
            write!(file, r#"<beam number="1">{beam}</beam>"#)?;
        }
        let notations = marks("tied", ties)
            + &marks("tuplet", [("start", leads && value.starts_tuplet), ("stop", leads && value.stops_tuplet)]);
        if !notations.is_empty() {
            write!(file, "<notations>{notations}</notations>")?;
        }
        if let Some(name) = piece.filter(|piece| !piece.stops_tie()).and_then(|piece| piece.note.pitch.name.as_ref()) {
            write!(file, "<lyric><text>{}</text></lyric>", escaped(name))?;
        }
        writeln!(file, "</note>")
    }
}

const CYMBALS: [u8; 9] = [42, 44, 46, 49, 51, 52, 55, 57, 59];

/// Where a drum stands on the staff.
fn drum_place(key: u8) -> (char, u8) {
    match key {
        35 | 36 => ('F', 4),
        41 | 43 => ('A', 4),
        45 | 47 => ('D', 5),
        48 | 50 => ('E', 5),
        42 | 44 | 46 => ('G', 5),
        51 | 59 => ('F', 5),
        49 | 52 | 55 | 57 => ('A', 5),
        _ => ('C', 5),
    }
}
