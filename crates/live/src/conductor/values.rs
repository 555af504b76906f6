//! What a `set` comes to: a turn of a knob, a change of the setting, or a ramp of either.

use std::sync::Arc;

use super::history::History;
use super::knobs::{Knobs, Turning};
use super::names;
use super::outlets::Outlets;
use super::ramps::ScoredRamp;
use crate::indexed::IndexedPiece;
use crate::ramp::Ramp;
use crate::setting::{Change, Setting};
use bpd_core::arrange::Playable;
use bpd_core::chance::Key;
use bpd_core::effect::{EffectKind, Socket};
use bpd_core::param::{Dial, Param, Unit, Value};
use bpd_core::perform::Knob;
use bpd_core::score::Note;
use bpd_core::source::excerpt;
use bpd_core::spelling::{bpscript, habits};
use bpd_core::units::Beats;

const MOST_VALUES: usize = 1024;
/// The value from which a ramp starts is looked for among so many events of each voice.
const MOST_SEARCHED: usize = 2000;

/// All that a command does to the values from outside.
#[derive(Default)]
pub struct Changes {
    /// These go on the agenda.
    pub of_setting: Vec<Change>,
    /// These go straight to the scheduler.
    pub knobs: Vec<Turning>,
    pub ramp: Option<ScoredRamp>,
    pub caveat: Option<Caveat>,
}

/// What is to be said of a value that has been set.
pub struct Caveat {
    /// A stream of values for one of these is warned of once.
    pub subject: (Arc<str>, Arc<str>),
    pub text: String,
    /// Whether the value is sure not to be heard as it was asked for.
    pub is_adjusted: bool,
}

/// One `set`, and all that it is checked against.
pub struct Setter<'a> {
    pub owner: &'a Arc<str>,
    pub key: &'a Arc<str>,
    pub value: &'a Value,
    pub over: Beats,
    pub setting: &'a Setting,
    pub knobs: &'a Knobs,
    pub history: &'a History,
    pub out: &'a Outlets,
}

/// Whether a key has the form `effect.argument`. Any other key with a dot is one of the user's own.
fn names_an_argument(piece: &IndexedPiece, owner: &str, key: &str) -> bool {
    let Some((effect, _)) = key.split_once('.') else { return false };
    EffectKind::named(effect.trim_end_matches(|c: char| c.is_ascii_digit())).is_some()
        || piece.grammar().chains.of(Key::of_text(owner)).is_some()
}

impl Setter<'_> {
    pub fn changes(&self) -> Result<Changes, String> {
        let piece = &self.setting.piece;
        if names_an_argument(piece, self.owner, self.key) {
            return self.of_argument();
        }
        names::owner(piece, self.owner)?;
        let param = bpscript::param_of(piece.grammar(), self.owner, self.key);
        let caveat = self.caveat(&param);
        match Dial::of(&param).filter(|dial| dial.is_knob()).zip(self.value.number()) {
            Some((dial, number)) => {
                let knob = Knob::Dial(Key::of_text(self.owner), dial);
                let written = || if knob == Knob::master_level() { Some(0.0) } else { self.heard(&param) };
                Ok(Changes { knobs: vec![self.turning(knob, number, written)?], caveat, ..Changes::default() })
            }
            None => Ok(Changes { caveat, ..self.of_scored(param)? }),
        }
    }

    fn of_argument(&self) -> Result<Changes, String> {
        let Self { owner, key, .. } = self;
        let chains = &self.setting.piece.grammar().chains;
        let chain = chains.of(Key::of_text(owner));
        let chain =
            chain.ok_or_else(|| names::unknown(owner, "has no `@fx`", chains.0.iter().map(|chain| &chain.name)))?;
        let found = Socket::named(key).and_then(|socket| Some((socket, chain.effect(socket.slot)?)));
        let (socket, effect) = found.ok_or_else(|| {
            let known: Vec<Arc<str>> = chain.sockets().map(|socket| socket.name().into()).collect();
            names::unknown(key, &format!("is no argument in the `@fx` of `{}`", excerpt(owner)), &known)
        })?;
        let number = self.value.number().ok_or_else(|| format!("`{key}` takes a number"))?;
        let range = socket.about().range;
        let caveat = (!range.contains(number))
            .then(|| self.said(format!("`{key}` is {range}, so it is set to {}", range.clamp(number)), true));
        let written = || Some(effect.numbers[usize::from(socket.argument)].into());
        let turning = self.turning(Knob::Socket(chain.track, socket), number, written)?;
        Ok(Changes { knobs: vec![turning], caveat, ..Changes::default() })
    }

    fn turning(&self, knob: Knob, number: f64, written: impl Fn() -> Option<f64>) -> Result<Turning, String> {
        let mut turning = self.knobs.turning(self.owner, knob, number)?;
        if self.over > Beats::ZERO {
            let from = self.knobs.value(knob).map(f64::from).or_else(written).ok_or_else(|| self.lacks_start())?;
            let to = knob.clamp(number).into();
            turning.ramp = Some(Ramp { from, to, length: self.over, is_by_ratio: knob.is_frequency() });
        }
        Ok(turning)
    }

    fn of_scored(&self, param: Param) -> Result<Changes, String> {
        let owner = self.owner.clone();
        let values = &self.setting.outside.values;
        let old = values.iter().find(|old| old.owner == owner && old.param == param);
        if values.len() >= MOST_VALUES && old.is_none() {
            return Err(format!("{MOST_VALUES} values have been set already"));
        }
        param.check(self.value)?;
        let value = param.clamped(self.value.clone());
        if self.over == Beats::ZERO {
            // A word takes the place of a knob's number.
            let knobs =
                self.knobs.releases(Some(&owner), Some(self.key)).into_iter().filter(Turning::is_dial).collect();
            return Ok(Changes { of_setting: vec![Change::Set { owner, param, value }], knobs, ..Changes::default() });
        }
        let to = value.number().filter(|_| param != Param::Length);
        let to = to.ok_or("only a number can move `over` some beats, and no `ratio`")?;
        let from = old.and_then(|old| old.value.number()).or_else(|| self.heard(&param));
        let from = from.ok_or_else(|| self.lacks_start())?;
        let ramp = Ramp { from, to, length: self.over, is_by_ratio: param.row().unit == Some(Unit::Hertz) };
        Ok(Changes { ramp: Some(ScoredRamp { owner, param, ramp }), ..Changes::default() })
    }

    fn lacks_start(&self) -> String {
        format!("`{}` has no `{}` to move from; set one first, without `over`", excerpt(self.owner), excerpt(self.key))
    }

    /// The value that the owner's notes have now, or else the one that is as good as none.
    fn heard(&self, param: &Param) -> Option<f64> {
        let of_note = |score: &Playable, note: &Note| match (Dial::of(param), param) {
            (Some(dial), _) if dial.is_knob() => Some(score.own_number(note, dial).into()),
            (_, Param::Attack) => Some(score.voicing(note).timbre.attack.0 * 1000.0),
            (_, Param::Release) => Some(score.voicing(note).timbre.release.0 * 1000.0),
            _ => score.params_under(note, &<_>::default()).into_iter().find(|(own, _)| own == param)?.1.number(),
        };
        let owner = Key::of_text(self.owner);
        let horizon = self.out.position().horizon;
        let of_notes = self.history.all_cued().find_map(|cued| {
            let score = &cued.take.part.score;
            let (passed, coming) =
                score.events.split_at(score.events.partition_point(|event| cued.origin + event.start <= horizon));
            let near = passed.iter().rev().take(MOST_SEARCHED).chain(coming.iter().take(MOST_SEARCHED));
            let (_, note) =
                near.filter_map(|event| event.note()).find(|(_, note)| score.players.answers_to(note.player, owner))?;
            of_note(score, note)
        });
        let adds_nothing = matches!(
            param,
            Param::Transpose
                | Param::Step
                | Param::Rotate
                | Param::Legato
                | Param::Staccato
                | Param::RandomVelocity
                | Param::RandomTime
                | Param::Bend
                | Param::Modulation
                | Param::Pressure
        );
        of_notes.or(param.row().default).or(adds_nothing.then_some(0.0))
    }

    fn said(&self, text: String, is_adjusted: bool) -> Caveat {
        Caveat { subject: (self.owner.clone(), self.key.clone()), text, is_adjusted }
    }

    fn caveat(&self, param: &Param) -> Option<Caveat> {
        if let Some((range, number)) = param.range().zip(self.value.number())
            && !range.contains(number)
        {
            return Some(self.said(format!("`{param}` is {range}, so it is set to {}", range.clamp(number)), true));
        }
        let port = bpd_core::control::map::Port::Value(self.owner.clone(), self.key.clone());
        let is_handed_on = self.out.routing.hands_keys_on()
            || self.out.reporter.audience().has_player()
            || self.setting.piece.grammar().maps.iter().any(|map| map.from == port);
        if !is_handed_on && bpscript::is_only_handed_on(self.setting.piece.grammar(), param) {
            let key = excerpt(self.key);
            let advice = habits::of_key(&key).map(|advice| format!("; {advice}")).unwrap_or_default();
            return Some(self.said(format!("no output takes `{key}`{advice}"), true));
        }
        bpscript::doubt(param, self.value).map(|doubt| self.said(doubt, !is_handed_on))
    }
}
