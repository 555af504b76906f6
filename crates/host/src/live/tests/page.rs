//! What a page is shown.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::rig::Rig;
use bpd_live::page::{Frame, Painter};

/// Takes a view about as often as a page does, and keeps what it is sent.
struct Page {
    rig: Rig,
    painter: Painter,
    frame: Option<Frame>,
    parts: BTreeMap<u64, Value>,
    view: Value,
    bytes: usize,
}

impl Page {
    fn of(scene: &str) -> Self {
        let rig = Rig::scene(scene);
        Self { rig, painter: Painter::default(), frame: None, parts: BTreeMap::new(), view: Value::Null, bytes: 0 }
    }

    fn play_to(&mut self, time: f64) {
        while self.rig.now < time {
            self.rig.play_to(time.min(self.rig.now + 0.07));
            self.rig.conductor.tend();
            let frame = self.painter.paint(&self.rig.conductor.view());
            for text in frame.messages_after(self.frame.as_ref()) {
                self.bytes += text.len();
                let [_, content]: [Value; 2] = serde_json::from_str(text).unwrap();
                match content["id"].as_u64() {
                    Some(id) => assert!(self.parts.insert(id, content).is_none(), "a part is sent once"),
                    None => self.view = content,
                }
            }
            self.frame = Some(frame);
        }
    }

    /// Each note that it would draw before a beat, with the token that it would light. One that is muted is in brackets.
    fn notes(&self, end: f64) -> String {
        let number = |value: &Value| value.as_f64().unwrap();
        let part = |id: &Value| &self.parts[&id.as_u64().unwrap()];
        let mut notes = Vec::new();
        for item in self.view["items"].as_array().unwrap() {
            let text = part(&item["source"])["text"].as_str().unwrap();
            for note in item["slices"].as_array().unwrap().iter().flat_map(|id| part(id)["notes"].as_array().unwrap()) {
                let beat = number(&item["origin"]) + number(&note["start"]);
                let token = &text[number(&note["span"][0]) as usize..number(&note["span"][1]) as usize];
                let is_silent = item["silent"].as_array().unwrap().contains(&note["id"]);
                if (number(&item["from"])..number(&item["to"]).min(end)).contains(&beat) {
                    notes.push((beat, if is_silent { format!("{beat} ({token})") } else { format!("{beat} {token}") }));
                }
            }
        }
        notes.sort_by(|one, other| one.0.total_cmp(&other.0));
        notes.into_iter().map(|(_, note)| note).collect::<Vec<_>>().join(" | ")
    }
}

#[test]
fn a_save_is_shown_before_it_is_heard_and_the_past_stays_as_it_was() {
    for head in ["S ->", "tune:"] {
        let mut page = Page::of(&format!("{head} C4 _ D4 _ E4 _"));
        page.play_to(1.0);
        assert_eq!(page.notes(9.0), "0 C4 | 2 D4 | 4 E4 | 6 C4 | 8 D4");
        page.rig.save(format!("{head} C5 _ D5 _ E5 _"));
        page.play_to(1.1);
        let expected = "0 C4 | 2 D4 | 4 E5 | 6 C5 | 8 D5";
        assert_eq!(page.notes(9.0), expected);
        assert_eq!(page.view["waiting"]["what"], "save");
        page.play_to(9.0);
        assert_eq!(page.notes(9.0), expected);
        assert_eq!(page.rig.heard(9.0), expected);
    }
}

#[test]
fn what_is_drawn_is_what_was_heard_through_values_holds_and_flags() {
    let mut page = Page::of("[up==0] tune: {C4 | D4 | E4}!3\n[up>0] tune: {G4 | A4}!2\n");
    for (time, line) in
        [(1.3, "set tune vel 90"), (2.2, "hold 1"), (4.6, "hold 0"), (5.1, "flag up 1"), (8.4, "seed 5")]
    {
        page.play_to(time);
        page.rig.at(time, line);
    }
    page.play_to(11.9);
    assert_eq!(page.notes(11.9), page.rig.heard(11.9));
}

#[test]
fn a_pause_keeps_the_picture_and_a_jump_starts_it_anew() {
    let mut page = Page::of("S -> C4 D4 E4 F4");
    page.play_to(5.5);
    page.rig.say("pause");
    page.play_to(7.0);
    assert_eq!(page.notes(7.0), "0 C4 | 1 D4 | 2 E4 | 3 F4 | 4 C4 | 5 D4 | 6 E4");
    page.rig.say("seek 41");
    page.play_to(7.5);
    assert_eq!(page.notes(44.0), "40 C4 | 41 D4 | 42 E4 | 43 F4");
}

#[test]
fn nothing_is_drawn_beyond_a_wait_until_its_trigger_comes() {
    let mut page = Page::of("S -> C4 D4 <!go E4 F4");
    page.play_to(4.0);
    assert_eq!(page.notes(20.0), "0 C4 | 1 D4");
    assert_eq!(page.view["triggers"], json!([{ "name": "go", "awaited": true }]));
    page.rig.at(4.3, "trigger go");
    page.play_to(5.5);
    let expected = "0 C4 | 1 D4 | 5 E4 | 6 F4 | 7 C4 | 8 D4";
    assert_eq!(page.notes(20.0), expected);
    assert_eq!(page.view["triggers"][0]["awaited"], false);
    page.play_to(11.0);
    assert_eq!(page.notes(20.0), expected);
    assert_eq!(page.rig.heard(11.0), expected);
}

#[test]
fn a_piece_is_drawn_for_as_long_as_it_is_being_faded_from() {
    let mut page = Page::of("old: A3 _");
    std::fs::write(page.rig.path.with_file_name("b.bps"), "new: - C6").unwrap();
    page.play_to(1.0);
    page.rig.at(1.0, "load b over 4");
    page.play_to(11.5);
    assert_eq!(page.notes(11.5), "0 A3 | 2 A3 | 4 A3 | 5 C6 | 6 A3 | 7 C6 | 9 C6 | 11 C6");
}

#[test]
fn a_lane_keeps_its_place_and_its_colour_through_a_save() {
    let mut page = Page::of("a: C4\nb: D4\nc: E4");
    let lanes = |page: &Page| {
        let all = page.view["lanes"].as_array().unwrap().iter();
        all.map(|lane| format!("{}{}", lane["name"].as_str().unwrap(), lane["colour"])).collect::<Vec<_>>().join(" ")
    };
    page.play_to(1.0);
    page.rig.save("z: G4\na: C4\nc: E4");
    page.play_to(5.0);
    assert_eq!(lanes(&page), "a0 b1 c2 z3");
    page.play_to(9.0);
    assert_eq!(lanes(&page), "a0 c2 z3");
}

#[test]
fn a_mute_of_any_name_marks_its_notes() {
    let mut page = Page::of("tune: C4 Fill\nFill -> E4 G4");
    page.rig.say("mute Fill");
    page.play_to(0.3);
    assert_eq!(page.notes(3.0), "0 C4 | 1 (E4) | 2 (G4)");
    assert_eq!(page.view["lanes"][0]["muted"], json!(false));
}

#[test]
fn a_long_score_costs_a_page_no_more_than_a_short_one() {
    let [short, long] = [2, 100].map(|count| {
        let mut page = Page::of(&format!("S -> Part!{count}\nPart -> {{32, C4!256}}"));
        page.play_to(2.0);
        page.bytes
    });
    assert!(long < short + short / 10, "{long} bytes against {short}");
}

#[test]
fn an_error_comes_with_its_line_and_goes_with_the_next_good_save() {
    let mut page = Page::of("S -> C4");
    page.rig.save("// é\nS -> {C4");
    page.play_to(0.3);
    assert_eq!(page.view["problems"][0]["place"]["line"], 2);
    assert_eq!(page.view["problems"][0]["place"]["text"], "S -> {C4");
    page.rig.save("S -> D4");
    page.play_to(0.6);
    assert_eq!(page.view["problems"], json!([]));
}
