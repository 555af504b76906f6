//! What decides in place of chance, while all the items of a grammar are sought.

/// Runs through every way of making a series of choices.
#[derive(Default)]
pub struct Script {
    /// The option taken at each choice, and how many there are.
    choices: Vec<(usize, usize)>,
    made: usize,
}

impl Script {
    pub fn decide(&mut self, options: usize) -> usize {
        if options < 2 {
            return 0;
        }
        if self.made == self.choices.len() {
            self.choices.push((0, options));
        }
        self.made += 1;
        self.choices[self.made - 1].0
    }

    pub fn has_decided(&self) -> bool {
        self.made > 0
    }

    /// `false` once every way has been taken.
    pub fn turn(&mut self) -> bool {
        self.made = 0;
        while self.choices.pop_if(|(taken, options)| *taken + 1 == *options).is_some() {}
        self.choices.last_mut().map(|(taken, _)| *taken += 1).is_some()
    }
}
