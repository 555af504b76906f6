//! The values that signals give the arguments of effects, over the time of one item.

use bpd_model::chance::Key;
use bpd_model::config::Limits;
use bpd_model::control::Control;
use bpd_model::control::signal::{Binding, Signal};
use bpd_model::effect::{Chain, Socket};
use bpd_model::grammar::{Grammar, Voice};
use bpd_model::source::Diagnostic;
use bpd_model::units::Beats;

use super::signals::{Context, Outcome, Signals};

#[derive(Debug)]
pub struct Sweep {
    pub track: Key,
    pub socket: Socket,
    /// One for each step from the item's start. Where there is none, the argument has its default.
    pub values: Vec<Option<f32>>,
}

impl Sweep {
    /// Triplets and sixty-fourths fall on these steps, and an effect's own smoothing joins them.
    const STEPS_A_BEAT: u32 = 96;

    pub fn date_of(step: usize) -> Beats {
        Beats::ONE.scaled(step as u32, Self::STEPS_A_BEAT)
    }

    pub fn step_at(date: Beats) -> usize {
        date.max(Beats::ZERO).count(Self::date_of(1)) as usize
    }
}

/// A lane's chain follows that lane's flags. All other chains go with the first voice.
fn belongs_to(chain: &Chain, voice: &Voice, grammar: &Grammar) -> bool {
    let own = grammar.voices.iter().find(|voice| voice.as_ref() == Some(&chain.name));
    own.or(grammar.voices.first()).is_none_or(|carrier| carrier == voice)
}

pub fn find(
    grammar: &Grammar,
    voice: &Voice,
    length: Beats,
    context: Context,
    limits: &Limits,
) -> Result<Vec<Sweep>, Diagnostic> {
    let mut signals = Signals::new(context);
    let mut sweeps = Vec::new();
    for chain in grammar.chains.0.iter().filter(|chain| belongs_to(chain, voice, grammar)) {
        for effect in &chain.effects {
            for (argument, binding) in &effect.signals {
                let steps = Sweep::step_at(length - Beats::LEAST) + 1;
                if steps.saturating_mul(sweeps.len() + 1).saturating_add(signals.work) > limits.symbols {
                    let error = Diagnostic::error(
                        binding.span,
                        "over this item, the signals of the effects pass the limit `symbols`",
                    );
                    return Err(error.hint(Limits::how_to_raise("symbols")));
                }
                let socket = Socket { slot: effect.slot, argument: *argument };
                let value = |step| {
                    let number = read(&mut signals, binding, Sweep::date_of(step), context)?;
                    Some(socket.about().range.clamp(number) as f32)
                };
                sweeps.push(Sweep { track: chain.track, socket, values: (0..steps).map(value).collect() });
            }
        }
    }
    Ok(sweeps)
}

/// An effect has no notes, so what is drawn for each note is drawn for each beat.
fn read(signals: &mut Signals, binding: &Binding, mut date: Beats, context: Context) -> Option<f64> {
    if let Signal::Random(..) = binding.signal {
        date = date - (context.top + date).modulo(Beats::ONE);
    }
    match signals.read(binding, date, context.occasion.shared.with((context.top + date).count(Beats::ONE) as u64)) {
        Outcome::Number(number) | Outcome::Curve(number, _) => Some(number),
        Outcome::Step(step) => step.controls.iter().find_map(|control| match control {
            Control::Carry(_, value) => value.number(),
            _ => None,
        }),
        Outcome::Unset => None,
    }
}
