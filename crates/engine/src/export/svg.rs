//! A piano roll, in rows like the systems of a printed score. Terminals without pitch have named lanes below the keys.

use std::collections::BTreeSet;
use std::io::{self, Write};

use html_escape::encode_text;

use super::voices::Voices;
use crate::perform::{Music, Placed};
use bpd_model::source::printable;

/// All in pixels.
const WIDTH: f64 = 1200.0;
const LEFT: f64 = 70.0;
const RIGHT: f64 = 16.0;
const LINE: f64 = 20.0;
const LANE: f64 = 13.0;
const KEYS_HEIGHT: f64 = 260.0;
/// A row holds as many whole bars as leave a usual note about so wide.
const USUAL_NOTE_WIDTH: f64 = 10.0;
const NARROWEST_BAR: f64 = 36.0;
const MOST_ROWS: f64 = 2000.0;
/// Okabe and Ito's, which people with colour blindness can tell apart.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444"];

struct Mark<'a> {
    /// In beats.
    start: f64,
    end: f64,
    key: Option<f64>,
    name: &'a str,
    voice: usize,
    velocity: f32,
}

struct Layout<'a> {
    bar: f64,
    bars_a_row: usize,
    rows: usize,
    /// The lowest and the highest.
    keys: Option<(f64, f64)>,
    key_height: f64,
    lanes: Vec<&'a str>,
    top: f64,
}

pub fn xml_text(name: &str) -> String {
    encode_text(&printable(name).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")).into_owned()
}

impl<'a> Layout<'a> {
    fn new(marks: &[Mark<'a>], length: f64, bar: f64, top: f64) -> Self {
        let mut lengths: Vec<f64> =
            marks.windows(2).map(|pair| pair[1].start - pair[0].start).filter(|step| *step > 0.02).collect();
        lengths.sort_by(f64::total_cmp);
        let usual = lengths.get(lengths.len() / 2).copied().unwrap_or(1.0);
        let bars = (length / bar - 1e-9).ceil().max(1.0);
        let fitting = ((WIDTH - LEFT - RIGHT) / (bar / usual * USUAL_NOTE_WIDTH).max(NARROWEST_BAR)).floor().max(1.0);
        let bars_a_row =
            (if fitting > 4.0 { fitting - fitting % 4.0 } else { fitting }).min(bars).max((bars / MOST_ROWS).ceil());
        let keys = marks
            .iter()
            .filter_map(|mark| mark.key)
            .map(|key| (key.floor() - 1.0, key.ceil() + 1.0))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let lanes: BTreeSet<&str> = marks.iter().filter(|mark| mark.key.is_none()).map(|mark| mark.name).collect();
        let key_height = keys.map_or(0.0, |(low, high)| (KEYS_HEIGHT / (high - low + 1.0)).clamp(3.0, 9.0));
        Self {
            bar,
            bars_a_row: bars_a_row as usize,
            rows: (bars / bars_a_row).ceil() as usize,
            keys,
            key_height,
            lanes: Vec::from_iter(lanes),
            top,
        }
    }

    fn beats_a_row(&self) -> f64 {
        self.bar * self.bars_a_row as f64
    }

    fn keys_height(&self) -> f64 {
        self.keys.map_or(0.0, |(low, high)| (high - low + 1.0) * self.key_height)
    }

    fn row_height(&self) -> f64 {
        self.keys_height() + self.lanes.len() as f64 * LANE
    }

    fn row_top(&self, row: usize) -> f64 {
        self.top + LINE + row as f64 * (self.row_height() + 1.5 * LINE)
    }

    /// From the start of a row.
    fn x(&self, beats: f64) -> f64 {
        LEFT + beats / self.beats_a_row() * (WIDTH - LEFT - RIGHT)
    }

    fn key_y(&self, key: f64) -> f64 {
        self.keys.map_or(0.0, |(_, high)| (high - key) * self.key_height)
    }

    /// What every row has: the keyboard's stripes and the names.
    fn grid(&self, file: &mut impl Write) -> io::Result<()> {
        let width = WIDTH - LEFT - RIGHT;
        let label = LEFT - 6.0;
        writeln!(file, r#"<defs><g id="grid">"#)?;
        for key in self.keys.into_iter().flat_map(|(low, high)| low as i32..=high as i32) {
            let y = self.key_y(key.into());
            if [1, 3, 6, 8, 10].contains(&key.rem_euclid(12)) {
                writeln!(
                    file,
                    r##"<rect x="{LEFT}" y="{y:.1}" width="{width}" height="{:.1}" fill="#f1f1f1"/>"##,
                    self.key_height
                )?;
            } else if key.rem_euclid(12) == 0 {
                writeln!(
                    file,
                    r#"<text x="{label}" y="{:.1}" text-anchor="end">C{}</text>"#,
                    y + self.key_height / 2.0 + 4.0,
                    key.div_euclid(12) - 1
                )?;
            }
        }
        for (index, name) in self.lanes.iter().enumerate() {
            let y = self.keys_height() + index as f64 * LANE;
            let fill = ["#f6f2e8", "#fffdf8"][index % 2];
            writeln!(file, r#"<rect x="{LEFT}" y="{y:.1}" width="{width}" height="{LANE}" fill="{fill}"/>"#)?;
            writeln!(
                file,
                r#"<text x="{label}" y="{:.1}" text-anchor="end">{}</text>"#,
                y + LANE - 3.0,
                xml_text(name)
            )?;
        }
        writeln!(file, "</g></defs>")
    }

    fn row(&self, row: usize, file: &mut impl Write) -> io::Result<()> {
        let top = self.row_top(row);
        let height = self.row_height();
        writeln!(file, r##"<use href="#grid" y="{top:.1}"/>"##)?;
        let step = (NARROWEST_BAR / (self.x(self.bar) - LEFT) - 1e-9).ceil().max(1.0) as usize;
        for bar in (0..=self.bars_a_row).step_by(step) {
            let x = self.x(bar as f64 * self.bar);
            writeln!(file, r##"<path d="M{x:.1} {top:.1}v{height:.1}" stroke="#999"/>"##)?;
            if bar < self.bars_a_row {
                writeln!(
                    file,
                    r#"<text x="{:.1}" y="{:.1}">{}</text>"#,
                    x + 2.0,
                    top - 4.0,
                    row * self.bars_a_row + bar
                )?;
            }
        }
        Ok(())
    }

    /// A note that runs past the end of a row goes on in the next, if there is one.
    fn mark(&self, mark: &Mark, file: &mut impl Write) -> io::Result<()> {
        let (y, height) = match mark.key {
            Some(key) => (self.key_y(key), self.key_height),
            None => {
                (self.keys_height() + self.lanes.binary_search(&mark.name).unwrap_or(0) as f64 * LANE + 2.0, LANE - 4.0)
            }
        };
        let row_of = |beat: f64| ((beat / self.beats_a_row()) as usize).min(self.rows - 1);
        let first = row_of(mark.start + 1e-9);
        let opacity = 0.45 + 0.55 * (mark.velocity / 127.0).clamp(0.0, 1.0);
        for row in first..=row_of(mark.end - 1e-9).max(first) {
            let [left, right] = [mark.start, mark.end]
                .map(|beat| self.x((beat - row as f64 * self.beats_a_row()).clamp(0.0, self.beats_a_row())));
            let y = self.row_top(row) + y;
            let width = (right - left - 0.8).max(1.2);
            let fill = COLOURS[mark.voice % COLOURS.len()];
            write!(
                file,
                r#"<rect x="{left:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" rx="1" fill="{fill}" opacity="{opacity:.2}">"#
            )?;
            writeln!(file, "<title>{}</title></rect>", xml_text(mark.name))?;
        }
        Ok(())
    }
}

pub fn write(music: &Music, title: &str, file: &mut impl Write) -> io::Result<()> {
    const LEGEND_COLUMNS: usize = 7;
    let events = music.events();
    let voices = Voices::of(&events);
    let first = music.sections()[0];
    let marks = events.iter().filter_map(Placed::note).map(|(Placed { score, event, .. }, note)| Mark {
        start: event.start.to_f64(),
        end: event.end.to_f64(),
        key: note.pitch.map(|pitch| pitch.key.clamp(-12.0, 139.0)),
        name: &score.sound(note.sym).name,
        voice: voices.index(score, note),
        velocity: note.velocity,
    });
    let marks: Vec<Mark> = marks.collect();
    let top = LINE * (1.5 + voices.names.len().div_ceil(LEGEND_COLUMNS) as f64);
    let layout = Layout::new(&marks, music.end().0.to_f64(), first.bar.to_f64(), top);
    let height = (layout.row_top(layout.rows) - LINE).ceil();
    write!(
        file,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" "#
    )?;
    writeln!(file, r##"font-family="sans-serif" font-size="11" fill="#333">"##)?;
    writeln!(file, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    let tempo = format!(", {} bpm", first.map.tempo);
    writeln!(file, r#"<text x="{LEFT}" y="{LINE}" font-size="15">{}{tempo}</text>"#, xml_text(title))?;
    for (index, name) in voices.names.iter().enumerate() {
        let x = LEFT + (index % LEGEND_COLUMNS) as f64 * 150.0;
        let y = LINE * (2 + index / LEGEND_COLUMNS) as f64;
        writeln!(
            file,
            r#"<rect x="{x}" y="{}" width="14" height="9" fill="{}"/>"#,
            y - 9.0,
            COLOURS[index % COLOURS.len()]
        )?;
        writeln!(file, r#"<text x="{}" y="{y}">{}</text>"#, x + 19.0, xml_text(name))?;
    }
    layout.grid(file)?;
    (0..layout.rows).try_for_each(|row| layout.row(row, file))?;
    marks.iter().try_for_each(|mark| layout.mark(mark, file))?;
    writeln!(file, "</svg>")
}
