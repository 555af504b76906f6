//! The search takes no notice of remote contexts. This replays a derivation that it has found, to see that they hold.

use super::rules::{Rule, Rules};
use bpd_model::grammar::{Place, Remote, Sym};

/// A symbol, with a number that tells it from all others of the derivation.
pub type Occurrence = (u32, Sym);

/// One use of a rule.
pub struct Application {
    /// Its place in the list of the rules that analyse.
    pub rule: usize,
    pub matched: Vec<Occurrence>,
    /// What stands in the place of that afterwards, the kept ends included.
    pub written: Vec<Occurrence>,
}

/// Whether the applications can be put in an order in which each has its contexts. They are sorted by subgrammar.
pub fn hold(rules: &Rules, start: &[Sym], mut waiting: Vec<&Application>) -> bool {
    let mut string: Vec<Occurrence> = (0..).zip(start.iter().copied()).collect();
    while let Some(first) = waiting.first() {
        let stage = rules.all[first.rule].stage;
        let of_stage = waiting.iter().take_while(|own| rules.all[own.rule].stage == stage);
        let ready = of_stage.enumerate().filter_map(|(index, own)| {
            let is_consumed = |symbol: &Occurrence| own.matched.contains(symbol) && !own.written.contains(symbol);
            let is_needed_before = waiting[..index].iter().any(|earlier| earlier.matched.iter().any(is_consumed));
            Some((index, place(own, &rules.all[own.rule], &string).filter(|_| !is_needed_before)?))
        });
        // One that has a context goes first, while that is still there.
        let has_no_context =
            |(index, _): &(usize, usize)| rules.all[waiting[*index].rule].rewrite.left.contexts == [None, None];
        let Some((index, at)) = ready.min_by_key(has_no_context) else { return false };
        let application = waiting.remove(index);
        string.splice(at..at + application.matched.len(), application.written.iter().copied());
    }
    true
}

/// Where its match starts, if it can be applied now.
fn place(application: &Application, rule: &Rule, string: &[Occurrence]) -> Option<usize> {
    let at = string.iter().position(|symbol| Some(symbol) == application.matched.first())?;
    let (before, rest) = string.split_at(at);
    let after = rest.strip_prefix(&application.matched[..])?;
    let mut contexts = rule.rewrite.left.contexts.iter().zip([before, after]);
    contexts.all(|(context, side)| context.as_ref().is_none_or(|remote| is_met(remote, side))).then_some(at)
}

fn is_met(remote: &Remote, side: &[Occurrence]) -> bool {
    let fits = |(place, (_, sym)): (&Place, &Occurrence)| match place {
        Place::Is(wanted) => sym == wanted,
        Place::IsNot(unwanted) => sym != unwanted,
        Place::Any(_) | Place::IsNotAny(_) => true,
    };
    let places = &remote.pattern.places;
    side.windows(places.len()).any(|run| places.iter().zip(run).all(fits)) != remote.is_negative
}
