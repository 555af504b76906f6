//! Writes acts down as [`Music`], and works out where its sections lie.

use super::{Music, Section, Step, StepKind};
use crate::perform::{Act, Ensemble, KnobMove, TempoMap};
use bpd_model::units::{Beats, Bpm, Seconds};

/// A cue that is due at the very time of a cut has been heard.
const ROUNDING: Seconds = Seconds(1e-9);

pub struct MusicBuilder {
    /// It is given no item, so it only keeps the beat, the tempo and the bars.
    transport: Ensemble,
    steps: Vec<Step>,
    sections: Vec<Section>,
    knobs: Vec<(Seconds, KnobMove)>,
    /// From the transport's beats to the file's.
    shift: Beats,
    /// The time of the first beat, on the clock of the acts.
    zero: Option<Seconds>,
    /// Where in the file the music last stopped.
    stopped_at: (Beats, Seconds),
}

impl Default for MusicBuilder {
    fn default() -> Self {
        Self {
            transport: Ensemble::new(None, false),
            steps: Vec::new(),
            sections: Vec::new(),
            knobs: Vec::new(),
            shift: Beats::ZERO,
            zero: None,
            stopped_at: Default::default(),
        }
    }
}

impl MusicBuilder {
    /// The beat, the tempo and the bars so far.
    pub fn transport(&self) -> &Ensemble {
        &self.transport
    }

    pub fn advance(&mut self, until: Beats) {
        if self.transport.is_running && self.transport.horizon < until {
            self.transport.advance(until, &mut |_, _| {});
            self.push(StepKind::Advance(until), self.shift);
        }
    }

    pub fn act(&mut self, act: Act) {
        let at = self.transport.horizon;
        let was_running = self.transport.is_running;
        match act {
            Act::Play(_) if was_running => return,
            Act::Play(time) => self.play(time),
            Act::Cut(time) => self.cut(time),
            Act::Halt if was_running => {
                self.stopped_at = (at + self.shift, self.transport.map().time_of(at));
                self.take(act);
            }
            Act::Knob(moved, time) => {
                let last = self.knobs.last().map_or(Seconds(0.0), |(last, _)| *last);
                self.knobs.push((self.zero.map_or(last, |zero| last.max(time - zero)), moved));
                self.push(StepKind::Act(act), self.shift);
            }
            Act::Item(..) => self.push(StepKind::Act(act), self.shift),
            _ => self.take(act),
        }
        // A jump moves the transport, and the file goes straight on.
        self.shift = self.shift + at - self.transport.horizon;
        let tempo = self.transport.map().tempo;
        let bar = self.transport.bars().length;
        let is_same = self.sections.last().is_some_and(|last| last.map.tempo == tempo && last.bar == bar);
        if self.transport.is_running && !(was_running && is_same) {
            self.start_section();
        }
    }

    /// Starts a section here, whether or not the tempo or the bar has changed.
    pub fn start_section(&mut self) {
        let section = self.section_from_here();
        self.sections.pop_if(|last| last.map.beat >= section.map.beat);
        self.sections.push(section);
    }

    pub fn finish(mut self) -> Music {
        self.push(StepKind::RingOut, self.shift);
        let mut next_cut = Seconds(f64::INFINITY);
        for step in self.steps.iter_mut().rev() {
            step.heard_until = next_cut;
            if let StepKind::Cut(time, _) = step.kind {
                next_cut = next_cut.min(time + ROUNDING);
            }
        }
        if self.sections.is_empty() {
            self.sections.push(self.section_from_here());
        }
        let mut end = if self.transport.is_running { self.transport.horizon + self.shift } else { self.stopped_at.0 };
        for section in self.sections.iter_mut().rev() {
            section.end = end.max(section.map.beat);
            end = section.map.beat;
        }
        Music { steps: self.steps, sections: self.sections, knobs: self.knobs }
    }

    fn section_from_here(&self) -> Section {
        let beat = self.transport.horizon;
        let map = self.transport.map();
        let map = TempoMap { beat: beat + self.shift, time: map.time_of(beat), tempo: map.tempo };
        Section { map, bar: self.transport.bars().length, end: map.beat }
    }

    fn push(&mut self, kind: StepKind, shift: Beats) {
        self.steps.push(Step { kind, shift, heard_until: Seconds(f64::INFINITY) });
    }

    fn take(&mut self, act: Act) {
        self.transport.act(&act, &mut |_, _| {});
        self.push(StepKind::Act(act), self.shift);
    }

    /// The file keeps a pause as a rest.
    fn play(&mut self, time: Seconds) {
        let zero = *self.zero.get_or_insert(time);
        let time = (time - zero).max(self.stopped_at.1);
        let at_last_tempo = self.sections.last().map_or(Beats::ZERO, |last| last.map.beat_at(time));
        let beat_in_file = self.rest_in_bars(at_last_tempo, time).unwrap_or(at_last_tempo);
        self.shift = beat_in_file - self.transport.horizon;
        self.take(Act::Play(time));
    }

    /// Gives a pause that ends at `time` a tempo of its own, so that the music goes on at its own place in a bar of the
    /// file. Gives that beat, which lies within a bar of the one `near`.
    fn rest_in_bars(&mut self, near: Beats, time: Seconds) -> Option<Beats> {
        let (stopped, stopped_time) = self.stopped_at;
        let bars = self.transport.bars();
        let (_, within_bar) = bars.locate(self.transport.horizon);
        let mut beat = (near - within_bar).round_to(bars.length) + within_bar;
        if beat <= stopped {
            beat = beat + bars.length;
        }
        let tempo = Bpm::new(60.0 * (beat - stopped).to_f64() / (time - stopped_time).0).ok()?;
        let bar = self.sections.last()?.bar;
        self.sections.pop_if(|last| last.map.beat >= stopped);
        self.sections.push(Section { map: TempoMap { beat: stopped, time: stopped_time, tempo }, bar, end: beat });
        Some(beat)
    }

    fn cut(&mut self, time: Seconds) {
        // Before the first beat there is nothing to cut.
        let Some(zero) = self.zero else { return };
        let latest = self.transport.map().time_of(self.transport.horizon);
        let time = (time - zero).max(Seconds(0.0)).min(latest);
        let begun = self.sections.partition_point(|section| section.map.time <= time);
        self.sections.truncate(begun.max(1));
        let beat = self.sections.last().map_or(Beats::ZERO, |last| last.map.beat_at(time));
        self.stopped_at = (beat, time);
        self.transport.act(&Act::Cut(time), &mut |_, _| {});
        self.push(StepKind::Cut(time, beat), Beats::ZERO);
    }
}
