//! The productions of a `.lalrpop` file, without their actions and with their macros written out.

use crate::tokens::Token::{self, Doc, Macro, Mark, Quoted, Word};

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Literal(String),
    Name(String),
    Call(String, Vec<Term>),
    Sequence(Vec<Term>),
    Choice(Vec<Term>),
    /// With `?`, `*` or `+`.
    Repeated(Box<Term>, char),
}

pub struct Production {
    pub name: String,
    parameters: Vec<String>,
    /// Markdown, with an example.
    pub about: Vec<String>,
    pub body: Term,
}

#[derive(Default)]
pub struct Grammar {
    pub productions: Vec<Production>,
    /// Those that have names, each with what it is.
    pub tokens: Vec<(String, String)>,
}

/// It only serves to go on after an error.
const RECOVERY: &str = "BAD_LINE";

fn sequence(terms: impl IntoIterator<Item = Term>) -> Term {
    let mut flat: Vec<_> =
        terms.into_iter().flat_map(|term| if let Term::Sequence(inner) = term { inner } else { vec![term] }).collect();
    if flat.len() == 1 { flat.remove(0) } else { Term::Sequence(flat) }
}

fn choice(terms: impl IntoIterator<Item = Term>) -> Term {
    let mut all: Vec<_> = terms.into_iter().collect();
    if all.len() == 1 { all.remove(0) } else { Term::Choice(all) }
}

struct Reader<'t>(&'t [Token<'t>]);

impl<'t> Reader<'t> {
    fn next(&mut self) -> Result<Token<'t>, String> {
        self.0.split_off_first().copied().ok_or_else(|| "it ends too soon".to_owned())
    }

    fn takes(&mut self, mark: &str) -> bool {
        self.0.first() == Some(&Mark(mark)) && self.next().is_ok()
    }

    fn is_at(&self, marks: &[&str]) -> bool {
        matches!(self.0.first(), Some(Mark(mark)) if marks.contains(mark))
    }

    /// Up to one of the marks, outside any brackets.
    fn skip_to(&mut self, marks: &[&str]) -> Result<(), String> {
        let mut depth = 0;
        while depth > 0 || !self.is_at(marks) {
            match self.next()? {
                Mark("(" | "[" | "{") => depth += 1,
                Mark(")" | "]" | "}") => depth -= 1,
                _ => {}
            }
        }
        Ok(())
    }

    fn terms(&mut self) -> Result<Term, String> {
        let mut terms = Vec::new();
        while !self.is_at(&[">", ")", ",", ";", "}", "=>"]) {
            terms.push(self.term()?);
        }
        Ok(sequence(terms))
    }

    fn arguments(&mut self) -> Result<Vec<Term>, String> {
        let mut all = vec![self.terms()?];
        while self.next()? == Mark(",") {
            all.push(self.terms()?);
        }
        Ok(all)
    }

    fn term(&mut self) -> Result<Term, String> {
        let term = match self.next()? {
            Mark("<" | "(") => {
                if let [Word("mut"), Word(_), Mark(":"), rest @ ..] | [Word(_), Mark(":"), rest @ ..] = self.0 {
                    self.0 = rest;
                }
                sequence(self.arguments()?)
            }
            Word("@L" | "@R") => sequence([]),
            Mark("!") => Term::Name(RECOVERY.to_owned()),
            Word(name) => Term::Name(name.to_owned()),
            Macro(name) => Term::Call(name.to_owned(), self.arguments()?),
            Quoted(text) => Term::Literal(text.to_owned()),
            other => return Err(format!("{other:?} is not expected in a production")),
        };
        Ok(match ["?", "*", "+"].into_iter().find(|mark| self.takes(mark)).and_then(|mark| mark.chars().next()) {
            Some(mark) => Term::Repeated(term.into(), mark),
            None => term,
        })
    }

    fn body(&mut self) -> Result<Term, String> {
        self.skip_to(&["="])?;
        self.next()?;
        let has_many = self.takes("{");
        let mut alternatives = Vec::new();
        while !self.is_at(&["}", ";"]) {
            alternatives.push(self.terms()?);
            self.skip_to(if has_many { &[",", "}"] } else { &[";"] })?;
            self.takes(",");
        }
        Ok(choice(alternatives.into_iter().filter(|term| *term != Term::Name(RECOVERY.to_owned()))))
    }
}

impl Grammar {
    /// `bound` are the arguments of the macro that the term is in.
    fn written_out(&self, term: &Term, bound: &[(&String, Term)]) -> Term {
        let each = |terms: &[Term]| terms.iter().map(|term| self.written_out(term, bound)).collect::<Vec<_>>();
        match term {
            Term::Name(name) if let Some((_, value)) = bound.iter().find(|(own, _)| *own == name) => value.clone(),
            Term::Call(name, arguments) if let Some(called) = self.productions.iter().find(|own| own.name == *name) => {
                self.written_out(&called.looped(), &called.parameters.iter().zip(each(arguments)).collect::<Vec<_>>())
            }
            Term::Sequence(terms) => sequence(each(terms)),
            Term::Choice(terms) => choice(each(terms)),
            Term::Repeated(term, mark) => Term::Repeated(self.written_out(term, bound).into(), *mark),
            other => other.clone(),
        }
    }
}

impl Production {
    /// A macro that starts with itself is a list.
    fn looped(&self) -> Term {
        if let Term::Choice(alternatives) = &self.body
            && let [first, Term::Sequence(more)] = &alternatives[..]
            && matches!(more.first(), Some(Term::Call(name, _)) if *name == self.name)
        {
            return sequence([first.clone(), Term::Repeated(sequence(more[1..].to_vec()).into(), '*')]);
        }
        self.body.clone()
    }
}

/// Fails if a production has no example, or a token no description.
pub fn read(text: &str) -> Result<Grammar, String> {
    let tokens = crate::tokens::split(text);
    // The path of a `use` may hold the same word.
    let is_start = |at: &usize| *at == 0 || tokens[at - 1] == Mark(";");
    let start = (0..tokens.len())
        .filter(is_start)
        .find(|at| matches!(tokens[*at], Macro("grammar") | Word("grammar")))
        .ok_or("it has no `grammar`")?;
    let mut reader = Reader(&tokens[start..]);
    let mut grammar = Grammar::default();
    let mut about = Vec::new();
    reader.skip_to(&[";"])?;
    loop {
        let (name, parameters) = match reader.next()? {
            Doc(line) => {
                about.push(line.to_owned());
                continue;
            }
            Word("extern") => break,
            Word("pub" | "inline") | Mark(_) | Quoted(_) => continue,
            Word(name) => (name, Vec::new()),
            Macro(name) => (name, reader.arguments()?),
        };
        let parameters = parameters
            .into_iter()
            .filter_map(|term| if let Term::Name(name) = term { Some(name) } else { None })
            .collect();
        grammar.productions.push(Production {
            name: name.to_owned(),
            parameters,
            about: std::mem::take(&mut about),
            body: reader.body()?,
        });
    }
    for window in reader.0.windows(3) {
        match window {
            [Doc(about), Word(name), Mark("=>")] => grammar.tokens.push((name.to_string(), about.to_string())),
            [_, Word(name), Mark("=>")] if *name != RECOVERY => {
                return Err(format!("the token {name} is not described"));
            }
            _ => {}
        }
    }
    let plain = grammar.productions.iter().filter(|production| production.parameters.is_empty());
    let write_out = |own: &Production| match own.about.iter().any(|line| line == "```") {
        true => Ok(Production {
            name: own.name.clone(),
            parameters: Vec::new(),
            about: own.about.clone(),
            body: grammar.written_out(&own.body, &[]),
        }),
        false => Err(format!("the production {} has no example", own.name)),
    };
    Ok(Grammar { productions: plain.map(write_out).collect::<Result<_, _>>()?, ..grammar })
}

#[cfg(test)]
mod tests {
    use super::read;
    use crate::page::ebnf;

    const SMALL: &str = r#"use model::grammar::A;
        use model::B;
        grammar<'a>(x: &X);
        /// A call.
        /// ```
        pub Call: (A, Vec<B>) = {
            <s:@L> <name:NAME> "(" <mut all:List<Call>?> ")" => { let a = [1, 2]; f("}", |(b, c)| a) },
            ("-" <NAME>)+,
            ! => bad(),
        };
        List<T>: Vec<T> = { T => vec![<>], <list:List<T>> "," <last:T> => push(list, last) };
        extern { enum Token<'a> {
            /// Letters
            NAME => Token::Name(<&'a str>),
        } }"#;

    #[test]
    fn actions_and_recovery_go_and_macros_are_written_out() {
        let grammar = read(SMALL).unwrap();
        let lines: Vec<_> = grammar.productions.iter().map(ebnf).collect();
        assert_eq!(lines, ["Call = NAME \"(\" ( Call ( \",\" Call )* )? \")\"\n     | ( \"-\" NAME )+"]);
        assert_eq!(grammar.tokens, [("NAME".to_owned(), "Letters".to_owned())]);
    }

    #[test]
    fn nothing_may_be_left_undescribed() {
        assert!(read(&SMALL.replace("/// ```", "")).is_err());
        assert!(read(&SMALL.replace("/// Letters", "")).is_err());
    }
}
