//! A piece from its files to its scores. Playing, rendering and the library all come through here.

mod checking;
mod item;
mod kept;
mod rendering;

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use item::{Item, Note};
use kept::Kept;

use crate::bank::Bank;
use crate::code::{Interpreters, Runs};
use crate::compile::compile;
use crate::config::Config;
use crate::derive::{self, Cancel, Carried, Engine, Purpose, Request, Step};
use crate::grammar::{Grammar, Rewrite, Rule, Voice};
use crate::load::{self, Files, Source, Watched};
use crate::score::Score;
use crate::source::{Diagnostic, Diagnostics, Report, Sources, Span};
use crate::units::Bpm;

/// A BPscript scene, BP3 grammar or BP3 data file, with the files that it names.
#[derive(Debug)]
pub struct Piece {
    pub(crate) path: PathBuf,
    pub(crate) sources: Arc<Sources>,
    pub(crate) engine: Engine,
    pub(crate) config: Config,
    pub(crate) runs: Runs,
    /// The files that it was read from.
    pub(crate) watched: Vec<Watched>,
    bank: Arc<Bank>,
    kept: Option<Kept>,
    warnings: Report,
}

/// The settings that the `config.toml` files give for a piece, with any warnings about those files.
pub(crate) fn configuration(piece: &Path, named: Option<&Path>) -> Result<(Config, Report), Report> {
    let (mut files, mut diagnostics) = (Files::default(), Diagnostics::default());
    let config = load::configuration(piece, named, &mut files, &mut diagnostics);
    let is_sound = diagnostics.error_count() == 0;
    let report = Report::new(files.sources.into(), diagnostics.into_sorted());
    if is_sound { Ok((config, report)) } else { Err(report) }
}

impl Piece {
    /// Reads a piece under the settings of its `config.toml`. The error holds every fault that was found.
    /// Warnings about the settings are told through `tracing`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Report> {
        let (config, warnings) = configuration(path.as_ref(), None)?;
        if !warnings.is_empty() {
            tracing::warn!("{warnings}");
        }
        Self::load(Source::file(path.as_ref()), &config).0
    }

    /// Reads `text` under the default settings, as if it were in the file `path`. That name tells its language, and
    /// where the files that it names are sought.
    pub fn from_text(path: impl AsRef<Path>, text: &str) -> Result<Self, Report> {
        Self::load(Source { text: Some(text), ..Source::file(path.as_ref()) }, &Config::default()).0
    }

    /// Also gives the files that it depends on, which matter even if it is wrong.
    pub(crate) fn load(source: Source, config: &Config) -> (Result<Self, Report>, Vec<Watched>) {
        Self::load_from(Files::default(), source, config)
    }

    /// The same texts, whatever has been saved since, under other K parameters.
    pub(crate) fn with_parameters(&self, parameters: &std::collections::BTreeMap<i64, i64>) -> Result<Self, Report> {
        let config = Config { parameters: parameters.clone(), ..self.config.clone() };
        Self::from_sources(self.sources.clone(), &config).map(|piece| Self { runs: self.runs.clone(), ..piece })
    }

    /// Reads nothing from the disk. The first of the sources is the piece.
    pub(crate) fn from_sources(sources: Arc<Sources>, config: &Config) -> Result<Self, Report> {
        let path = sources.files().first().map(|main| main.path.clone()).unwrap_or_default();
        Self::load_from(Files { frozen: Some(sources), ..Files::default() }, Source::file(&path), config).0
    }

    pub(crate) fn load_from(mut files: Files, source: Source, config: &Config) -> (Result<Self, Report>, Vec<Watched>) {
        let mut diagnostics = Diagnostics::default();
        let parsed = load::piece(source, config, &mut files, &mut diagnostics);
        let kept = parsed.as_ref().and_then(|(id, _)| Kept::read(files.sources.file(*id), &mut diagnostics));
        let mut settings = config.clone();
        settings.parameters = kept.iter().flat_map(|kept| kept.parameters.clone()).chain(settings.parameters).collect();
        let grammar =
            parsed.map(|(_, parsed)| compile(&parsed, source.analyses(), &files.sources, &settings, &mut diagnostics));
        let kept = kept.zip(grammar.as_ref()).map(|(kept, grammar)| kept.fitted(grammar, &mut diagnostics));
        let grammar = grammar.filter(|_| diagnostics.error_count() == 0);
        let sources = Arc::new(files.sources);
        let bank = Bank::new(source.path, config);
        let sounds = bank.paths(|name| sources.files().iter().any(|file| file.text.contains(name)));
        files.watched.extend(sounds.into_iter().map(|path| Watched::new(path, &config.limits)));
        let warnings = Report::new(sources.clone(), diagnostics.into_sorted());
        let piece = match grammar {
            Some(grammar) => Ok(Self {
                path: source.path.to_owned(),
                sources,
                engine: Engine::new(grammar.into(), config.limits),
                config: config.clone(),
                runs: Runs::Embedded,
                watched: files.watched.clone(),
                bank: bank.into(),
                kept,
                warnings,
            }),
            None => Err(warnings),
        };
        (piece, files.watched)
    }

    /// What is legal in the piece, but has no effect or is most likely a slip.
    pub fn warnings(&self) -> &Report {
        &self.warnings
    }

    /// The endless series of items that a seed gives. It ends after one that cannot be derived.
    ///
    /// In a scene with `@voices`, each voice gives its next item in turn.
    pub fn items(&self, seed: u64) -> impl Iterator<Item = Result<Item<'_>, Report>> {
        let mut waiting = std::collections::VecDeque::from(self.firsts(seed));
        std::iter::from_fn(move || {
            let request = waiting.pop_front()?;
            let derived = self.derive(&request, Purpose::Print, &Cancel::default(), None);
            Some(derived.inspect_err(|_| waiting.clear()).map(|(derived, carried)| {
                waiting.push_back(request.next(carried));
                Item { piece: self, request, derived }
            }))
        })
    }

    /// Never none.
    pub(crate) fn voices(&self) -> Vec<Voice> {
        match (&self.kept, &self.grammar().voices[..]) {
            (Some(kept), _) => kept.items.iter().map(|item| item.voice.clone()).collect(),
            (None, []) => vec![None],
            (None, voices) => voices.iter().cloned().map(Some).collect(),
        }
    }

    /// Item 0 of each voice.
    pub(crate) fn firsts(&self, seed: u64) -> Vec<Request> {
        self.voices().into_iter().map(|voice| Request::first(seed, voice)).collect()
    }

    /// What is derived when this is asked for.
    pub(crate) fn pinned<'r>(&self, request: &'r Request) -> Cow<'r, Request> {
        self.kept.as_ref().and_then(|kept| kept.pin(request)).map_or(Cow::Borrowed(request), Cow::Owned)
    }

    /// The text of a file that plays these items over and over.
    pub(crate) fn keep(&self, tempo: Bpm, items: &[Request]) -> String {
        let earlier = self.kept.iter().flat_map(|kept| kept.parameters.clone());
        let items = items.iter().map(|item| self.pinned(item).into_owned()).collect();
        Kept::new(tempo, earlier.chain(self.config.parameters.clone()).collect(), items)
            .above(&self.sources.main().text)
    }

    /// The seed that the piece writes, if it does.
    pub(crate) fn seed(&self) -> Option<u64> {
        self.kept.as_ref().and_then(|kept| Some(kept.items.first()?.seed)).or(self.grammar().settings.seed)
    }

    /// For live play: its code also goes to other programs, which get its definitions now.
    pub(crate) fn staged(self, interpreters: &Arc<Interpreters>) -> Self {
        let definitions: Vec<_> = self.grammar().definitions.iter().map(|(code, _)| code.clone()).collect();
        interpreters.prepare(&definitions, self.grammar().evaluators.iter());
        Self { runs: Runs::All(interpreters.clone()), ..self }
    }

    pub(crate) fn grammar(&self) -> &Grammar {
        &self.engine.grammar
    }

    /// Where to point for a fault of the piece as a whole.
    pub(crate) fn start_span(&self) -> Span {
        self.grammar().rules.first().map_or(Span::default(), |rule| rule.span)
    }

    pub(crate) fn timeless(&self, voice: &Voice) -> Diagnostic {
        let (grammar, name) = (self.grammar(), voice.as_deref().unwrap_or("S"));
        let is_its_own = |rule: &&Rule| {
            rule.production.iter().flat_map(Rewrite::matched).any(|sym| &*grammar.symbol(sym).text == name)
        };
        let span = grammar.rules.iter().find(is_its_own).map_or(self.start_span(), |rule| rule.span);
        Diagnostic::error(span, "the item takes no time")
            .hint(format!("the rules must lead from `{name}` to at least one note or rest"))
    }

    /// How many items a rendering holds unless it is told: one, or all if the settings say so.
    pub(crate) fn items_rendered(&self) -> Result<u64, Report> {
        let settings = &self.grammar().settings;
        let count = settings
            .plays_all_items
            .then(|| self.engine.all_for_playing(&Cancel::default()))
            .transpose()
            .map_err(|error| self.report([error]))?;
        Ok(count.map_or(1, |items| items.len().min(settings.most_items) as u64))
    }

    pub(crate) fn report(&self, diagnostics: impl IntoIterator<Item = Diagnostic>) -> Report {
        Report::new(self.sources.clone(), diagnostics.into_iter().collect())
    }

    /// Says which item went wrong, so that it can be made again.
    pub(crate) fn failure(&self, request: &Request, error: Diagnostic) -> Report {
        let voice = request.voice.as_ref().map(|voice| format!(", in the voice `{voice}`")).unwrap_or_default();
        self.report([error.hint(format!("this is item {} of seed {}{voice}", request.number, request.seed))])
    }

    pub(crate) fn derive(
        &self,
        request: &Request,
        purpose: Purpose,
        cancel: &Cancel,
        trace: Option<&mut dyn FnMut(Step)>,
    ) -> Result<(derive::Item, Carried), Report> {
        self.engine.derive(&self.pinned(request), purpose, cancel, trace).map_err(|error| self.failure(request, error))
    }

    pub(crate) fn score(&self, item: &derive::Item, request: &Request, cancel: &Cancel) -> Result<Score, Report> {
        let score = Score::new(
            item,
            (&self.engine.grammar, &self.sources, &self.bank),
            &self.pinned(request),
            &self.runs,
            &self.engine.limits,
            cancel,
        );
        let score = score.map_err(|error| self.failure(request, error))?;
        Ok(match &self.kept {
            Some(kept) => score.at_tempo(kept.tempo),
            None => score,
        })
    }

    pub(crate) fn compose(&self, request: &Request, cancel: &Cancel) -> Result<(Arc<Score>, Carried), Report> {
        let (item, carried) = self.derive(request, Purpose::Play, cancel, None)?;
        Ok((self.score(&item, request, cancel)?.into(), carried))
    }

    /// Scores every line of a data file, each of which is an item that will come.
    pub(crate) fn try_lines(&self, cancel: &Cancel) -> Result<(), Report> {
        let compose = |number| self.compose(&Request { number, ..Request::first(1, None) }, cancel).err();
        let lines = if self.grammar().rules.is_empty() { self.grammar().starts.len() as u64 } else { 0 };
        let faults: Vec<Report> = (0..lines).filter_map(compose).collect();
        if faults.is_empty() { Ok(()) } else { Err(self.report(faults.iter().flat_map(Report::diagnostics).cloned())) }
    }

    /// The scores of an item and of those that follow it, up to one that fails.
    pub(crate) fn scores(&self, first: Request) -> impl Iterator<Item = Result<Arc<Score>, Report>> {
        let mut next = Some(first);
        std::iter::from_fn(move || {
            let request = next.take()?;
            Some(self.compose(&request, &Cancel::default()).map(|(score, carried)| {
                next = Some(request.next(carried));
                score
            }))
        })
    }
}
