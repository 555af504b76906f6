//! A performance as messages for a page, which `docs/web.md` describes.
//!
//! A page gets each text and each item once, and then only small views that say where those stand. It works out for
//! itself which notes sound, so no message is sent for a note.

mod desk;
mod item;
mod lanes;
mod text;
mod timeline;

use std::sync::Arc;

use serde::Serialize;

pub use text::Problem;

use crate::osc::PREFIX;
use crate::status::View;
use bpd_core::arrange::Playable;
use bpd_core::perform::Mixer;
use bpd_core::source::Sources;
use bpd_core::units::Seconds;
use desk::Desk;
use item::Item;
use lanes::Lanes;
use text::Text;
use timeline::{Placement, Timeline};

/// A page is shown the music for so long on each side of the present, and for at least two bars.
const REACH: Seconds = Seconds(12.0);
/// A lane that has gone is shown for so long, in which its last notes leave the picture.
const LINGERING: Seconds = Seconds(4.0);

/// A message that stays true, and so is sent once.
#[derive(Clone)]
struct Part {
    id: u64,
    json: Arc<str>,
}

/// All that a page needs for one moment.
pub struct Frame {
    parts: Vec<Part>,
    view: Arc<str>,
}

impl Frame {
    /// The messages for a page that has been sent `earlier`, or nothing yet.
    pub fn messages_after(&self, earlier: Option<&Frame>) -> impl Iterator<Item = &str> {
        let is_new = move |part: &&Part| earlier.is_none_or(|frame| frame.parts.iter().all(|old| old.id != part.id));
        self.parts.iter().filter(is_new).map(|part| &*part.json).chain([&*self.view])
    }
}

/// Gives each text, item and slice a number of its own.
#[derive(Default)]
struct Ids(u64);

impl Ids {
    fn fresh(&mut self) -> u64 {
        self.0 += 1;
        self.0
    }
}

fn message(name: &str, content: &impl Serialize) -> Arc<str> {
    serde_json::to_string(&([PREFIX, name].concat(), content)).expect("a message has only texts as keys").into()
}

#[derive(Serialize)]
struct ViewMessage<'a> {
    #[serde(flatten)]
    desk: Desk<'a>,
    /// The text that plays.
    source: u64,
    items: Vec<PlacedItem>,
    /// The texts and the slices that the page must keep.
    keep: Vec<u64>,
}

#[derive(Serialize)]
struct PlacedItem {
    item: u64,
    source: u64,
    origin: f64,
    from: f64,
    to: f64,
    slices: Vec<u64>,
    /// The notes that are muted.
    silent: Vec<usize>,
}

/// Turns the views of a performance into frames. The work for a new item grows with it, so this is not for the
/// conductor's thread.
#[derive(Default)]
pub struct Painter {
    ids: Ids,
    timeline: Timeline,
    texts: Vec<Text>,
    items: Vec<Item>,
    lanes: Lanes,
}

impl Painter {
    pub fn paint(&mut self, view: &View) -> Frame {
        let now = view.status.beat;
        let reach = view.status.tempo.beats_in(REACH).max(view.bars.length.scaled(2, 1)).to_f64();
        let placements = self.timeline.follow(view, now - reach..now + reach).to_vec();
        self.forget_all_but(&placements, &view.piece.sources);
        let playing = self.text(&view.piece.sources);
        let mut parts = vec![self.texts[playing].part()];
        let source = parts[0].id;
        let mixer = Mixer { muted: view.muted.clone(), soloed: view.soloed.clone() };
        let mut items = Vec::new();
        for Placement { score, origin, time } in &placements {
            let text = self.text(&score.sources);
            let item = self.item(score);
            let text = &self.texts[text];
            let item = &mut self.items[item];
            let shown = time.start.max(now - reach) - origin..time.end.min(now + reach) - origin;
            let slices = item.slices_within(shown, now - origin);
            let own_parts: Vec<Part> = slices.iter().map(|slice| item.part(*slice, text, &mut self.ids)).collect();
            items.push(PlacedItem {
                item: item.id,
                source: text.id,
                origin: *origin,
                from: time.start,
                to: time.end,
                slices: own_parts.iter().map(|part| part.id).collect(),
                silent: item.muted_notes(&slices, &mixer),
            });
            parts.extend(own_parts.into_iter().chain([text.part()]));
        }
        parts.sort_by_key(|part| part.id);
        parts.dedup_by_key(|part| part.id);
        let lanes = self.lanes.follow(&lane_names(view, &placements, &self.items));
        let keep = parts.iter().map(|part| part.id).collect();
        Frame { view: message("view", &ViewMessage { desk: Desk::of(view, lanes), source, items, keep }), parts }
    }

    fn forget_all_but(&mut self, placements: &[Placement], playing: &Arc<Sources>) {
        self.items.retain(|item| placements.iter().any(|own| Arc::ptr_eq(&own.score, &item.score)));
        self.texts.retain(|text| text.is_of(playing) || placements.iter().any(|own| text.is_of(&own.score.sources)));
    }

    /// Gives its index.
    fn text(&mut self, sources: &Arc<Sources>) -> usize {
        self.texts.iter().position(|text| text.is_of(sources)).unwrap_or_else(|| {
            self.texts.push(Text::new(self.ids.fresh(), sources.clone()));
            self.texts.len() - 1
        })
    }

    /// Gives its index.
    fn item(&mut self, score: &Arc<Playable>) -> usize {
        self.items.iter().position(|item| Arc::ptr_eq(&item.score, score)).unwrap_or_else(|| {
            self.items.push(Item::new(self.ids.fresh(), score.clone()));
            self.items.len() - 1
        })
    }
}

/// A voice has a lane even while it is silent, unless it is the only one and its parts have lanes in its place.
fn lane_names<'a>(view: &'a View, placements: &[Placement], items: &'a [Item]) -> Vec<&'a Arc<str>> {
    let grammar = view.piece.grammar();
    let since = view.status.beat - view.status.tempo.beats_in(LINGERING).to_f64();
    let is_shown =
        |item: &&Item| placements.iter().any(|own| own.time.end > since && Arc::ptr_eq(&own.score, &item.score));
    let of_items: Vec<_> = items.iter().filter(is_shown).flat_map(Item::lanes).collect();
    if grammar.voices.len() == 1 && !of_items.is_empty() {
        of_items
    } else {
        grammar.voice_names().chain(of_items).collect()
    }
}
