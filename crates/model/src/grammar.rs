//! A piece with every name resolved. Each front end lowers its language to a [`Grammar`], and no later stage can tell
//! which one did.

mod children;
mod construct;
mod data;
mod endless;
mod mode;
mod rule;
mod settings;
mod symbol;

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use children::Child;
pub use construct::{Clause, Condition, Construct, Counter, Layout, Memory, Test};
pub use data::{DataItem, Example};
pub use endless::{Readiness, Recursion};
pub use mode::{Arrow, Mode, Scan};
pub use rule::*;
pub use settings::{DefaultSounds, Settings};
pub use symbol::*;

use crate::chance::Key;
use crate::config::Target;
use crate::control::map::Map;
use crate::control::swing::Swing;
use crate::control::{Code, Control};
use crate::csound::Orchestra;
use crate::effect::Chains;
use crate::param::{Param, Value, Values};
use crate::patch::Patch;
use crate::source::{FileId, Span};
use crate::tuning::Scale;
use crate::units::{Beats, Meter, Ratio, Seconds};

pub const MOST_VOICES: usize = 32;

/// A lane, or one of a piece's `@voices`. What `S` yields has no name.
pub type Voice = Option<Arc<str>>;

/// A voice whose own rules are applied before all others, and which is silent when it has nothing to play.
#[derive(Clone, Debug)]
pub struct Lane {
    pub name: Arc<str>,
    /// What its items start as. No right side can write it.
    pub head: Sym,
}

#[derive(Clone, Debug)]
pub struct ForeignKey {
    pub param: Param,
    /// Where it is first written.
    pub span: Span,
    /// How bpd spells what was most likely meant.
    pub advice: Option<&'static str>,
}

/// The volume of a scene that sets none.
pub const SCENE_VOLUME: f64 = 100.0;

#[derive(Clone, Debug, Default)]
pub struct Grammar {
    pub symbols: Vec<Symbol>,
    /// For each symbol that is a terminal, the name by which commands reach its notes, unless a player has that name.
    pub terminal_names: Arc<[Option<Key>]>,
    pub origins: Vec<Origin>,
    pub rules: Vec<Rule>,
    pub subgrammars: Vec<Subgrammar>,
    /// Applied to an item that is played, not to one that is printed.
    pub glossary: Option<Subgrammar>,
    /// What items start as: `S`, the lines of a data file in turn, or one for each voice.
    pub starts: Vec<Right>,
    /// Each has a series of items of its own, and a start at the same index. A piece that is only `S` has none.
    pub voices: Vec<Voice>,
    /// The voices that are lanes.
    pub lanes: Vec<Lane>,
    /// The voices that no rule rewrites, and which are silent on stage.
    pub ruleless: Vec<Voice>,
    pub swings: Vec<Swing>,
    pub flags: Vec<Arc<str>>,
    /// The flags that signals read, each with the place that names it.
    pub followed_flags: Vec<(usize, Span)>,
    pub homomorphisms: Vec<FxHashMap<Sym, Sym>>,
    /// The first has no name, and plays what belongs to no other.
    pub actors: Vec<Actor>,
    pub settings: Settings,
    pub default_sounds: DefaultSounds,
    /// The controls in force at the start of every item.
    pub opening: Vec<(Control, OriginId)>,
    pub meter: Option<Meter>,
    /// Whether its items depend on the beat on which they start, which then also says where each voice stands.
    pub follows_transport: bool,
    /// Whether one of its symbols moves the notes of a passage. If not, scoring need not look for such passages.
    pub rearranges: bool,
    /// Whether any of its patches follows a signal. If none does, scoring need not look up the patch of each note.
    pub has_moving_patches: bool,
    /// The length to which every item is scaled, if the piece gives one.
    pub duration: Option<Duration>,
    /// Terminals that nothing declares, which are most likely slips.
    pub undeclared: Vec<(Arc<str>, Span)>,
    /// Terminals that nothing declares, and which are right if there is a folder of samples of that name.
    pub sample_names: Vec<(Arc<str>, Span)>,
    /// Its own patches, and then those of the library.
    pub patches: Vec<Patch>,
    /// The names that its patches stand on, and which are right only if there are such folders of samples.
    pub patched_folders: Vec<(Arc<str>, Span)>,
    /// The keys that it writes, and that only other programs can make something of.
    pub foreign_keys: Vec<ForeignKey>,
    pub chains: Chains,
    /// For each number of slices into which it chops: the symbols that open a scope with the values of each slice.
    pub slices: FxHashMap<u32, Vec<Sym>>,
    /// Whether it has a key of its own, which makes `step` move notes.
    pub has_key: bool,
    /// The templates that the piece lists.
    pub templates: Vec<Template>,
    /// The items that have been given for analysis.
    pub examples: Vec<Example>,
    /// The items of a data file, or of a file of examples.
    pub items: Vec<DataItem>,
    /// The scales that its files define.
    pub scales: Vec<(Arc<str>, Arc<Scale>)>,
    /// The Csound instruments that its files describe.
    pub orchestra: Option<Arc<Orchestra>>,
    pub children: Vec<Child>,
    /// The files that lend it rules. It need not use all of those.
    pub used_files: Vec<FileId>,
    /// The names that `@cc` gives.
    pub controllers: FxHashMap<Arc<str>, u8>,
    /// The flags that reach its parent.
    pub exposed: Vec<Arc<str>>,
    /// The index of each K parameter that is read, here or in a child scene.
    pub parameters: Vec<i64>,
    /// Its own maps and those of its child scenes.
    pub maps: Vec<Map>,
    /// Code that stands on lines of its own, here or in a child scene.
    pub definitions: Vec<(Arc<Code>, Span)>,
    /// The tags of the other programs that it or a child scene needs.
    pub evaluators: Vec<Arc<str>>,
}

/// A shape that an item can have.
pub type Template = Vec<Slot>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    /// Any terminal, note or rest.
    Content,
    /// A master if 0, else a slave of the nth master back.
    Open(usize),
    Symbol(Sym),
}

impl Grammar {
    pub fn symbol(&self, sym: Sym) -> &Symbol {
        &self.symbols[sym.0 as usize]
    }

    pub fn kind(&self, sym: Sym) -> &Kind {
        &self.symbol(sym).kind
    }

    pub fn origin(&self, id: OriginId) -> Origin {
        self.origins[id.0 as usize]
    }

    /// The rules of a subgrammar that produce, each with its rewrite.
    pub fn productions(&self, subgrammar: &Subgrammar) -> impl Iterator<Item = (&Rule, &Rewrite)> + Clone {
        self.rules[subgrammar.rules.clone()].iter().filter_map(|rule| Some((rule, rule.production.as_ref()?)))
    }

    /// All that can write to the string: the starts, and the right side of each rule that produces.
    pub fn rights(&self) -> impl Iterator<Item = &Right> {
        self.starts.iter().chain(self.rules.iter().filter_map(|rule| Some(&rule.production.as_ref()?.right)))
    }

    /// For each symbol, whether it stands on the left side of a rule that produces.
    pub fn rewritable(&self) -> Vec<bool> {
        let mut is_rewritable = vec![false; self.symbols.len()];
        for sym in self.rules.iter().flat_map(|rule| &rule.production).flat_map(Rewrite::matched) {
            is_rewritable[sym.0 as usize] = true;
        }
        is_rewritable
    }

    /// The bar that lanes and signals count.
    pub fn bar(&self) -> Beats {
        self.meter.unwrap_or(Meter::COMMON).bar()
    }

    pub fn has_jumps(&self) -> bool {
        self.rules.iter().any(|rule| rule.procedures.goto.or(rule.procedures.failed).is_some())
    }

    /// The variables that are written and never rewritten, each where it is first written.
    pub fn dead_ends(&self) -> Vec<(Arc<str>, Span)> {
        let is_rewritable = self.rewritable();
        let starts = self.ruleless.iter().flat_map(|voice| self.start_of(voice).created());
        let mut seen: FxHashSet<Sym> = starts.map(|(sym, _)| sym).collect();
        let mut dead_ends = Vec::new();
        for (sym, origin) in self.rights().flat_map(Right::created) {
            if matches!(self.kind(sym), Kind::Variable) && !is_rewritable[sym.0 as usize] && seen.insert(sym) {
                dead_ends.push((self.symbol(sym).text.clone(), self.origin(origin).span));
            }
        }
        dead_ends
    }

    /// The names that mean nothing in this piece.
    pub fn unknown_names(&self) -> Vec<(Arc<str>, Span)> {
        let of_children = self.children.iter().flat_map(|child| child.grammar.unknown_names()).collect();
        [self.dead_ends(), self.undeclared.clone(), of_children].concat()
    }

    /// The variables that rules rewrite.
    pub fn variables(&self) -> impl Iterator<Item = &Arc<str>> {
        let known = self.symbols.iter().zip(self.rewritable());
        known
            .filter(|(symbol, is_known)| *is_known && matches!(symbol.kind, Kind::Variable))
            .map(|(symbol, _)| &symbol.text)
    }

    pub fn voice_names(&self) -> impl Iterator<Item = &Arc<str>> {
        self.voices.iter().flatten()
    }

    pub fn has_voice(&self, name: &str) -> bool {
        self.voice_names().any(|own| &**own == name)
    }

    pub fn is_lane(&self, voice: &Voice) -> bool {
        self.lanes.iter().any(|lane| Some(&lane.name) == voice.as_ref())
    }

    /// Whether an item of a voice that takes no time is silence up to the next bar line, and no fault.
    pub fn may_be_idle(&self, voice: &Voice) -> bool {
        self.is_lane(voice) || self.ruleless.contains(voice)
    }

    /// What the items of a voice start as.
    pub fn start_of(&self, voice: &Voice) -> &Right {
        &self.starts[self.voices.iter().position(|own| own == voice).unwrap_or(0)]
    }

    /// The rules that could ever apply in an item of a voice.
    pub fn rules_of(&self, voice: &Voice) -> Vec<&Rule> {
        self.rules_reached_from(self.start_of(voice).created().map(|(sym, _)| sym).collect())
    }

    /// The flags that are named by no rule that a voice can reach.
    pub fn flags_unused_by(&self, voice: &Voice) -> Vec<&Arc<str>> {
        if self.voices.is_empty() {
            return Vec::new();
        }
        let mut used: FxHashSet<usize> = self.followed_flags.iter().map(|(flag, _)| *flag).collect();
        for rule in self.rules_of(voice) {
            let tested = rule.tests.iter().map(|test| (test.flag, test.operand));
            for (flag, operand) in tested.chain(rule.changes.iter().map(|change| (change.flag, change.operand))) {
                used.insert(flag);
                if let Operand::Flag(other) = operand {
                    used.insert(other);
                }
            }
        }
        (0..).zip(&self.flags).filter(|(flag, _)| !used.contains(flag)).map(|(_, name)| name).collect()
    }

    /// The rules that could ever apply to a work string that starts with these symbols.
    fn rules_reached_from(&self, mut reached: FxHashSet<Sym>) -> Vec<&Rule> {
        // Each rule that cannot apply yet is filed under one symbol that it lacks.
        let mut blocked: FxHashMap<Sym, Vec<&Rule>> = FxHashMap::default();
        let mut untried: Vec<&Rule> = self.rules.iter().collect();
        let mut rules = Vec::new();
        while let Some(rule) = untried.pop() {
            let Some(rewrite) = &rule.production else { continue };
            if let Some(lacking) = rewrite.matched().find(|sym| !reached.contains(sym)) {
                blocked.entry(lacking).or_default().push(rule);
                continue;
            }
            rules.push(rule);
            for sym in rewrite.written() {
                reached.insert(sym);
                untried.extend(blocked.remove(&sym).unwrap_or_default());
            }
        }
        rules
    }

    /// Every control that one of its symbols holds.
    pub fn controls(&self) -> impl Iterator<Item = &Control> {
        self.symbols.iter().flat_map(|symbol| symbol.kind.controls())
    }

    /// The names of the triggers that it waits for.
    pub fn triggers(&self) -> impl Iterator<Item = &Arc<str>> {
        self.controls().filter_map(|control| if let Control::Wait(name, ..) = control { Some(name) } else { None })
    }

    /// The patch that plays a sound which carries these values.
    pub fn patch_for(&self, sound: &Sound, values: &Values) -> Option<&Patch> {
        let named =
            |name: &Value| if let Value::Text(name) = name { self.patch_named(name, sound.actor) } else { None };
        if let Some(sample) = values.get(&Param::Sample) {
            return named(sample).filter(|patch| !patch.is_shipped);
        }
        let of_terminal = sound.is_patch.then(|| self.patch_named(&sound.name, sound.actor)).flatten();
        of_terminal.or_else(|| {
            named(values.get(&Param::Instrument).or(self.actors[sound.actor].values.get(&Param::Instrument))?)
        })
    }

    /// The patch that a name means to an actor. A child scene's own come before its parent's.
    pub fn patch_named(&self, name: &str, actor: usize) -> Option<&Patch> {
        let child = self.children.iter().find(|child| child.actors.contains(&actor));
        let of_child = child.and_then(|child| child.grammar.patch_named(name, actor - child.actors.start));
        let own = || self.patches.iter().find(|patch| &*patch.name == name);
        of_child.filter(|patch| !patch.is_shipped).or_else(own).or(of_child)
    }

    /// Whether no voice has a rule.
    pub fn is_silence(&self) -> bool {
        self.ruleless.len() == self.voices.len().max(1)
    }

    /// Fills in `terminal_names`, once all its symbols are known.
    pub fn name_terminals(&mut self) {
        let mut taken: FxHashSet<Arc<str>> = self.cast().into_iter().collect();
        taken.extend(self.variables().chain(self.voice_names()).cloned());
        let name = |symbol: &Symbol| {
            symbol.kind.sound().filter(|sound| !taken.contains(&sound.name)).map(|sound| Key::of_text(&sound.name))
        };
        self.terminal_names = self.symbols.iter().map(name).collect();
    }

    /// The terminals whose names stand for nothing else.
    pub fn named_terminals(&self) -> impl Iterator<Item = &Arc<str>> {
        let named = self.symbols.iter().zip(&*self.terminal_names).filter(|(_, name)| name.is_some());
        named.filter_map(|(symbol, _)| Some(&symbol.kind.sound()?.name))
    }

    /// Whether a name is that of an actor, a child scene, a voice or a variable.
    pub fn has_player(&self, name: &str) -> bool {
        !self.actors_named(name).is_empty()
            || self.has_voice(name)
            || self.variables().any(|variable| &**variable == name)
    }
}

#[derive(Clone, Debug)]
pub enum Duration {
    Beats(Ratio),
    Time(Seconds),
}

#[derive(Clone, Debug, Default)]
pub struct Actor {
    pub name: Option<Arc<str>>,
    pub route: Route,
    pub channel: Option<u16>,
    pub velocity: Option<f64>,
    /// The tag of its values' code.
    pub evaluator: Option<Arc<str>>,
    /// Its instrument, and its place in the mix.
    pub values: Values,
}

#[derive(Clone, Debug, Default, PartialEq, Hash)]
pub enum Route {
    /// The configured outputs.
    #[default]
    Default,
    To(Target),
    Nowhere,
}

impl Route {
    /// Whether it may lead to an output of that kind. A scene's bare `osc` stands for scsynth and for any receiver.
    pub fn may_reach(&self, output: &Target) -> bool {
        match self {
            Self::Default => true,
            Self::To(own) => own.is_like(output) || matches!((own, output), (Target::Osc(_), Target::Scsynth(_))),
            Self::Nowhere => false,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct OriginId(pub u32);

/// Where a token was written.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub span: Span,
    pub rule: Option<u32>,
}

#[derive(Clone, Debug, Default)]
pub struct Subgrammar {
    pub mode: Mode,
    pub rules: Range<usize>,
    pub destructures: bool,
    /// Restarts chance on entry: from a number, or else from the item's own key.
    pub reseeds: Option<Option<u64>>,
}
