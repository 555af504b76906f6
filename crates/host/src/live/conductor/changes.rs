//! The changes of the setting that a command comes to, if it makes sense for the piece.

use std::sync::Arc;

use super::history::History;
use super::names;
use super::reporter::Reporter;
use crate::live::command::ChangeCommand;
use crate::live::notice::Notice;
use crate::live::scope::{MAIN_VOICE, Scope};
use crate::live::setting::{Change, Destination, Setting};
use bpd_core::control::map::Port;
use bpd_core::control::swing::Swing;
use bpd_core::grammar::Voice;
use bpd_core::param::Value;
use bpd_core::source::excerpt;
use bpd_core::spelling::bpscript;
use bpd_core::units::Beats;

const MOST_VALUES: usize = 1024;

/// `setting` is the one that the command would change.
pub fn of(
    command: ChangeCommand,
    setting: &Setting,
    history: &History,
    reporter: &Reporter,
) -> Result<Vec<Change>, String> {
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
        ChangeCommand::Set { owner, key, value } => set(owner, &key, value, setting, reporter)?,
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

fn set(owner: Arc<str>, key: &str, value: Value, setting: &Setting, reporter: &Reporter) -> Result<Change, String> {
    let piece = &setting.piece;
    let param = bpscript::param_of(piece.grammar(), &owner, key);
    names::owner(piece, &owner)?;
    let values = &setting.outside.values;
    if values.len() >= MOST_VALUES && !values.iter().any(|old| old.owner == owner && old.param == param) {
        return Err(format!("{MOST_VALUES} values have been set already"));
    }
    param.check(&value)?;
    // A stream of doubtful values is warned of once.
    let was_doubtful = values.iter().any(|old| old.param == param && bpscript::doubt(&param, &old.value).is_some());
    if !was_doubtful && let Some(doubt) = bpscript::doubt(&param, &value) {
        reporter.tell(Notice::Warning(&doubt));
    }
    Ok(Change::Set { owner, param, value })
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
