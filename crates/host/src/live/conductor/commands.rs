//! Every command is obeyed here, whether it comes from OSC or along a map. A bundle is obeyed whole, or not at all.

use super::Conductor;
use super::deeds::Deed;
use super::saves::{Passed, refuse};
use crate::live::command::{Answer, Asked, Command, When};
use crate::live::log::Note;
use crate::live::scheduler::{TIMED_ACTION_ROOM, TransportAction};
use crate::live::timing::Due;
use bpd_core::control::map::Port;
use bpd_core::param::Value;

const MOST_WAITING: usize = TIMED_ACTION_ROOM / 2;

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

    /// `text` is that of the bundle, if it has brought one.
    pub(super) fn carry_out(&mut self, bundle: Vec<(Due, Asked)>, text: Option<Passed>) {
        let (mut setting, mut deeds) = (self.agenda.latest.clone(), Vec::new());
        text.iter().for_each(|text| setting.apply(&text.change));
        let waiting = self.agenda.entries().len() + self.waiting.timed();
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
                    self.gesture(due, TransportAction::Pause);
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
}
