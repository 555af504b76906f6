//! Every command is obeyed here, whether it comes from OSC or along a map. A bundle is obeyed whole, or not at all.

use super::Conductor;
use super::deeds::Deed;
use super::saves::{Passed, refuse};
use crate::config::Quantum;
use crate::control::Value;
use crate::control::map::Port;
use crate::derive::ImposedTempo;
use crate::live::agenda::Entry;
use crate::live::command::{Answer, Asked, Command, When};
use crate::live::log::Note;
use crate::live::scheduler::{GESTURE_ROOM, Gesture, Order};
use crate::live::timing::Due;
use crate::live::version::Standing;
use crate::units::{Beats, Seconds};

/// A boundary nearer than this is too near to derive for, so `at` takes the next.
const NOTICE: Seconds = Seconds::from_millis(15.0);
/// A hold or a keep that is for an item's end concerns that item, so it is done just before.
const HOLD_NOTICE: Seconds = Seconds::from_millis(60.0);
const MOST_WAITING: usize = GESTURE_ROOM / 2;

#[derive(Default)]
pub struct Waiting {
    /// Bundles that may name what the text on trial brings.
    parked: Vec<Vec<(Due, Asked)>>,
    /// Commands that the conductor itself carries out, once their moment has sounded.
    chores: Vec<(Due, Asked)>,
    /// Of the gestures that the scheduler keeps for later.
    gestures: Vec<Due>,
    /// A start waits until the agenda is ready up to this serial, so that it does not play what is about to go.
    pub start: Option<(u64, Order)>,
    /// The last tempo for which items were asked to be scored again.
    pub rescored: Option<Option<ImposedTempo>>,
}

impl Conductor {
    pub fn obey(&mut self, bundle: Vec<Asked>) {
        self.hear_scheduler();
        let bundle: Vec<(Due, Asked)> = bundle.into_iter().map(|asked| (self.due(&asked), asked)).collect();
        let mut texts = bundle.iter().filter(|(_, asked)| asked.command.brings_text());
        let reading = match (texts.next(), texts.next()) {
            (None, _) => return self.carry_out(bundle, None),
            (Some((due, asked)), None) => self.reading(&asked.command, *due),
            (Some(_), Some(_)) => Err("a bundle brings one text at most".to_owned()),
        };
        match reading {
            Ok((reading, setting)) => self.start_trial(reading, setting, bundle),
            Err(reason) => refuse(&bundle, |_, asked| asked.command.brings_text(), &reason),
        }
    }

    fn due(&self, Asked { command, when, .. }: &Asked) -> Due {
        let (mut position, tempo) = (self.baton.position, self.baton.position.map.tempo);
        let early = if matches!(command, Command::Hold(..) | Command::Keep(..)) { HOLD_NOTICE } else { Seconds(0.0) };
        // In a pause, a boundary comes only once the music goes on, so what moves the transport cannot wait for one.
        let can_wait = |quantum: &Quantum| {
            let is_transport = matches!(command, Command::Play | Command::Stop | Command::Panic | Command::Quit);
            position.is_running || !(is_transport || position.boundary(*quantum, position.horizon) == position.horizon)
        };
        let quantum = match (when.quantum.filter(can_wait), when.tag) {
            (None | Some(Quantum::Now), Some(tag)) => return Due::Time(tag - early),
            (Some(Quantum::Now), None) => return Due::Now,
            (Some(quantum), _) => quantum,
            (None, None) => return self.usual_due(command),
        };
        let soonest = position.horizon + tempo.beats_in(if position.is_running { NOTICE } else { Seconds(0.0) });
        let from = when.tag.map_or(soonest, |tag| position.beat_of(Due::Time(tag), soonest));
        let lead = self.playing.lines[0].voice.clone();
        let track = command.subject().and_then(|name| self.hearing.tracks.get(&Some(name.clone())));
        if let Some((take, origin)) = track.or(self.hearing.tracks.get(&lead)).map(|track| &track.cued) {
            // The items to come are taken to be as long as this one.
            let origin = if take.request.voice == lead { position.item.0 } else { *origin };
            let end = origin + (from - origin).max(Beats::LEAST).round_up_to(take.part.score.length);
            position.item = (origin, end);
        }
        Due::Beat(position.boundary(quantum, from) - tempo.beats_in(early), position.jumps)
    }

    /// What is derived anew waits for the quantum, like a save. So does what names something that only a save brings.
    fn usual_due(&self, command: &Command) -> Due {
        use Command::*;
        let is_unborn =
            command.subject().is_some_and(|name| !self.playing.target.setting.piece.grammar().has_player(name));
        match command {
            _ if let Some(due) = self.due_of_piece().filter(|_| is_unborn) => due,
            Set(_, key, _) | Unset(_, Some(key)) if &**key == crate::derive::ImposedValue::LENGTH => Due::Quantum,
            Unset(name, _) if !self.sounding().outside.shapes_notes(name) => Due::Quantum,
            Accept | Reload | Eval(_) | Load(_) | Seed(..) | Item(..) | Restart(_) => Due::Quantum,
            Flag { .. } | Parameter(..) | Produce(_) | Reset(_) => Due::Quantum,
            _ => Due::Now,
        }
    }

    /// `text` is that of the bundle, if it has brought one.
    pub(super) fn carry_out(&mut self, bundle: Vec<(Due, Asked)>, text: Option<Passed>) {
        let (mut setting, mut deeds) = (self.agenda.latest.clone(), Vec::new());
        text.iter().for_each(|text| setting.apply(&text.change));
        let waiting = self.agenda.entries().len() + self.waiting.chores.len() + self.waiting.gestures.len();
        for (index, (due, asked)) in bundle.iter().enumerate() {
            let deed = match text.clone().filter(|_| asked.command.brings_text()) {
                _ if waiting + index >= MOST_WAITING && *due != Due::Now => {
                    Err(format!("{MOST_WAITING} changes are waiting already"))
                }
                Some(text) => Ok(Deed::Admit(text)),
                // Until a load lands, a name may be the sounding piece's or the next one's.
                None if self.agenda.loads().any(|(load, _)| self.baton.position.is_later(load, *due)) => self
                    .deed(&asked.command, &mut self.agenda.at(*due, &self.baton.position))
                    .or_else(|reason| self.deed(&asked.command, &mut setting).map_err(|_| reason)),
                None => self.deed(&asked.command, &mut setting),
            };
            match deed {
                Ok(deed) => deeds.push(deed),
                Err(_) if self.saves.is_trying() && self.waiting.parked.len() < MOST_WAITING => {
                    return self.waiting.parked.push(bundle);
                }
                Err(reason) => return refuse(&bundle, |other, _| other == index, &reason),
            }
        }
        let mut all: Vec<_> = bundle.into_iter().zip(deeds).collect();
        all.sort_by_key(|(_, deed)| !matches!(deed, Deed::Admit(_)));
        for ((due, asked), deed) in all {
            let due =
                if due == Due::Now && asked.when == When::default() { self.usual_due(&asked.command) } else { due };
            self.perform(deed, due, asked);
        }
    }

    pub(super) fn obey_parked(&mut self) {
        std::mem::take(&mut self.waiting.parked).into_iter().for_each(|bundle| self.carry_out(bundle, None));
    }

    fn perform(&mut self, deed: Deed, due: Due, asked: Asked) {
        let is_spoken = !asked.words.is_empty();
        if is_spoken && !matches!(asked.command, Command::Status | Command::Subscribe(..) | Command::Unsubscribe(_)) {
            self.log(|| Note::Control(self.baton.position.heard, asked.words.clone()));
        }
        asked.command.subject().into_iter().for_each(|name| self.log(|| Note::Name(name.clone())));
        match deed {
            Deed::Admit(text) => self.admit(due, text),
            Deed::Changes(changes) => changes.into_iter().for_each(|change| self.agenda.add(due, change)),
            Deed::Gesture(gesture) => self.gesture(due, gesture),
            Deed::Chore if due == Due::Now => return self.do_chore(asked),
            Deed::Chore => {
                if asked.command == Command::Quit {
                    self.gesture(due, Gesture::Pause);
                }
                self.waiting.chores.push((due, asked.clone()));
            }
            Deed::Nothing => {}
        }
        (asked.reply)(Answer::Done);
        // What comes along a map has been followed to its end already.
        match asked.command {
            Command::Input(port, value) => self.spread(&port, value, None, asked.when),
            Command::Trigger(name) if is_spoken => self.spread(&Port::Trigger(name), 1.0, None, asked.when),
            Command::Set(owner, key, Value::Number(value)) if is_spoken => {
                self.spread(&Port::Value(owner, key), value, None, asked.when)
            }
            _ => {}
        }
    }

    pub fn gesture(&mut self, due: Due, gesture: Gesture) {
        match (due, gesture) {
            (Due::Now, Gesture::Play) => {
                return self.waiting.start = Some((self.agenda.serial, Order::Make(due, gesture)));
            }
            (Due::Now, Gesture::Pause | Gesture::Stop) => self.waiting.start = None,
            (Due::Now, Gesture::Panic) => {
                for bundle in std::mem::take(&mut self.waiting).parked {
                    refuse(&bundle, |_, _| true, "a panic came before it was obeyed");
                }
                self.drop_timed(due);
            }
            (Due::Now, _) => {}
            _ => self.waiting.gestures.push(due),
        }
        self.order(Order::Make(due, gesture));
    }

    /// What has waited for a time beyond that of a panic never happens.
    pub(super) fn drop_timed(&mut self, panic: Due) {
        let position = self.baton.position;
        self.waiting.chores.retain(|(due, _)| !position.is_later(*due, panic));
        self.waiting.gestures.clear();
        self.agenda.withdraw(|entry| entry.due.is_timed());
    }

    pub(super) fn release_start(&mut self) {
        let Some((serial, _)) = self.waiting.start else { return };
        let armed = self.pending.iter().filter(|version| version.standing == Standing::Armed);
        let ready: Vec<u64> = armed.flat_map(|version| &version.target.entries).map(|entry| entry.serial).collect();
        let is_awaited = |entry: &&Entry| entry.serial <= serial && matches!(entry.due, Due::Now | Due::Quantum);
        if self.agenda.entries().iter().filter(is_awaited).all(|entry| ready.contains(&entry.serial)) {
            self.waiting.start.take().into_iter().for_each(|(_, order)| self.order(order));
        }
    }

    pub(super) fn do_chores(&mut self) {
        let position = self.baton.position;
        self.waiting.gestures.retain(|due| !position.has_passed(*due));
        let chores: Vec<_> = self.waiting.chores.extract_if(.., |(due, _)| position.has_passed(*due)).collect();
        for (_, asked) in chores {
            // It has had its `ok`.
            let first = asked.reply.clone();
            let reply = std::sync::Arc::new(move |answer| {
                if answer != Answer::Done {
                    first(answer)
                }
            });
            self.do_chore(Asked { reply, ..asked });
        }
    }

    fn do_chore(&mut self, Asked { command, reply, .. }: Asked) {
        match command {
            Command::Status => return reply(Answer::Status(self.status())),
            Command::Keep(name, voice) => return self.keep(name, &voice, reply),
            Command::Record(name) => return self.record(name.as_deref(), reply),
            Command::Quit => self.has_quit = true,
            Command::Subscribe(address, topics) => {
                let is_new = self.staff.audience.subscribe(address, topics);
                is_new.then(|| self.forget_echoes());
            }
            Command::Unsubscribe(address) => self.staff.audience.unsubscribe(address),
            Command::Tempo(tempo) => self.propose(tempo),
            _ => {}
        }
        reply(Answer::Done);
    }
}
