//! A piece from its files to its scores. Playing, rendering and the library all come through here.

mod kept;
mod names;
mod notebook;
mod places;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use kept::Kept;
use notebook::Faults;
use places::FirstVoice;
pub use places::{MOST_SKIPPED, locate};

use bpd_engine::arrange::{Playable, arrange};
use bpd_engine::bank::{Bank, NoSamples, Samples};
use bpd_engine::derive::{self, Cancel, Carried, Engine, Purpose, Request, Step};
use bpd_engine::evaluator::Evaluator;
use bpd_engine::score::{self, Extent, Score, Scorer};
use bpd_lang::compile::compile;
use bpd_lang::load::{self, FileReader, Source};
use bpd_model::config::{Config, Limits};
use bpd_model::files::{FileSystem, Watched};
use bpd_model::grammar::{Grammar, Rewrite, Rule, Voice};
use bpd_model::source::{Diagnostic, Diagnostics, Report, Sources, Span};
use bpd_model::units::{Beats, Bpm};

/// A BPscript scene, BP3 grammar or BP3 data file, with the files that it names.
#[derive(Debug)]
pub struct Piece {
    pub path: PathBuf,
    pub sources: Arc<Sources>,
    pub engine: Engine,
    pub config: Config,
    /// The files that it was read from.
    pub watched: Vec<Watched>,
    /// Without one, no code runs.
    evaluator: Option<Arc<dyn Evaluator>>,
    bank: Arc<dyn Bank>,
    kept: Option<Kept>,
    faults: Faults,
    first_voice: FirstVoice,
    warnings: Report,
}

/// What came of reading a piece.
pub struct Loaded {
    /// The error holds every fault that was found.
    pub piece: Result<Piece, Report>,
    /// The files that it depends on. They matter even if it is wrong, since a save of one may mend it.
    pub watched: Vec<Watched>,
}

impl Piece {
    /// The piece has no samples and runs no code, until a host gives it a [`Bank`] and an [`Evaluator`].
    pub fn load(files: &dyn FileSystem, source: Source, config: &Config) -> Loaded {
        Self::load_with(FileReader::new(files, &config.limits), source, config)
    }

    /// Compiles the texts of an earlier load again. The first of them is the piece's own.
    pub fn from_sources(sources: &Sources, config: &Config, cancel: &Cancel) -> Result<Self, Report> {
        // These texts have passed the limit on files already, and decoding may have made them longer.
        let reader = FileReader::new(sources, &Limits { file_bytes: u32::MAX.into(), ..config.limits });
        Self::load_with(reader, Source { cancel: Some(cancel), ..Source::file(&sources.main().path) }, config).piece
    }

    fn load_with<'a>(mut reader: FileReader<'a>, source: Source<'a>, config: &Config) -> Loaded {
        let mut diagnostics = Diagnostics::until(source.cancel.cloned().unwrap_or_default());
        let mut kept = None;
        let mut grammar = None;
        let mut faults = Faults::new();
        if let Some((id, parsed)) = load::piece(source, config, &mut reader, &mut diagnostics)
            && !diagnostics.is_cancelled()
        {
            kept = Kept::read(reader.sources.file(id), &mut diagnostics);
            let parameters = all_parameters(kept.as_ref(), config);
            let config = Config { parameters, ..config.clone() };
            let compiled = compile(&parsed, source.analyses(), &reader.sources, &config, &mut diagnostics);
            kept = kept.map(|kept| kept.fitted(&compiled, &mut diagnostics));
            faults = notebook::take_faults(&compiled, &mut diagnostics);
            if diagnostics.error_count() == 0 && !diagnostics.is_cancelled() {
                grammar = Some(compiled);
            }
        }
        if grammar.is_none() {
            diagnostics.extend(std::mem::take(&mut faults).into_values().flatten());
        }
        let sources = Arc::new(reader.sources);
        let report = Report::new(sources.clone(), diagnostics.into_sorted());
        let piece = match grammar {
            Some(grammar) => Ok(Self {
                path: source.path.to_owned(),
                sources,
                engine: Engine::new(grammar.into(), config.limits),
                config: config.clone(),
                watched: reader.watched.clone(),
                evaluator: None,
                bank: Arc::new(NoSamples),
                kept,
                faults,
                first_voice: FirstVoice::default(),
                warnings: report,
            }),
            None => Err(report),
        };
        let piece = piece.and_then(|piece| {
            let wanted = piece.wanted_item();
            piece.with_items_chosen(wanted.as_deref(), &source.cancel.cloned().unwrap_or_default())
        });
        Loaded { piece, watched: reader.watched }
    }

    /// With a bank, it can also warn of the names that were taken for folders of samples, and are none.
    pub fn with_bank(self, bank: Arc<dyn Bank>) -> Self {
        let piece = Self { bank, ..self };
        let missing = names::warnings(piece.grammar(), &*piece.bank, &piece.config);
        piece.with_warnings(missing)
    }

    /// Adds what only a host can know.
    pub fn with_warnings(self, warnings: Vec<Diagnostic>) -> Self {
        Self { warnings: self.report(self.warnings.diagnostics().iter().cloned().chain(warnings)), ..self }
    }

    /// Refuses a piece with a patch that stands on a folder which its bank lacks.
    pub fn with_patches_checked(self) -> Result<Self, Report> {
        let errors = names::unknown_bases(self.grammar(), &*self.bank, &self.config);
        if errors.is_empty() { Ok(self) } else { Err(self.report(errors)) }
    }

    /// The names that mean nothing in this piece, each where it is first written.
    pub fn unknown_names(&self) -> Vec<(Arc<str>, Span)> {
        [self.grammar().unknown_names(), names::missing(self.grammar(), &*self.bank, &self.config)].concat()
    }

    /// The evaluator gets the piece's definitions now. With `None`, no code runs.
    pub fn with_evaluator(self, evaluator: Option<Arc<dyn Evaluator>>) -> Self {
        if let Some(evaluator) = &evaluator {
            evaluator.prepare(self.grammar());
        }
        Self { evaluator, ..self }
    }

    pub fn evaluator(&self) -> Option<Arc<dyn Evaluator>> {
        self.evaluator.clone()
    }

    /// The same texts, whatever has been saved since, under other K parameters.
    pub fn with_parameters(&self, parameters: &BTreeMap<i64, i64>, cancel: &Cancel) -> Result<Self, Report> {
        let config = Config { parameters: parameters.clone(), ..self.config.clone() };
        let piece = Self::from_sources(&self.sources, &config, cancel)?;
        Ok(Self { evaluator: self.evaluator.clone(), bank: self.bank.clone(), ..piece })
    }

    /// What is legal in the piece, but has no effect or is most likely a slip.
    pub fn warnings(&self) -> &Report {
        &self.warnings
    }

    /// The voices that play. There is at least one: a piece without lanes or `@voices` has one with no name.
    pub fn voices(&self) -> Vec<Voice> {
        match (&self.kept, &self.grammar().voices[..]) {
            (Some(kept), _) => kept.items.iter().map(|item| item.voice.clone()).collect(),
            (None, []) => vec![None],
            (None, voices) => voices.to_vec(),
        }
    }

    /// The request for item 0 of each voice.
    pub fn firsts(&self, seed: u64) -> Vec<Request> {
        self.voices().into_iter().map(|voice| Request::first(seed, voice)).collect()
    }

    fn wanted_item(&self) -> Option<String> {
        self.kept.as_ref().and_then(|kept| kept.item.clone()).or_else(|| self.config.item.clone())
    }

    fn is_kept(&self) -> bool {
        self.kept.is_some()
    }

    /// The request that is really derived: a kept file answers every request with its own item.
    pub fn pinned<'r>(&self, request: &'r Request) -> Cow<'r, Request> {
        self.kept.as_ref().and_then(|kept| kept.pin(request)).map_or(Cow::Borrowed(request), Cow::Owned)
    }

    /// The text of a file that plays these items over and over.
    pub fn keep(&self, tempo: Bpm, items: &[Request]) -> String {
        let items = items.iter().map(|item| self.pinned(item).into_owned()).collect();
        let parameters = all_parameters(self.kept.as_ref(), &self.config);
        Kept::new(tempo, parameters, self.wanted_item(), items).above(&self.sources.main().text)
    }

    /// The seed that the piece writes, if it does.
    pub fn seed(&self) -> Option<u64> {
        self.kept.as_ref().and_then(|kept| Some(kept.items.first()?.seed)).or(self.grammar().settings.seed)
    }

    pub fn grammar(&self) -> &Grammar {
        &self.engine.grammar
    }

    /// Where to point for a fault of the piece as a whole.
    pub fn start_span(&self) -> Span {
        self.grammar().rules.first().map_or(Span::default(), |rule| rule.span)
    }

    pub fn timeless(&self, voice: &Voice) -> Diagnostic {
        let grammar = self.grammar();
        let name = voice.as_deref().unwrap_or("S");
        let is_its_own = |rule: &&Rule| {
            rule.production.iter().flat_map(Rewrite::matched).any(|sym| &*grammar.symbol(sym).text == name)
        };
        let span = grammar.rules.iter().find(is_its_own).map_or(self.start_span(), |rule| rule.span);
        Diagnostic::error(span, "the item takes no time")
            .hint(format!("the rules must lead from `{name}` to at least one note or rest"))
    }

    /// How many items a rendering holds unless it is told: one, or all if the settings say so.
    pub fn items_rendered(&self) -> Result<u64, Report> {
        let settings = &self.grammar().settings;
        let count = settings
            .plays_all_items
            .then(|| self.engine.all_for_playing(&Cancel::default()))
            .transpose()
            .map_err(|error| self.report([error]))?;
        Ok(count.map_or(1, |items| items.len().min(settings.most_items) as u64))
    }

    pub fn report(&self, diagnostics: impl IntoIterator<Item = Diagnostic>) -> Report {
        Report::new(self.sources.clone(), diagnostics.into_iter().collect())
    }

    /// Says which item went wrong, so that it can be made again.
    pub fn failure(&self, request: &Request, error: Diagnostic) -> Report {
        if let Some(item) = self.data_item(request) {
            let hint = format!("this is item {} of the file, with seed {}", item.number, request.seed);
            return self.report([error.hint(hint)]);
        }
        let voice = request.voice.as_ref().map(|voice| format!(", in the voice `{voice}`")).unwrap_or_default();
        self.report([error.hint(format!("this is item {} of seed {}{voice}", request.number, request.seed))])
    }

    pub fn derive(
        &self,
        request: &Request,
        purpose: Purpose,
        cancel: &Cancel,
        trace: Option<&mut dyn FnMut(Step)>,
    ) -> Result<(derive::Item, Carried), Report> {
        self.engine.derive(&self.pinned(request), purpose, cancel, trace).map_err(|error| self.failure(request, error))
    }

    pub fn score(&self, item: &derive::Item, request: &Request, cancel: &Cancel) -> Result<Score, Report> {
        let score = self.unpinned_score(item, &self.pinned(request), cancel);
        let score = score.map_err(|error| self.failure(request, error))?;
        Ok(match &self.kept {
            Some(kept) => Score { tempo: kept.tempo, writes_tempo: true, ..score },
            None => score,
        })
    }

    /// It takes the request as it is, even in a kept file.
    fn unpinned_score(&self, item: &derive::Item, request: &Request, cancel: &Cancel) -> Result<Score, Diagnostic> {
        // A fault of the first voice is told by that voice, and its flags then count as 0.
        let shared_flags = |beat| self.first_voice.flags_at(self, request, beat, cancel).unwrap_or_default();
        let is_first = self.grammar().voices.first().is_none_or(|first| *first == request.voice);
        let scorer = Scorer {
            shared_flags: if is_first { None } else { Some(&shared_flags) },
            grammar: &self.engine.grammar,
            sources: &self.sources,
            limits: &self.engine.limits,
            evaluator: self.evaluator.as_deref(),
        };
        score::score(item, request, scorer, cancel)
    }

    /// The request that follows an item which has been derived, but need not be scored.
    pub fn request_after(&self, request: &Request, item: &derive::Item, carried: Carried) -> Result<Request, Report> {
        let grammar = self.grammar();
        let length = if grammar.follows_transport {
            self.extent(item, request, &Cancel::default())?.length
        } else {
            Beats::ZERO
        };
        Ok(request.next(carried, length, grammar))
    }

    fn extent(&self, item: &derive::Item, request: &Request, cancel: &Cancel) -> Result<Extent, Report> {
        let extent = score::extent(item, &self.pinned(request), self.grammar(), &self.engine.limits, cancel);
        extent.map_err(|error| self.failure(request, error))
    }

    /// Loads the samples that a score needs, unless they are to be left out.
    pub fn arrange(&self, score: Score, samples: Samples) -> Playable {
        match samples {
            Samples::Loaded => arrange(score, &*self.bank),
            Samples::LeftOut => arrange(score, &NoSamples),
        }
    }

    /// Derives, scores and arranges one item. Also gives what it leaves to the next.
    pub fn compose(&self, request: &Request, cancel: &Cancel) -> Result<(Arc<Playable>, Carried), Report> {
        self.compose_with(Samples::Loaded, request, cancel)
    }

    pub fn compose_with(
        &self,
        samples: Samples,
        request: &Request,
        cancel: &Cancel,
    ) -> Result<(Arc<Playable>, Carried), Report> {
        let (item, carried) = self.derive(request, Purpose::Play, cancel, None)?;
        let score = self.score(&item, request, cancel)?;
        drop(item);
        Ok((self.arrange(score, samples).into(), carried))
    }

    /// An item and those that follow it, up to one that fails.
    pub fn series(&self, first: Request, samples: Samples) -> impl Iterator<Item = Result<Arc<Playable>, Report>> {
        let mut next = Some(first);
        std::iter::from_fn(move || {
            let request = next.take()?;
            Some(self.compose_with(samples, &request, &Cancel::default()).map(|(score, carried)| {
                next = Some(request.next(carried, score.length, self.grammar()));
                score
            }))
        })
    }
}

/// The K parameters of a kept item, under those that have been set from outside.
fn all_parameters(kept: Option<&Kept>, config: &Config) -> BTreeMap<i64, i64> {
    let mut parameters = kept.map(|kept| kept.parameters.clone()).unwrap_or_default();
    parameters.extend(&config.parameters);
    parameters
}
