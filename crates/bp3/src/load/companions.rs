//! A BP3 file with the files that its header names, which are needed to read it.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::{FileReader, foreign};
use crate::syntax::bp3::alphabet::{self, Alphabet};
use crate::syntax::bp3::ast::{BpFile, Element, HomoApplyKind, Kind, TimePattern};
use crate::syntax::bp3::objects::{self, Object};
use crate::syntax::bp3::settings;
use crate::syntax::bp3::tonality::{self, NamedScale};
use crate::syntax::bp3::{self, Content, Lexicon, SaveDate, csound};
use crate::syntax::scala;
use bpd_model::config::{Config, Convention};
use bpd_model::csound::Orchestra;
use bpd_model::grammar::{DataItem, Settings};
use bpd_model::source::{Diagnostic, Diagnostics, FileId, Severity, SourceFile, Span};

pub struct Bp3Piece {
    pub ast: BpFile,
    pub content: Content,
    pub lexicon: Lexicon,
    pub settings: Settings,
    pub alphabet: Alphabet,
    pub glossary: Option<BpFile>,
    /// Items from outside the piece.
    pub given: Option<BpFile>,
    /// Where the items of a data file lie, or those that are given for analysis.
    pub items: Vec<DataItem>,
    /// The grammar that a data file names, if its items need that.
    pub named_grammar: Option<BpFile>,
    pub time_patterns: Vec<TimePattern>,
    pub objects: FxHashMap<String, Object>,
    pub orchestra: Option<Orchestra>,
    /// Whether scales may be missing through no fault of the piece: a file of them was not found, or they are sought
    /// through a Csound file, from which BP3 has since moved them under other names.
    pub lacks_scales: bool,
}

impl Bp3Piece {
    /// The file that has its rules, if any has.
    pub fn rules(&self) -> &BpFile {
        self.named_grammar.as_ref().unwrap_or(&self.ast)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Settings,
    Alphabet,
    Glossary,
    Objects,
    Tonality,
    Csound,
    Grammar,
}

impl Role {
    /// Each role, with the prefixes that its files have had, and the folder in which BP3 keeps them.
    const ALL: [(Role, &[&str], Option<&str>); 7] = [
        (Self::Settings, &["-se."], None),
        (Self::Alphabet, &["-al.", "-ho."], None),
        (Self::Glossary, &["-gl."], None),
        (Self::Objects, &["-so.", "-mi."], None),
        (Self::Tonality, &["-to."], Some("tonality_resources")),
        (Self::Csound, &["-cs."], Some("csound_resources")),
        (Self::Grammar, &["-gr."], None),
    ];

    fn without_it(self) -> &'static str {
        match self {
            Self::Settings => "the default settings are used",
            Self::Alphabet => "its terminals are unknown",
            Self::Glossary => "its entries are not applied",
            Self::Objects => "its terminals play no MIDI",
            Self::Grammar => "no rule is applied",
            Self::Tonality => "any scales in it are unknown",
            Self::Csound => "its Csound instruments and any scales in it are unknown",
        }
    }
}

#[derive(Default)]
struct Companions {
    settings: Settings,
    alphabet: Alphabet,
    glossary: Option<FileId>,
    scales: Vec<NamedScale>,
    objects: FxHashMap<String, Object>,
    orchestra: Option<Orchestra>,
    /// The grammar of a data file, or else the warning that is due if it is needed.
    grammar: Option<Result<FileId, Diagnostic>>,
    time_patterns: Vec<TimePattern>,
    lacks_scales: bool,
}

/// `analyses_itself` says that the items of a data file are to be analysed, not played.
pub fn load(
    main: FileId,
    content: Content,
    analyses_itself: bool,
    config: &Config,
    files: &mut FileReader,
    diagnostics: &mut Diagnostics,
) -> Bp3Piece {
    let Companions {
        mut settings,
        alphabet,
        glossary,
        scales,
        objects,
        orchestra,
        grammar,
        time_patterns,
        lacks_scales,
    } = gather(main, content, config, files, diagnostics);
    settings.has_silent_variables = SaveDate::of(&files.sources.file(main).text).has_silent_variables();
    let mut lexicon = Lexicon {
        convention: Convention::English,
        terminals: alphabet.terminals.iter().cloned().collect(),
        labels: alphabet.homomorphisms.iter().map(|mapping| mapping.label.clone()).collect(),
        time_patterns: time_patterns.iter().map(|pattern| pattern.name.clone()).collect(),
        scales,
    };
    let given = config.notes.or(settings.convention);
    let conventions =
        given.map_or(vec![Convention::English, Convention::French, Convention::Indian], |given| vec![given]);
    let mut readings: Vec<(Convention, BpFile, Diagnostics)> = Vec::new();
    for convention in conventions {
        if readings.last().is_none_or(|(.., found)| found.error_count() > 0) {
            lexicon.convention = convention;
            let mut found = diagnostics.apart();
            let ast = bp3::parse(files.sources.file(main), content, &lexicon, config.limits.nesting, &mut found);
            readings.push((convention, ast, found));
        }
    }
    let best = readings.into_iter().min_by_key(|(.., found)| found.error_count());
    let (convention, ast, found) = best.expect("the first convention is always tried");
    lexicon.convention = convention;
    diagnostics.extend(found.into_sorted());
    let glossary = glossary
        .map(|id| bp3::parse(files.sources.file(id), Content::Glossary, &lexicon, config.limits.nesting, diagnostics));
    let needs_rules = || analyses_itself || ast.items.iter().any(|item| has_variable(&item.elements));
    let named_grammar = grammar
        .filter(|_| needs_rules())
        .and_then(|found| diagnostics.keep(found))
        .map(|id| bp3::parse(files.sources.file(id), Content::Rules, &lexicon, config.limits.nesting, diagnostics));
    let items = if content == Content::Items { bp3::items(files.sources.file(main), &lexicon) } else { Vec::new() };
    Bp3Piece {
        ast,
        content,
        lexicon,
        settings,
        alphabet,
        glossary,
        given: None,
        items,
        named_grammar,
        time_patterns,
        objects,
        orchestra,
        lacks_scales,
    }
}

fn has_variable(elements: &[Element]) -> bool {
    elements.iter().any(|element| match &element.kind {
        Kind::NonTerminal { .. } | Kind::Variable { .. } => true,
        Kind::Polymetric { voices, .. } => voices.iter().any(|voice| has_variable(voice)),
        Kind::HomoApply { kind, elements } => *kind != HomoApplyKind::Ref && has_variable(elements),
        Kind::Tie { note, .. } => has_variable(std::slice::from_ref(note)),
        _ => false,
    })
}

fn gather(
    main: FileId,
    content: Content,
    config: &Config,
    files: &mut FileReader,
    diagnostics: &mut Diagnostics,
) -> Companions {
    let folder = files.sources.file(main).path.parent().unwrap_or(Path::new("")).to_owned();
    let header = bp3::scan(files.sources.file(main));
    let mut found = Companions { time_patterns: header.time_patterns, ..Companions::default() };
    let mut wanted: VecDeque<(String, Span)> = header.files.into();
    let mut taken: Vec<(Role, String)> = Vec::new();
    while let Some((name, span)) = wanted.pop_front() {
        let Some((role, prefixes, resources)) =
            Role::ALL.into_iter().find(|(_, prefixes, _)| prefixes.contains(&&name[..4]))
        else {
            continue;
        };
        if role == Role::Grammar && (content != Content::Items || span.file != main) {
            continue;
        }
        if let Some((_, first)) =
            taken.iter().find(|(earlier, first)| *earlier == role && (role != Role::Tonality || *first == name))
        {
            if first[4..] != name[4..] && span.file == main {
                diagnostics.push(
                    Diagnostic::warning(span, format!("`{name}` is not read"))
                        .hint(format!("`{first}` comes before it")),
                );
            }
            continue;
        }
        taken.push((role, name.clone()));
        let Some(path) = files.find_in_any_case(candidates(&name, prefixes, &folder, resources, config)) else {
            found.lacks_scales |= matches!(role, Role::Tonality | Role::Csound);
            let warning = Diagnostic::warning(span, format!("`{name}` is not found, so {}", role.without_it()))
                .hint("put it beside this file, or add its folder to `search_path` under `[files]` in config.toml");
            match role {
                Role::Grammar => found.grammar = Some(Err(warning)),
                _ => diagnostics.push(warning),
            }
            continue;
        };
        let Some(id) = diagnostics.keep(files.read(&path, Some(span))) else { continue };
        let Some(id) = admitted(id, role, main, files) else {
            found.lacks_scales |= matches!(role, Role::Tonality | Role::Csound);
            let refusal = foreign(&name, "a file of its kind", span).hint(role.without_it());
            diagnostics.push(Diagnostic { severity: Severity::Warning, ..refusal });
            continue;
        };
        let file = files.sources.file(id);
        match role {
            Role::Settings => found.settings = settings::read(file, diagnostics),
            Role::Glossary => found.glossary = Some(id),
            Role::Objects => found.objects = objects::read(file, diagnostics),
            Role::Tonality if path.extension().is_some_and(|suffix| suffix == "scl") => {
                found.scales.extend(diagnostics.keep(scala_scale(id, files)));
            }
            Role::Tonality => found.scales.extend(tonality::read(file, diagnostics)),
            Role::Alphabet => {
                found.alphabet = alphabet::read(file, diagnostics);
                found.time_patterns.append(&mut found.alphabet.header.time_patterns);
                wanted.extend(found.alphabet.header.files.drain(..));
            }
            Role::Grammar => {
                found.grammar = Some(Ok(id));
                // Its symbols are needed, but the data has settings of its own.
                let header = bp3::scan(file);
                found.time_patterns.extend(header.time_patterns);
                let names_symbols = |name: &str| ["-al.", "-ho.", "-to."].iter().any(|own| name.starts_with(own));
                wanted.extend(header.files.into_iter().filter(|(name, _)| names_symbols(name)));
            }
            Role::Csound => {
                found.lacks_scales = true;
                let orchestra = csound::orchestra(file).map_err(|error| {
                    Diagnostic { severity: Severity::Warning, ..error }.hint("its Csound instruments are not used")
                });
                found.orchestra = diagnostics.keep(orchestra).flatten();
                found.scales.extend(tonality::read(file, diagnostics));
                wanted.extend(bp3::scan(file).files.into_iter().filter(|(name, _)| name.starts_with("-to.")));
            }
        }
    }
    found
}

/// The file, unless it is foreign and does not prove to be a companion of its kind.
fn admitted(id: FileId, role: Role, main: FileId, files: &mut FileReader) -> Option<FileId> {
    if role == Role::Alphabet && files.is_foreign(id) {
        return admitted_alphabet(id, main, files);
    }
    let is_of_its_kind = |file: &SourceFile, unshown: &mut Diagnostics| match role {
        Role::Settings => settings::read(file, unshown).tempo.is_some(),
        Role::Objects => !objects::read(file, unshown).is_empty(),
        Role::Tonality | Role::Csound => !tonality::read(file, unshown).is_empty() || scala::temperament(file).is_ok(),
        Role::Glossary => file.text.contains("-->") || file.text.to_lowercase().contains("define "),
        Role::Grammar => bp3::has_rules(&file.text),
        Role::Alphabet => true,
    };
    files.admit(id, is_of_its_kind).then_some(id)
}

/// Any list of words reads as an alphabet. So of one that has nothing else, only the words that the piece has are kept.
fn admitted_alphabet(id: FileId, main: FileId, files: &mut FileReader) -> Option<FileId> {
    let mut alphabet = Alphabet::default();
    let is_admitted = files.admit(id, |file, unshown| {
        alphabet = alphabet::read(file, unshown);
        true
    });
    let maps = alphabet.homomorphisms.iter().any(|mapping| !mapping.arrows.is_empty());
    if !is_admitted || maps || !alphabet.header.files.is_empty() || !alphabet.header.time_patterns.is_empty() {
        return is_admitted.then_some(id);
    }
    let piece = &files.sources.file(main).text;
    let labels = alphabet.homomorphisms.into_iter().map(|mapping| mapping.label);
    let used: Vec<String> = labels.chain(alphabet.terminals).filter(|word| piece.contains(word)).collect();
    let path = files.sources.file(id).path.clone();
    files.sources.forget_from(id);
    Some(files.sources.add(&path, used.join("\n")))
}

/// It is named after its file, and takes its keyboard from a `.kbm` file of the same name, if there is one.
fn scala_scale(id: FileId, files: &mut FileReader) -> Result<NamedScale, Diagnostic> {
    let path = files.sources.file(id).path.clone();
    let degrees = scala::temperament(files.sources.file(id))?;
    let mapping = files.find([path.with_extension("kbm")]).map(|path| files.read(&path, None)).transpose()?;
    if mapping.is_some_and(|id| !files.admit(id, |file, _| scala::scale(degrees.clone(), Some(file)).is_ok())) {
        return Err(foreign(&path.with_extension("kbm").to_string_lossy(), "a keyboard", None));
    }
    let scale = scala::scale(degrees, mapping.map(|id| files.sources.file(id)))?.into();
    Ok(NamedScale {
        name: path.file_stem().unwrap_or_default().to_string_lossy().into(),
        scale,
        note_names: Vec::new(),
        base_octave: 4,
    })
}

/// Beside the piece, then in BP3's resource folders, then on the configured path.
fn candidates(name: &str, prefixes: &[&str], beside: &Path, resources: Option<&str>, config: &Config) -> Vec<PathBuf> {
    /// BP3's workspaces lie this many folders below its own, at most.
    const LEVELS_UP: usize = 3;
    let names: Vec<String> =
        match name[4..].strip_prefix(':').or(Some(&name[4..]).filter(|name| name.ends_with(".scl"))) {
            Some(whole) => vec![whole.to_owned()],
            None => std::iter::once(&name[..4])
                .chain(prefixes.iter().copied().filter(|other| **other != name[..4]))
                .map(|prefix| [prefix, &name[4..]].concat())
                .collect(),
        };
    let above = |resources| (0..=LEVELS_UP).map(move |levels| beside.join("../".repeat(levels)).join(resources));
    let folders = std::iter::once(beside.to_owned())
        .chain(resources.into_iter().flat_map(above))
        .chain(config.search_path.iter().cloned());
    folders.flat_map(|folder| names.iter().map(move |name| folder.join(name))).collect()
}
