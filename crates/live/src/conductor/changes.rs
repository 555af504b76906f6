//! The changes of the setting that a command comes to, if it makes sense for the piece.

use std::sync::Arc;

use super::history::History;
use super::names;
use crate::command::ChangeCommand;
use crate::scope::{MAIN_VOICE, Scope};
use crate::setting::{Change, Destination, Setting};
use bpd_core::control::map::Port;
use bpd_core::control::swing::Swing;
use bpd_core::grammar::Voice;
use bpd_core::scales;
use bpd_core::source::excerpt;
use bpd_core::spelling::bpscript;
use bpd_core::units::Beats;

/// `setting` is the one that the command would change.
pub fn of(command: ChangeCommand, setting: &Setting, history: &History) -> Result<Vec<Change>, String> {
    let piece = &setting.piece;
    let grammar = piece.grammar();
    let checked = |voices: Scope| names::voices(piece, &voices).map(|_| voices);
    let change = match command {
        ChangeCommand::Seek(beat) => Change::Send(Destination::Seek(beat), Scope::All),
        ChangeCommand::Restart(voices) => Change::Send(Destination::Restart, checked(voices)?),
        ChangeCommand::Item { number, voices } => return going_back(number, &voices, setting, history),
        ChangeCommand::Seed { seed, voices } => Change::Seed(seed, checked(voices)?),
        ChangeCommand::Hold { is_held, voices } => {
            let was_held = names::voices(piece, &voices)?.iter().all(|voice| setting.steering(voice).is_held);
            Change::Hold(is_held.unwrap_or(!was_held), voices)
        }
        ChangeCommand::Swing { percent, unit, actors } => swing(percent, unit, &actors, setting)?,
        ChangeCommand::Scale(name) => Change::Scale(name.map(|name| scales::find(&name, grammar)).transpose()?),
        ChangeCommand::Flag { name, value, once } => {
            if !grammar.has_flag(&name) && !names::is_mapped(piece, |port| *port == Port::Flag(name.clone())) {
                return Err(names::unknown(&name, "is no flag of the piece", &grammar.flags));
            }
            Change::Flag { name, value, once }
        }
        ChangeCommand::Parameter { index, value } => {
            if !grammar.parameters.contains(&index) {
                return Err(format!("the piece reads no K{index}"));
            }
            Change::Parameter { index, value }
        }
        ChangeCommand::Set { .. } => unreachable!("`values` sees to it"),
        ChangeCommand::Unset { name, key } => unset(name, key.as_deref(), setting)?,
        ChangeCommand::Produce(part) => Change::Throw(part),
        ChangeCommand::Reset(Scope::Only(part)) => Change::Unthrow(part),
        ChangeCommand::Reset(Scope::All) => {
            let present = |voice: Voice| (voice.clone(), history.item_number(&voice));
            Change::Reset(piece.voices().into_iter().map(present).collect())
        }
    };
    Ok(vec![change])
}

/// Each voice gets the seed and the state with which it played that item, so each must have played it.
fn going_back(number: u64, voices: &Scope, setting: &Setting, history: &History) -> Result<Vec<Change>, String> {
    let mut changes = Vec::new();
    for voice in names::voices(&setting.piece, voices)? {
        let item = history.recent_item(&voice, number)?;
        let is_alone = setting.piece.grammar().voices.is_empty();
        let scope = Scope::of(voice.clone().or((!is_alone).then(|| MAIN_VOICE.into())));
        if item.seed != setting.seed(&voice) {
            changes.push(Change::Seed(item.seed, scope.clone()));
        }
        changes.push(Change::Send(Destination::Item(number, item.carried.clone()), scope));
    }
    Ok(changes)
}

fn swing(percent: f64, unit: Option<Beats>, actors: &Scope, setting: &Setting) -> Result<Change, String> {
    if !Swing::PERCENTS.contains(&percent) {
        return Err(format!("a swing is {}, not {percent}", Swing::PERCENT_RANGE));
    }
    names::players(&setting.piece, actors)?;
    let actor = actors.name().cloned();
    let unit_of = |actor: &Option<Arc<str>>| {
        let mut swings = setting.piece.grammar().swings.iter().chain(&setting.outside.swings);
        swings.rfind(|swing| swing.actor == *actor).map(|swing| swing.unit)
    };
    let unit = unit.or(unit_of(&actor)).or(unit_of(&None)).unwrap_or_else(Swing::usual_unit);
    Ok(Change::Swing(Swing { percent, unit, actor }))
}

fn unset(name: Arc<str>, key: Option<&str>, setting: &Setting) -> Result<Change, String> {
    let param = key.map(|key| bpscript::param_of(setting.piece.grammar(), &name, key));
    let mut without = setting.outside.clone();
    without.unset(&name, param.as_ref());
    if without == setting.outside {
        let what = param.map(|param| format!("`{}` of ", excerpt(&param.name()))).unwrap_or_default();
        return Err(format!("{what}`{}` has not been set", excerpt(&name)));
    }
    Ok(Change::Unset { name, param })
}
