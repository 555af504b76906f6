//! An engine written for clarity alone. It shares no code with the real one.

use std::collections::BTreeMap;
use std::fmt;

pub type Odds = BTreeMap<String, f64>;
type Symbols = Vec<&'static str>;

/// The first value of the one flag.
pub const COUNT: i64 = 3;

#[derive(Clone, Default)]
pub struct Rule {
    pub left: Symbols,
    pub right: Symbols,
    /// Before and after, each with whether it must be absent.
    pub contexts: [Option<(Symbols, bool)>; 2],
    /// The weight, and its decrement.
    pub weight: (i64, i64),
    pub is_infinite: bool,
    pub counts_down: bool,
    pub scan: Option<&'static str>,
}

pub struct Subgrammar {
    pub mode: &'static str,
    pub rules: Vec<Rule>,
}

impl fmt::Display for Subgrammar {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "-----\n{}", self.mode)?;
        self.rules.iter().try_for_each(|rule| {
            let [before, after] = rule.contexts.clone().map(|context| {
                context.map_or(String::new(), |(run, is_negative)| {
                    format!("{}({})", ["", "#"][usize::from(is_negative)], run.join(" "))
                })
            });
            let weight =
                if rule.is_infinite { "inf".to_owned() } else { format!("{}-{}", rule.weight.0, rule.weight.1) };
            let scan = rule.scan.unwrap_or("");
            let flag = if rule.counts_down { "/n - 1/" } else { "" };
            writeln!(
                f,
                "<{weight}> {scan} {flag} {before} {} {after} --> {}",
                rule.left.join(" "),
                rule.right.join(" ")
            )
        })
    }
}

fn is_negative(symbol: &&str) -> bool {
    symbol.starts_with('#')
}

/// The length of the kept end, and of its run of negations.
fn kept(left: &[&str], right: &[&str]) -> (usize, usize) {
    let common = left.iter().zip(right).take_while(|(a, b)| a == b).count();
    let negations = left[..common].iter().take_while(|symbol| is_negative(symbol)).count();
    (if right.len() > common && !left[common..].iter().all(is_negative) { common } else { negations }, negations)
}

fn at(string: &Symbols, index: isize) -> Option<&'static str> {
    string.get(usize::try_from(index).ok()?).copied()
}

/// Binds `?1`.
fn fits(run: &[&str], string: &Symbols, start: isize, bound: &mut Option<&'static str>) -> bool {
    let differs = |(symbol, index): (&&str, isize)| {
        is_negative(symbol) && at(string, index).is_none_or(|found| *symbol != "#?" && found != &symbol[1..])
    };
    let holds = |(symbol, index): (&&str, isize)| {
        is_negative(symbol)
            || at(string, index).is_some_and(|found| {
                *symbol == "?" || found == if *symbol == "?1" { *bound.get_or_insert(found) } else { symbol }
            })
    };
    run.iter().zip(start..).all(holds) && (!run.iter().any(is_negative) || run.iter().zip(start..).any(differs))
}

impl Rule {
    fn ends(&self) -> (usize, usize) {
        let reversed = |side: &Symbols| side.iter().rev().copied().collect::<Symbols>();
        let prefix = kept(&self.left, &self.right).0;
        (
            prefix,
            kept(&reversed(&self.left), &reversed(&self.right)).0.min(self.left.len().min(self.right.len()) - prefix),
        )
    }

    /// Where each starts, and what each symbol of the right side stands for there.
    fn matches(&self, string: &Symbols) -> Vec<(isize, Vec<Option<&'static str>>)> {
        let length = string.len() as isize;
        let own = self.left.len() as isize;
        let try_at = |start: isize| {
            let mut bound = None;
            fits(&self.left, string, start, &mut bound).then_some(())?;
            for (end, (run, must_be_absent)) in
                self.contexts.iter().enumerate().filter_map(|(end, context)| Some((end, context.as_ref()?)))
            {
                let starts = if end == 0 { 0..=start - run.len() as isize } else { start + own..=length };
                ({ starts }.any(|start| fits(run, string, start, &mut { bound })) != *must_be_absent).then_some(())?;
            }
            let gives_back = |symbol: &&str| *symbol == "?" || is_negative(symbol);
            let mut given = self
                .left
                .iter()
                .zip(start..)
                .filter(|(symbol, _)| gives_back(symbol))
                .map(|(_, index)| at(string, index));
            let written = self.right.iter().map(|symbol| {
                if gives_back(symbol) {
                    given.next().unwrap()
                } else if *symbol == "?1" {
                    bound
                } else {
                    Some(*symbol)
                }
            });
            Some((start, written.collect()))
        };
        (-(kept(&self.left, &self.right).1 as isize)..length).filter_map(try_at).collect()
    }
}

#[derive(Clone)]
struct State {
    string: Symbols,
    weights: Vec<i64>,
    count: i64,
    floor: usize,
    share: f64,
}

impl State {
    fn allowed(&self, rules: &[Rule]) -> Vec<usize> {
        (self.floor..rules.len())
            .filter(|index| {
                (self.weights[*index] > 0 || rules[*index].is_infinite)
                    && (!rules[*index].counts_down || self.count > 0)
            })
            .collect()
    }

    /// Each rule that may be drawn, with its odds.
    fn draw(&self, among: &[usize], rules: &[Rule]) -> Vec<(usize, f64)> {
        let total: i64 = among.iter().map(|index| self.weights[*index]).sum();
        match among.iter().find(|index| rules[**index].is_infinite) {
            Some(infinite) => vec![(*infinite, 1.0)],
            None => among.iter().map(|index| (*index, self.weights[*index] as f64 / total as f64)).collect(),
        }
    }

    fn use_rule(&mut self, index: usize, rule: &Rule) {
        self.weights[index] = if rule.is_infinite { 1 } else { (self.weights[index] - rule.weight.1).max(0) };
        self.count -= i64::from(rule.counts_down);
    }

    /// Empty when there is no candidate.
    fn steps(&self, Subgrammar { mode, rules }: &Subgrammar) -> Vec<State> {
        let mut candidates: Vec<usize> =
            self.allowed(rules).into_iter().filter(|index| !rules[*index].matches(&self.string).is_empty()).collect();
        let position = |index: &usize| rules[*index].matches(&self.string)[0].0 + rules[*index].ends().0 as isize;
        if matches!(*mode, "LIN" | "POSLONG") {
            let least = candidates.iter().map(position).min();
            candidates.retain(|index| Some(position(index)) == least);
        }
        if *mode == "POSLONG" {
            candidates.sort_by_key(|index| std::cmp::Reverse(rules[*index].left.len()));
        }
        candidates.truncate(if matches!(*mode, "RND" | "LIN") { usize::MAX } else { 1 });
        let apply = |(index, share): (usize, f64)| {
            let rule = &rules[index];
            let mut matches = rules[index].matches(&self.string);
            match rule.scan {
                Some("RND") => {}
                Some("RIGHT") => drop(matches.drain(..matches.len() - 1)),
                _ => matches.truncate(1),
            }
            let share = self.share * share / matches.len() as f64;
            matches.into_iter().map(move |(start, written)| {
                let mut next = State { share, floor: if *mode == "SUB1" { index } else { 0 }, ..self.clone() };
                next.string.splice(
                    start.max(0) as usize..((start + rule.left.len() as isize) as usize).min(self.string.len()),
                    written.into_iter().flatten(),
                );
                next.use_rule(index, rule);
                next
            })
        };
        self.draw(&candidates, rules).into_iter().flat_map(apply).collect()
    }

    /// The ends of one pass, each with whether another is due.
    fn passes(&self, rules: &[Rule]) -> Vec<(State, bool)> {
        let mut ends = Vec::new();
        let mut pending = vec![(0, Vec::<usize>::new(), State { string: Vec::new(), ..self.clone() })];
        while let Some((place, used, mut new)) = pending.pop() {
            if place > self.string.len() {
                for index in used.iter() {
                    new.use_rule(*index, &rules[*index]);
                }
                let goes_on = used.iter().all(|index| new.weights[*index] > 0)
                    && used.iter().any(|index| rules[*index].left != rules[*index].right);
                ends.push((new, goes_on));
                continue;
            }
            let match_here = |index: usize| {
                rules[index]
                    .matches(&self.string)
                    .into_iter()
                    .find(|(start, _)| start + rules[index].ends().0 as isize == place as isize)
            };
            let here: Vec<usize> =
                self.allowed(rules).into_iter().filter(|index| match_here(*index).is_some()).collect();
            let choices = used
                .iter()
                .find(|index| here.contains(index))
                .map_or_else(|| self.draw(&here, rules), |index| vec![(*index, 1.0)]);
            for (index, share) in &choices {
                let (prefix, suffix) = rules[*index].ends();
                let (_, written) = match_here(*index).unwrap();
                let mut next = State { share: new.share * share, ..new.clone() };
                let mut used = used.clone();
                let core = rules[*index].left.len() - prefix - suffix;
                next.string.extend(written[prefix..written.len() - suffix].iter().flatten().chain(if core == 0 {
                    self.string.get(place)
                } else {
                    None
                }));
                if !used.contains(index) {
                    used.push(*index);
                }
                pending.push((place + core.max(1), used, next));
            }
            if choices.is_empty() {
                new.string.extend(self.string.get(place));
                pending.push((place + 1, used, new));
            }
        }
        ends
    }
}

/// `None` if the ways are too many, or have no end.
pub fn odds(start: &Symbols, subgrammars: &[Subgrammar]) -> Option<Odds> {
    let mut states = vec![State { string: start.clone(), weights: Vec::new(), count: COUNT, floor: 0, share: 1.0 }];
    let mut work = 0..400;
    for subgrammar in subgrammars {
        let weights: Vec<i64> =
            subgrammar.rules.iter().map(|rule| if rule.is_infinite { 1 } else { rule.weight.0 }).collect();
        let mut pending: Vec<State> =
            states.drain(..).map(|state| State { weights: weights.clone(), floor: 0, ..state }).collect();
        while let Some(state) = pending.pop() {
            if work.next().is_none() || state.string.len() >= 40 {
                return None;
            }
            if subgrammar.mode == "SUB" {
                for (next, goes_on) in state.passes(&subgrammar.rules) {
                    if goes_on { &mut pending } else { &mut states }.push(next);
                }
            } else {
                let steps = state.steps(subgrammar);
                if steps.is_empty() {
                    states.push(state);
                }
                pending.extend(steps);
            }
        }
    }
    let mut odds = Odds::new();
    for state in states.iter() {
        *odds.entry(state.string.join(" ")).or_default() += state.share;
    }
    Some(odds)
}
