//! The order in which the measures of a score are played: repeats, endings and jumps.

/// What the bar lines and the directions of one measure say, in any part.
#[derive(Clone, Debug, Default)]
pub struct Signs {
    pub starts_repeat: bool,
    /// How often its section is played in all.
    pub ends_repeat: Option<u32>,
    /// The passes on which an ending that starts here is taken.
    pub starts_ending: Option<Vec<u32>>,
    pub stops_ending: bool,
    /// The places that jumps lead to, each with its name.
    pub segno: Option<String>,
    pub coda: Option<String>,
    pub is_da_capo: bool,
    pub dal_segno: Option<String>,
    pub to_coda: Option<String>,
    pub is_fine: bool,
}

/// The ending in which a measure lies.
#[derive(Clone, Copy)]
struct Ending<'a> {
    passes: &'a [u32],
    /// Whether it leads back.
    repeats: bool,
}

fn endings(signs: &[Signs]) -> Vec<Option<Ending<'_>>> {
    let mut endings = Vec::with_capacity(signs.len());
    while let Some(first) = signs.get(endings.len()) {
        let rest = &signs[endings.len()..];
        if let Some(passes) = &first.starts_ending {
            let last = last_of_ending(rest, passes);
            endings.extend(vec![Some(Ending { passes, repeats: rest[last].ends_repeat.is_some() }); last + 1]);
        } else if first.stops_ending && first.ends_repeat.is_some() && is_followed_by_ending(rest, &[1]) {
            // The file has lost the start of this first ending.
            endings.push(Some(Ending { passes: &[1], repeats: true }));
        } else {
            endings.push(None);
        }
    }
    endings
}

/// Whether the second of these measures starts an ending for later passes than those given.
fn is_followed_by_ending(signs: &[Signs], passes: &[u32]) -> bool {
    let next = signs.get(1).and_then(|next| next.starts_ending.as_ref());
    next.is_some_and(|later| later.iter().min() > passes.iter().max())
}

/// The index of the last measure of an ending that starts in the first.
fn last_of_ending(signs: &[Signs], passes: &[u32]) -> usize {
    let is_cut_off = |at: &usize| {
        signs[*at].ends_repeat.is_some() || signs.get(at + 1).is_none_or(|next| next.starts_ending.is_some())
    };
    let furthest = (0..signs.len()).find(is_cut_off).unwrap_or(0);
    // A bracket is often drawn over only the first measure of an ending that runs on to its repeat sign.
    let runs_on = signs[furthest].ends_repeat.is_some()
        && is_followed_by_ending(&signs[furthest..], passes)
        && !signs[..=furthest].iter().skip(1).any(|own| own.starts_repeat);
    if runs_on { furthest } else { (0..furthest).find(|at| signs[*at].stops_ending).unwrap_or(furthest) }
}

/// The index of the measure that has a sign of this name, or else of the nearest that has any such sign.
fn target(signs: &[Signs], name: &str, of: fn(&Signs) -> &Option<String>, except: usize) -> Option<usize> {
    let others = || (0..signs.len()).rev().filter(|index| *index != except);
    let named = others().find(|index| of(&signs[*index]).as_deref() == Some(name));
    named.or_else(|| others().find(|index| of(&signs[*index]).is_some()))
}

/// The indices of the measures as they are played. `None` if there are more than `most`.
///
/// After a jump no repeat is taken, and of each set of endings only the last.
pub fn order(signs: &[Signs], most: usize) -> Option<Vec<usize>> {
    let endings = endings(signs);
    let mut order = Vec::new();
    let mut has_been_taken = vec![false; signs.len()];
    let mut has_jumped = false;
    let mut section = 0;
    let mut pass = 1;
    let mut at = 0;
    while let Some(own) = signs.get(at) {
        let follows_endings = at > 0 && endings[at - 1].is_some() && endings[at].is_none();
        if (own.starts_repeat || follows_endings) && section != at && endings[at].is_none() {
            section = at;
            pass = 1;
        }
        if endings[at].is_some_and(|ending| if has_jumped { ending.repeats } else { !ending.passes.contains(&pass) }) {
            at += 1;
            continue;
        }
        order.push(at);
        if order.len() > most {
            return None;
        }
        if !has_jumped && own.ends_repeat.is_some_and(|times| pass < times || endings[at].is_some()) {
            pass += 1;
            at = section;
            continue;
        } else if has_jumped && own.is_fine {
            break;
        }
        let to_coda =
            own.to_coda.as_deref().filter(|_| has_jumped).and_then(|name| target(signs, name, |own| &own.coda, at));
        let to_segno = own.dal_segno.as_deref().and_then(|name| target(signs, name, |own| &own.segno, usize::MAX));
        match to_coda.or(to_segno).or(own.is_da_capo.then_some(0)).filter(|_| !has_been_taken[at]) {
            Some(target) => {
                has_been_taken[at] = true;
                has_jumped = to_coda.is_none();
                at = target;
                section = at;
                pass = 1;
            }
            // With no first ending, the second still belongs to the pass that ends here.
            None if is_followed_by_ending(&signs[at..], &[1]) => at += 1,
            None if own.ends_repeat.is_some() && endings[at].is_none() => {
                at += 1;
                section = at;
                pass = 1;
            }
            None => at += 1,
        }
    }
    Some(order)
}
