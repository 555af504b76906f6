//! Sends values along the scene's maps. It owns what has been heard of the flags and the tempo, which maps pass on.

use std::collections::BTreeMap;
use std::sync::Arc;

use crossbeam_channel::Sender;
use rustc_hash::FxHashMap;

use super::history::History;
use crate::audience::Audience;
use crate::call::{Call, When};
use crate::client::{Answer, Client, ClientId};
use crate::command::{ChangeCommand, Command, TransportCommand};
use crate::event::Input;
use crate::indexed::IndexedPiece;
use crate::maps;
use crate::notice::Notice;
use crate::surface::SurfaceMessage;
use crate::take::Take;
use bpd_core::control::MidiSignal;
use bpd_core::control::map::{Port, System};
use bpd_core::grammar::{Grammar, Voice};
use bpd_core::param::Value;
use bpd_core::perform::Pulse;
use bpd_core::units::{Beats, Bpm};

const TEMPO: Port = Port::System(None, System::Tempo);

type Flags = FxHashMap<Arc<str>, i64>;

/// A flag or the tempo, as a map has set it. When that value is heard, it is not sent back to where it came from.
struct MappedValue {
    port: Port,
    value: f64,
    origin: Port,
}

pub struct Mapper {
    surface: Sender<SurfaceMessage>,
    audience: Audience,
    client: Arc<dyn Client>,
    /// The flags of the item that each voice was last heard in.
    flags_by_voice: BTreeMap<Voice, Flags>,
    /// The value that each flag last changed to, in any voice.
    flags: Flags,
    tempo: Option<Bpm>,
    mapped: Vec<MappedValue>,
}

impl Mapper {
    pub fn new(surface: Sender<SurfaceMessage>, audience: Audience) -> Self {
        Self {
            surface,
            client: Arc::new(MapClient(audience.clone())),
            audience,
            flags_by_voice: BTreeMap::new(),
            flags: Flags::default(),
            tempo: None,
            mapped: Vec::new(),
        }
    }

    /// The value of a flag, as it was last heard.
    pub fn flag(&self, name: &str) -> Option<i64> {
        self.flags.get(name).copied()
    }

    /// Makes everything news again, so that a new subscriber learns of every flag with the next item.
    pub fn forget_what_was_heard(&mut self) {
        self.flags_by_voice.clear();
        self.flags.clear();
        self.tempo = None;
    }

    /// Opens the MIDI inputs, if a map reads a controller or a key, or a script waits for MIDI.
    pub fn listen_for(&self, grammar: &Grammar) {
        let has_map = grammar.maps.iter().any(|map| matches!(map.from, Port::Controller(_) | Port::Note(_)));
        if has_map || grammar.triggers().any(|name| MidiSignal::fires(name)) {
            self.surface.try_send(SurfaceMessage::Listen).ok();
        }
    }

    /// The call that fires the trigger of a signal, if the piece has that.
    pub fn midi_signal(&self, piece: &IndexedPiece, signal: MidiSignal) -> Option<Call> {
        let name = piece.triggers().get(&signal.trigger())?;
        Some(Call {
            command: TransportCommand::Trigger(name.clone()).into(),
            when: When::default(),
            words: vec![Value::Text("/bpd/trigger".into()), Value::Text(name.clone())],
            client: self.client.clone(),
        })
    }

    /// The call that a controller or a key comes to, if a map reads it.
    pub fn surface_input(&self, grammar: &Grammar, input: Input, value: u8) -> Option<Call> {
        let (port, name) = match input {
            Input::Controller(number) => (Port::Controller(number), format!("cc:{number}")),
            Input::Note(key) => (Port::Note(key), format!("note:{key}")),
        };
        if grammar.maps.iter().all(|map| map.from != port) {
            return None;
        }
        let value = f64::from(value);
        let words = vec![Value::Text(name.into()), Value::Number(value)];
        Some(Call {
            command: Command::Input { port, value },
            when: When::default(),
            words,
            client: self.client.clone(),
        })
    }

    /// Passes on the value of a call that has been obeyed. Gives the calls that the maps make of it.
    pub fn pass_on(&mut self, grammar: &Grammar, call: &Call) -> Vec<Call> {
        // What a map has made has been followed to its end already.
        if call.is_made_by_a_map() {
            return Vec::new();
        }
        let (port, value) = if let Command::Input { port, value } = &call.command {
            (port.clone(), *value)
        } else if let Command::Transport(TransportCommand::Trigger(name)) = &call.command {
            (Port::Trigger(name.clone()), 1.0)
        } else if let Command::Change(ChangeCommand::Set { owner, key, value: Value::Number(value), .. }) =
            &call.command
        {
            (Port::Value(owner.clone(), key.clone()), *value)
        } else {
            return Vec::new();
        };
        self.follow(grammar, &port, value, None, call.when)
    }

    pub fn hear_pulse(&mut self, grammar: &Grammar, pulse: &Pulse, beat: Beats) -> Vec<Call> {
        let mut calls = Vec::new();
        if self.tempo != Some(pulse.tempo) {
            self.tempo = Some(pulse.tempo);
            calls.extend(self.hear(grammar, &TEMPO, pulse.tempo.get()));
        }
        calls.extend(self.hear(grammar, &Port::System(None, System::Beat), beat.to_f64()));
        if pulse.beat_in_bar == 0 {
            calls.extend(self.hear(grammar, &Port::System(None, System::Bar), pulse.bar as f64));
        }
        calls
    }

    /// Tells the maps and the subscribers of the flags that an item changes.
    pub fn hear_item(&mut self, grammar: &Grammar, take: &Take, history: &History) -> Vec<Call> {
        let score = &take.part.score;
        let before = self.flags_by_voice.remove(&score.voice).unwrap_or_default();
        let mut now = Flags::default();
        let mut calls = Vec::new();
        for (name, value) in score.flags.iter().filter(|(name, _)| take.piece.uses_flag(&score.voice, name)) {
            now.insert(name.clone(), *value);
            // A voice that only catches up with another has nothing to tell.
            if before.get(name) != Some(value) && self.flags.get(name) != Some(value) {
                self.flags.insert(name.clone(), *value);
                calls.extend(self.hear(grammar, &Port::Flag(name.clone()), *value as f64));
                self.audience.tell(Notice::Flag { name, value: *value });
            }
        }
        self.flags_by_voice.retain(|voice, _| history.cued(voice).is_some());
        self.flags_by_voice.insert(score.voice.clone(), now);
        self.flags.retain(|name, _| self.flags_by_voice.values().any(|flags| flags.contains_key(name)));
        calls
    }

    fn hear(&mut self, grammar: &Grammar, port: &Port, value: f64) -> Vec<Call> {
        let mapped = self.mapped.extract_if(.., |mapped| mapped.port == *port && mapped.value == value).last();
        self.follow(grammar, port, value, mapped.as_ref().map(|mapped| &mapped.origin), When::default())
    }

    fn follow(&mut self, grammar: &Grammar, from: &Port, value: f64, origin: Option<&Port>, when: When) -> Vec<Call> {
        let effects = maps::follow(grammar, from, value, origin);
        for fault in effects.faults {
            self.client.answer(Answer::Refused(fault));
        }
        for (port, value) in effects.sent {
            self.surface.try_send(SurfaceMessage::Send(port, value)).ok();
        }
        let mut calls = Vec::new();
        for (quantum, command) in effects.commands {
            if let Command::Change(ChangeCommand::Flag { name, value, .. }) = &command {
                self.remember(MappedValue {
                    port: Port::Flag(name.clone()),
                    value: *value as f64,
                    origin: from.clone(),
                });
            } else if let Command::Transport(TransportCommand::Tempo { tempo, .. }) = &command {
                self.remember(MappedValue { port: TEMPO, value: tempo.get(), origin: from.clone() });
            }
            let when = When { quantum: quantum.or(when.quantum), ..when };
            calls.push(Call { command, when, words: Vec::new(), client: self.client.clone() });
        }
        calls
    }

    fn remember(&mut self, mapped: MappedValue) {
        self.mapped.retain(|old| old.port != mapped.port);
        self.mapped.push(mapped);
    }
}

/// A map has nobody to answer, so its refusals are warnings.
struct MapClient(Audience);

impl Client for MapClient {
    fn id(&self) -> ClientId {
        ClientId::Maps
    }

    fn answer(&self, answer: Answer) {
        if let Answer::Refused(reason) = answer {
            self.0.tell(Notice::Warning(&format!("maps: {reason}")));
        }
    }
}
