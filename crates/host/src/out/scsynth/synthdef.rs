//! Writes SuperCollider's synth definition format, version 2, so that no sclang is needed.

#[derive(Clone, Copy)]
pub enum Input {
    Constant(f32),
    /// A unit generator, and which of its outputs.
    Unit(usize, usize),
}

impl From<f32> for Input {
    fn from(constant: f32) -> Self {
        Self::Constant(constant)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rate {
    Control = 1,
    Audio = 2,
}

/// The numbers by which `BinaryOpUGen` knows them.
#[derive(Clone, Copy)]
pub enum Operator {
    Add = 0,
    Multiply = 2,
    Greater = 9,
}

struct Unit {
    class: &'static str,
    rate: Rate,
    inputs: Vec<Input>,
    outputs: usize,
    special: i16,
}

pub struct SynthDef {
    controls: Vec<(&'static str, Vec<f64>)>,
    /// The first holds the controls.
    units: Vec<Unit>,
}

impl SynthDef {
    /// Takes the name of each control, with its default or the defaults of its array.
    pub fn new(controls: Vec<(&'static str, Vec<f64>)>) -> Self {
        let outputs = controls.iter().map(|(_, defaults)| defaults.len()).sum();
        Self {
            controls,
            units: vec![Unit { class: "Control", rate: Rate::Control, inputs: Vec::new(), outputs, special: 0 }],
        }
    }

    fn place(&self, name: &str) -> usize {
        assert!(self.controls.iter().any(|(known, _)| *known == name), "a definition declares its controls");
        self.controls.iter().take_while(|(known, _)| *known != name).map(|(_, defaults)| defaults.len()).sum()
    }

    pub fn control(&self, name: &str) -> Input {
        self.element(name, 0)
    }

    pub fn element(&self, name: &str, index: usize) -> Input {
        Input::Unit(0, self.place(name) + index)
    }

    pub fn unit(&mut self, class: &'static str, rate: Rate, inputs: &[Input]) -> Input {
        self.add(Unit { class, rate, inputs: inputs.to_vec(), outputs: 1, special: 0 })
    }

    pub fn apply(&mut self, operator: Operator, left: Input, right: Input) -> Input {
        let rate = |input| if let Input::Unit(unit, _) = input { self.units[unit].rate } else { Rate::Control };
        self.add(Unit {
            class: "BinaryOpUGen",
            rate: rate(left).max(rate(right)),
            inputs: vec![left, right],
            outputs: 1,
            special: operator as i16,
        })
    }

    /// Pans a signal to the first two channels, starting on its own sample.
    pub fn output(&mut self, signal: Input, pan: Input, level: Input) {
        let panner = self.units.len();
        self.add(Unit { class: "Pan2", rate: Rate::Audio, inputs: vec![signal, pan, level], outputs: 2, special: 0 });
        let inputs = vec![0.0.into(), Input::Unit(panner, 0), Input::Unit(panner, 1)];
        self.add(Unit { class: "OffsetOut", rate: Rate::Audio, inputs, outputs: 0, special: 0 });
    }

    fn add(&mut self, unit: Unit) -> Input {
        self.units.push(unit);
        Input::Unit(self.units.len() - 1, 0)
    }

    pub fn encode(&self, name: &str) -> Vec<u8> {
        let text = |text: &str| [&[text.len() as u8], text.as_bytes()].concat();
        let count = |count: usize| (count as i32).to_be_bytes();
        let inputs = self.units.iter().flat_map(|unit| &unit.inputs);
        let constants: Vec<f32> = inputs
            .filter_map(|input| if let Input::Constant(constant) = input { Some(*constant) } else { None })
            .collect();
        let mut bytes = [&b"SCgf"[..], &count(2), &1_i16.to_be_bytes(), &text(name), &count(constants.len())].concat();
        bytes.extend(constants.iter().flat_map(|constant| constant.to_be_bytes()));
        bytes.extend(count(self.units[0].outputs));
        bytes.extend(
            self.controls.iter().flat_map(|(_, defaults)| defaults).flat_map(|default| (*default as f32).to_be_bytes()),
        );
        bytes.extend(count(self.controls.len()));
        bytes
            .extend(self.controls.iter().flat_map(|(name, _)| [text(name), count(self.place(name)).to_vec()].concat()));
        bytes.extend(count(self.units.len()));
        let mut constants_used = 0..;
        for Unit { class, rate, inputs, outputs, special } in &self.units {
            bytes.extend(
                [&text(class)[..], &[*rate as u8], &count(inputs.len()), &count(*outputs), &special.to_be_bytes()]
                    .concat(),
            );
            bytes.extend(inputs.iter().flat_map(|input| match *input {
                Input::Constant(_) => [(-1_i32).to_be_bytes(), count(constants_used.next().unwrap_or(0))].concat(),
                Input::Unit(unit, output) => [count(unit), count(output)].concat(),
            }));
            bytes.extend(std::iter::repeat_n(*rate as u8, *outputs));
        }
        let variants = 0_i16;
        bytes.extend(variants.to_be_bytes());
        bytes
    }
}
