//! The kinds of output, and how the command line, the settings and a scene name them.

use std::fmt;
use std::str::FromStr;

use super::Endpoint;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// A device by part of its name, else the default one.
    Audio(Option<String>),
    /// A port by part of its name, else a virtual one.
    Midi(Option<String>),
    Scsynth(Endpoint),
    Osc(Endpoint),
    OscNow(Endpoint),
    Dirt(Endpoint),
    Artnet(Endpoint),
    None,
}

pub struct OutputKind {
    /// In `--out` and the settings.
    pub name: &'static str,
    pub names_in_scenes: &'static [&'static str],
    pub address: Address,
    /// Whether what it is sent is meant to be heard.
    pub sounds: bool,
}

/// What follows the name of a kind, and the target that this makes.
#[derive(Clone, Copy)]
pub enum Address {
    Nothing,
    /// The name of a device, which may be left out. The text is the word for such a device in the help.
    Device(&'static str, fn(Option<String>) -> Target),
    /// It may be left out if there is a usual port.
    Peer(Option<u16>, fn(Endpoint) -> Target),
    /// The port may be left out.
    Host(u16, fn(Endpoint) -> Target),
}

const fn kind(name: &'static str, names_in_scenes: &'static [&'static str], address: Address) -> OutputKind {
    OutputKind { name, names_in_scenes, address, sounds: true }
}

pub static OUTPUT_KINDS: &[OutputKind] = &[
    kind("audio", &["audio", "webaudio", "browser"], Address::Device("DEVICE", Target::Audio)),
    kind("midi", &["midi"], Address::Device("PORT", Target::Midi)),
    kind("sc", &["sc", "supercollider"], Address::Peer(Some(Target::SCSYNTH_PORT), Target::Scsynth)),
    kind("osc", &["osc"], Address::Peer(None, Target::Osc)),
    kind("osc-now", &[], Address::Peer(None, Target::OscNow)),
    kind("dirt", &["dirt"], Address::Peer(Some(Target::SCLANG_PORT), Target::Dirt)),
    OutputKind { sounds: false, ..kind("artnet", &["dmx", "artnet"], Address::Host(6454, Target::Artnet)) },
    kind("none", &[], Address::Nothing),
];

impl OutputKind {
    pub fn named(name: &str) -> Option<&'static Self> {
        OUTPUT_KINDS.iter().find(|kind| kind.name == name)
    }

    pub fn named_in_scene(name: &str) -> Option<&'static Self> {
        OUTPUT_KINDS.iter().find(|kind| kind.names_in_scenes.contains(&name))
    }

    pub fn all_names_in_scenes() -> impl Iterator<Item = &'static str> {
        OUTPUT_KINDS.iter().flat_map(|kind| kind.names_in_scenes).copied()
    }

    /// Every form of a target, in a sentence.
    pub fn usage() -> String {
        let form = |Self { name, address, .. }: &Self| match address {
            Address::Nothing => (*name).to_owned(),
            Address::Device(word, _) => format!("{name}[:{word}]"),
            Address::Peer(Some(_), _) => format!("{name}[:HOST:PORT]"),
            Address::Peer(None, _) => format!("{name}:HOST:PORT"),
            Address::Host(..) => format!("{name}:HOST[:PORT]"),
        };
        let mut forms: Vec<String> = OUTPUT_KINDS.iter().map(form).collect();
        let last = forms.pop().unwrap_or_default();
        format!("{} or {last}", forms.join(", "))
    }

    /// Where a scene that names no host or port sends to. For a kind that has no usual port, that is scsynth's.
    pub fn usual_endpoint(&self) -> Endpoint {
        Endpoint::local(match self.address {
            Address::Peer(Some(port), _) | Address::Host(port, _) => port,
            _ => Target::SCSYNTH_PORT,
        })
    }

    /// It takes whichever of the two it needs.
    pub fn at(&self, device: Option<String>, endpoint: Endpoint) -> Target {
        match self.address {
            Address::Nothing => Target::None,
            Address::Device(_, make) => make(device),
            Address::Peer(_, make) | Address::Host(_, make) => make(endpoint),
        }
    }

    fn bare(&self) -> Target {
        self.at(None, self.usual_endpoint())
    }

    fn read(&self, detail: Option<&str>) -> Option<Result<Target, String>> {
        Some(match (self.address, detail) {
            (Address::Nothing | Address::Peer(Some(_), _), None) => Ok(self.bare()),
            (Address::Device(_, make), _) => Ok(make(detail.filter(|name| !name.is_empty()).map(str::to_owned))),
            (Address::Host(port, make), Some(host)) if !host.contains(':') || host.ends_with(']') => {
                format!("{host}:{port}").parse().map(make)
            }
            (Address::Peer(_, make) | Address::Host(_, make), Some(address)) => address.parse().map(make),
            _ => return None,
        })
    }
}

impl Target {
    pub const SCSYNTH_PORT: u16 = 57110;
    pub const SCLANG_PORT: u16 = 57120;

    pub fn for_clock(text: &str) -> Result<Self, String> {
        let target = text.parse().ok().filter(|target| matches!(target, Self::Midi(_)));
        target.ok_or_else(|| format!("clock is sent to midi[:PORT], not to `{text}`"))
    }

    pub fn kind(&self) -> &'static OutputKind {
        OUTPUT_KINDS.iter().find(|kind| kind.bare().is_like(self)).expect("each variant has a row of the table")
    }

    fn place(&self) -> (Option<&str>, Option<&Endpoint>) {
        match self {
            Self::None => (None, None),
            Self::Audio(device) | Self::Midi(device) => (device.as_deref(), None),
            Self::Scsynth(peer) | Self::Osc(peer) | Self::OscNow(peer) | Self::Dirt(peer) | Self::Artnet(peer) => {
                (None, Some(peer))
            }
        }
    }

    /// Whether both are one kind of output, wherever they go.
    pub fn is_like(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
    }

    /// Whether it says no more than its kind does.
    pub fn is_bare(&self) -> bool {
        *self == self.kind().bare()
    }

    /// Whether it hands the keys of a note to a program that may know any. With no output, a subscriber plays them.
    pub fn takes_any_key(&self) -> bool {
        !matches!(self, Self::Audio(_) | Self::Midi(_))
    }

    /// Whether a name is its own, or that of its kind.
    pub fn goes_by(&self, name: &str) -> bool {
        self.kind().name == name || name.parse().as_ref() == Ok(self)
    }

    /// Whether sending to it leaves this machine.
    pub fn is_remote(&self) -> bool {
        self.place().1.is_some_and(|peer| peer.loopback_address().is_none())
    }
}

impl FromStr for Target {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, detail) = text.split_once(':').map_or((text, None), |(name, detail)| (name, Some(detail)));
        let read = OutputKind::named(name).and_then(|kind| kind.read(detail));
        read.unwrap_or_else(|| Err(format!("an output is {}, not `{text}`", OutputKind::usage())))
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let name = self.kind().name;
        match self.place() {
            (Some(device), _) => write!(f, "{name}:{device}"),
            (_, Some(peer)) => write!(f, "{name}:{peer}"),
            _ => f.write_str(name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_reads_back_what_it_prints() {
        for kind in OUTPUT_KINDS {
            let placed = kind.at(Some("a: b".to_owned()), Endpoint { host: "::1".to_owned(), port: 9 });
            for target in [kind.bare(), placed] {
                assert_eq!((target.kind().name, target.to_string().parse()), (kind.name, Ok(target.clone())));
            }
        }
        assert_eq!("artnet:[::1]".parse::<Target>().unwrap().to_string(), "artnet:[::1]:6454");
        assert!(["osc", "artnet", "none:x", "sc:9"].iter().all(|text| text.parse::<Target>().is_err()));
    }
}
