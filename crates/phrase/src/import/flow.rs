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
        let Some(passes) = &first.starts_ending else {
            endings.push(None);
            continue;
        };
        let rest = &signs[endings.len()..];
        let is_last = |at: &usize| {
            let next_starts_one = rest.get(at + 1).is_none_or(|next| next.starts_ending.is_some());
            rest[*at].stops_ending || rest[*at].ends_repeat.is_some() || next_starts_one
        };
        let last = (0..rest.len()).find(is_last).unwrap_or(0);
        endings.extend(vec![Some(Ending { passes, repeats: rest[last].ends_repeat.is_some() }); last + 1]);
    }
    endings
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
