//! Fitting parts to one length: the beats of a field, or the fields of an expression.

use bpd_model::units::Ratio;

#[derive(Clone, Debug)]
pub struct Part {
    /// At its own tempo, without its undetermined rests.
    pub length: Ratio,
    pub rests: i64,
    /// Whether it has an absolute speed mark, at any depth.
    pub is_fixed: bool,
    pub leads_with_tempo: bool,
    pub first_token: usize,
    /// What fitting decides: the length of each undetermined rest, and by how much the whole is then stretched.
    pub rest: Ratio,
    pub stretch: Ratio,
}

impl Part {
    pub fn empty(at: usize) -> Self {
        Self {
            length: Ratio::ZERO,
            rests: 0,
            is_fixed: false,
            leads_with_tempo: false,
            first_token: at,
            rest: Ratio::ZERO,
            stretch: Ratio::ONE,
        }
    }
}

/// Why parts cannot be fitted together, with the token at which the part at fault starts.
pub enum Misfit {
    FixedPartsDiffer(usize, Ratio, Ratio),
    NoRoomForRest(usize),
}

/// Gives the common length. `unit` is the one in force outside the parts.
pub fn fit(parts: &mut [Part], unit: &Ratio, first_wins: bool) -> Result<Ratio, Misfit> {
    let is_plain = parts.iter().all(|part| part.rests == 0 && !part.is_fixed && !part.leads_with_tempo);
    let mut chosen = if is_plain {
        parts.iter().position(|part| !part.length.is_zero())
    } else {
        reference(parts, first_wins, |part| part.rests == 0)?
    };
    if !is_plain && parts.iter().any(|part| part.rests > 0) {
        if let Some((length, is_fixed)) = chosen.map(|index| (parts[index].length.clone(), parts[index].is_fixed)) {
            for part in parts.iter_mut().filter(|part| part.rests > 0) {
                if is_fixed && part.length >= length {
                    return Err(Misfit::NoRoomForRest(part.first_token));
                }
                let rests = Ratio::whole(part.rests);
                part.rest = &rest_length(&(&part.length / unit), &(&length / unit), &rests) * unit;
                part.length = &part.length + &(&part.rest * &rests);
            }
        }
        chosen = reference(parts, first_wins, |_| true)?;
    }
    let length = chosen.map_or(Ratio::ZERO, |index| parts[index].length.clone());
    for part in parts.iter_mut().filter(|part| !part.length.is_zero() && part.length != length) {
        part.stretch = &length / &part.length;
    }
    Ok(length)
}

fn reference(parts: &[Part], first_wins: bool, is_eligible: fn(&Part) -> bool) -> Result<Option<usize>, Misfit> {
    let eligible = || parts.iter().enumerate().filter(|(_, part)| !part.length.is_zero() && is_eligible(part));
    let mut fixed = eligible().filter(|(_, part)| part.is_fixed && !first_wins);
    if let Some((index, first)) = fixed.next() {
        let differs = |other: &Part| ((&other.length / &first.length).to_f64() - 1.0).abs() > 0.01;
        return match fixed.find(|(_, other)| differs(other)) {
            Some((_, other)) => {
                Err(Misfit::FixedPartsDiffer(other.first_token, other.length.clone(), first.length.clone()))
            }
            None => Ok(Some(index)),
        };
    }
    Ok(eligible()
        .find(|(_, part)| part.leads_with_tempo && !first_wins)
        .or_else(|| eligible().next())
        .map(|(index, _)| index))
}

/// A part that is too long for the reference is padded towards a multiple of it, by the simplest rests that do.
fn rest_length(part: &Ratio, reference: &Ratio, rests: &Ratio) -> Ratio {
    if part < reference {
        return &(reference - part) / rests;
    }
    let share = part / rests;
    let multiple = &(&share / reference).floor() + &Ratio::ONE;
    let grain = reference.denominator().lcm(&(rests * &part.denominator()));
    &(&(&(&(&multiple * reference) - &share) * &grain) / rests).floor() / &grain
}
