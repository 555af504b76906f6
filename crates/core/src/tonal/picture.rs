//! Rankings as an SVG picture: for each piece, a bar for each scale.

use std::fmt::Write;

use super::Ranking;
use bpd_engine::export::xml_text;

const WIDTH: f64 = 760.0;
const NAME_WIDTH: f64 = 210.0;
const BAR_ROOM: f64 = 460.0;
const ROW: f64 = 20.0;
/// With several pieces, each shows only its best scales.
const MOST_AMONG_SEVERAL: usize = 8;
/// The parts of a total. They differ in lightness, so that they can be told apart without colour.
const PARTS: [(&str, &str); 3] = [("rising", "#9ecae1"), ("falling", "#4292c6"), ("harmonic, twice", "#08306b")];

pub fn picture(rankings: &[Ranking]) -> String {
    let most = if rankings.len() > 1 { MOST_AMONG_SEVERAL } else { usize::MAX };
    let mut body = String::new();
    for ((name, colour), place) in PARTS.into_iter().zip([0.0, 90.0, 180.0]) {
        let x = NAME_WIDTH + place;
        writeln!(
            body,
            r#"<rect x="{x}" y="10" width="12" height="12" fill="{colour}"/><text x="{}" y="21">{name}</text>"#,
            x + 17.0
        )
        .ok();
    }
    let mut y = 1.5 * ROW;
    for ranking in rankings {
        y = panel(ranking, most, y, &mut body) + ROW / 2.0;
    }
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{y}" viewBox="0 0 {WIDTH} {y}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="white"/>
{body}</svg>
"#
    )
}

/// Gives the height at which it ends. Parts below 0 stand to the left of the axis.
fn panel(ranking: &Ranking, most: usize, mut y: f64, body: &mut String) -> f64 {
    let shown = &ranking.scales[..ranking.scales.len().min(most)];
    let parts: Vec<[f64; 3]> = shown.iter().map(|own| [own.rising, own.falling, 2.0 * own.harmonic]).collect();
    let widest = |sign: f64| {
        parts.iter().map(|own| own.iter().map(|part| (sign * part).max(0.0)).sum::<f64>()).fold(0.0, f64::max)
    };
    let zoom = BAR_ROOM / (widest(1.0) + widest(-1.0)).max(1e-9);
    let axis = NAME_WIDTH + zoom * widest(-1.0);
    y += ROW;
    writeln!(
        body,
        r#"<text x="10" y="{y}" font-weight="bold">{}, {} notes</text>"#,
        xml_text(&ranking.piece),
        ranking.notes
    )
    .ok();
    for (rating, parts) in shown.iter().zip(parts.iter().copied()) {
        y += ROW;
        writeln!(
            body,
            r#"<text x="{}" y="{y}" text-anchor="end">{}</text>"#,
            NAME_WIDTH - 8.0,
            xml_text(&rating.scale)
        )
        .ok();
        let mut left = axis;
        let mut right = axis;
        for (part, (_, colour)) in parts.into_iter().zip(PARTS) {
            let width = zoom * part.abs();
            let x = if part < 0.0 { left - width } else { right };
            left = left.min(x);
            right = right.max(x + width);
            writeln!(body, r#"<rect x="{x:.1}" y="{}" width="{width:.1}" height="14" fill="{colour}"/>"#, y - 12.0)
                .ok();
        }
        writeln!(body, r#"<rect x="{axis:.1}" y="{}" width="1" height="{ROW}"/>"#, y - 15.0).ok();
        writeln!(body, r#"<text x="{:.1}" y="{y}">{:.0}</text>"#, right + 6.0, rating.total).ok();
    }
    y
}
