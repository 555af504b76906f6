//! `bpd derive`.

use std::io::{self, BufWriter, Write};

use super::arguments::Derive;
use super::{Outcome, configuration, open_from_first, seed, show, tell};
use bpd_core::bars;
use bpd_core::derive::{Cancel, Item, Purpose, Step, spell};
use bpd_core::grammar::Kind;
use bpd_core::load::{Given, Source};
use bpd_core::piece::Piece;
use bpd_core::source::{Diagnostic, Report, excerpt, printable, printable_lines};

pub fn derive(arguments: &Derive) -> Outcome {
    let source = Source {
        given: arguments.start.as_deref().map_or(Given::Nothing, Given::Start),
        ..Source::file(&arguments.file)
    };
    let piece = open_from_first(source, &arguments.picking, configuration(&arguments.file, &arguments.reading)?)?;
    show(&piece.unplayable(&Cancel::default()));
    if arguments.start.is_some() {
        show(&unknown_starts(&piece));
    }
    if arguments.all {
        return all(&piece, arguments.items, arguments.bars);
    }
    let seeds = arguments.seeds.clone().unwrap_or_else(|| {
        let seed = seed(arguments.seed, &piece);
        seed..=seed
    });
    let gap = if arguments.bars { '\n' } else { ' ' };
    let mut out = BufWriter::new(io::stdout().lock());
    for seed in seeds {
        let mut requests = piece.firsts(seed);
        for index in (0..arguments.items.unwrap_or(1)).flat_map(|_| 0..piece.voices().len()) {
            let request = &mut requests[index];
            let mut trace = |step| tell(describe(&step, &piece));
            let trace = arguments.trace.then_some(&mut trace as &mut dyn FnMut(Step));
            let (item, carried) = piece.derive(request, Purpose::Print, &Cancel::default(), trace)?;
            let voice = request.voice.as_ref().map(|voice| format!("{voice}:{gap}")).unwrap_or_default();
            writeln!(out, "{voice}{}", text(&item, &piece, arguments.bars)?)?;
            if arguments.trace {
                out.flush()?;
            }
            *request = piece.request_after(request, &item, carried)?;
        }
    }
    Ok(out.flush()?)
}

/// A warning for each variable of `--start` that would be printed as it is.
fn unknown_starts(piece: &Piece) -> Report {
    let grammar = piece.grammar();
    let is_rewritable = grammar.rewritable();
    let mut warnings = Vec::new();
    for (sym, origin) in grammar.starts.iter().flat_map(|start| start.created()) {
        let symbol = grammar.symbol(sym);
        if matches!(symbol.kind, Kind::Variable) && !is_rewritable[sym.0 as usize] {
            let message = format!("no rule rewrites `{}`", excerpt(&symbol.text));
            if piece.warnings().diagnostics().iter().all(|told| told.message != message) {
                let warning = Diagnostic::warning(grammar.origin(origin).span, message);
                let known = grammar.variables().map(|name| &**name);
                warnings.push(warning.suggest(&symbol.text, known, "it is printed as it is"));
            }
        }
    }
    piece.report(warnings)
}

fn text(item: &Item, piece: &Piece, is_by_bars: bool) -> Result<String, Report> {
    if !is_by_bars {
        return Ok(printable(&spell(&item.tokens, piece.grammar())));
    }
    let rows = bars::lay_out(item, piece.grammar(), &piece.config.limits).map_err(|error| piece.report([error]))?;
    Ok(printable_lines(&rows))
}

/// Each is printed as it is found.
fn all(piece: &Piece, most: Option<u64>, is_by_bars: bool) -> Outcome {
    let cancel = Cancel::default();
    let mut count = 0;
    for item in piece.engine.all(Purpose::Print, &cancel).take(most.map_or(usize::MAX, |most| most as usize)) {
        let hint = format!(
            "{count} items were listed before that; `--items N` stops after the first N of an endless language"
        );
        let item = item.map_err(|error| piece.report([error.hint(hint)]))?;
        writeln!(io::stdout(), "{}", text(&item, piece, is_by_bars)?)?;
        count += 1;
    }
    if count == 0 {
        tell("warning: no derivation leads to a finished item");
    }
    Ok(())
}

/// The rule and its place; then what it rewrote, among its neighbours.
fn describe(step: &Step, piece: &Piece) -> String {
    let grammar = piece.grammar();
    let rule = &piece.grammar().rules[step.rule];
    let [before, matched, written, after] =
        [&step.before, &step.matched, &step.written, &step.after].map(|tokens| spell(tokens, grammar));
    let change = format!("{before} ⟦{matched} ⇒ {written}⟧ {after}");
    format!("{}: {}\n    {}", piece.sources.locate(rule.span), rule.text, change.trim())
}
