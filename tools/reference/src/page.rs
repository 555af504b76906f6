//! A grammar as Markdown: its tokens, and for each production its EBNF, its diagram and its example.

use railroad::{
    Choice, Diagram, Empty, Link, Node, NonTerminal, Optional, Repeat, Sequence, SimpleEnd, SimpleStart, Stack,
    Terminal,
};

use crate::grammar::{Grammar, Production, Term};

/// In pixels. A longer sequence is folded, to fit the page.
const WIDEST: i64 = 600;

fn spelt(term: &Term, is_alone: bool) -> String {
    let grouped = |text: String| if is_alone { text } else { format!("( {text} )") };
    match term {
        Term::Literal(text) => format!("\"{text}\""),
        Term::Name(name) | Term::Call(name, _) => name.clone(),
        Term::Sequence(terms) => grouped(terms.iter().map(|term| spelt(term, false)).collect::<Vec<_>>().join(" ")),
        Term::Choice(terms) => grouped(terms.iter().map(|term| spelt(term, true)).collect::<Vec<_>>().join(" | ")),
        Term::Repeated(term, mark) => format!("{}{mark}", spelt(term, false)),
    }
}

pub fn ebnf(Production { name, body, .. }: &Production) -> String {
    let alternatives = if let Term::Choice(all) = body { &all[..] } else { std::slice::from_ref(body) };
    let lines: Vec<_> = alternatives.iter().map(|term| spelt(term, true)).collect();
    format!("{name} = {}", lines.join(&format!("\n{} | ", " ".repeat(name.len()))))
}

fn folded(nodes: Vec<Box<dyn Node>>) -> Box<dyn Node> {
    let mut rows: Vec<Sequence<Box<dyn Node>>> = Vec::new();
    for node in nodes {
        match rows.last_mut().filter(|row| row.width() + node.width() <= WIDEST) {
            Some(row) => _ = row.push(node),
            None => rows.push(Sequence::new(vec![node])),
        }
    }
    if rows.len() == 1 { Box::new(rows.remove(0)) } else { Box::new(Stack::new(rows)) }
}

fn track(term: &Term) -> Box<dyn Node> {
    match term {
        Term::Literal(text) => Box::new(Terminal::new(text.clone())),
        Term::Name(name) if name.contains(char::is_lowercase) => {
            Box::new(Link::new(NonTerminal::new(name.clone()), format!("#{}", name.to_lowercase())))
        }
        Term::Name(name) | Term::Call(name, _) => {
            Box::new(Link::new(Terminal::new(name.clone()), "#tokens".to_owned()))
        }
        Term::Sequence(terms)
            if let [item, Term::Repeated(more, '*')] = &terms[..]
                && let Term::Sequence(more) = &**more
                && let [between, again] = &more[..]
                && again == item =>
        {
            Box::new(Repeat::new(track(item), track(between)))
        }
        Term::Sequence(terms) => folded(terms.iter().map(track).collect()),
        Term::Choice(terms) => Box::new(Choice::new(terms.iter().map(track).collect())),
        Term::Repeated(term, '?') => Box::new(Optional::new(track(term))),
        Term::Repeated(term, '+') => Box::new(Repeat::new(track(term), Empty)),
        Term::Repeated(term, _) => Box::new(Optional::new(Repeat::new(track(term), Empty))),
    }
}

fn diagram(term: &Term) -> String {
    let diagram =
        Diagram::new(Sequence::<Box<dyn Node>>::new(vec![Box::new(SimpleStart), track(term), Box::new(SimpleEnd)]));
    // A blank line would end the HTML.
    format!("<div style=\"max-width:{}px\">{}</div>", diagram.width(), diagram.to_string().replace('\n', ""))
}

/// `language` is the word after the fence of each example.
pub fn write(grammar: &Grammar, language: &str) -> String {
    let tokens: String = grammar.tokens.iter().map(|(name, about)| format!("| `{name}` | {about} |\n")).collect();
    let section = |production: &Production| {
        let (about, example) =
            production.about.split_at(production.about.iter().position(|line| line == "```").unwrap_or(0));
        let name = &production.name;
        let ebnf = ebnf(production);
        let diagram = diagram(&production.body);
        format!(
            "### {name}\n\n{}\n\n```ebnf\n{ebnf}\n```\n\n{diagram}\n\n```{language}\n{}\n\n",
            about.join("\n"),
            example[1..].join("\n")
        )
    };
    let sections: String = grammar.productions.iter().map(section).collect();
    format!("## Tokens\n\n| Token | Is |\n|---|---|\n{tokens}\n## Productions\n\n{sections}")
}
