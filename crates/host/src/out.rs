//! The transports, one to a file, behind one trait.

mod artnet;
mod audio;
mod clock;
mod dirt;
mod gauges;
mod midi;
mod osc;
mod outbox;
pub mod ports;
mod queue;
mod recorder;
mod relay;
mod scsynth;
mod udp;
mod wall;
mod worker;
mod workers;

pub use audio::{device_names as audio_devices, try_device as try_audio_device};
#[cfg(test)]
pub use audio::{with_channels as audio_with_channels, without_device as audio_without_device};
pub use bpd_live::output::{Opener, Output};
pub use clock::MasterClock;
pub use gauges::Gauges;
pub use recorder::{Recorder, Reel};
pub use relay::Transport;
pub use udp::{Peer, local_end};
pub use wall::WallClock;
pub use worker::{Trouble, Worker};
pub use workers::{Workers, wait_until};

use bpd_core::config::{Config, Target};
use bpd_core::units::Seconds;
use osc::Dialect;
use relay::relay;

/// scsynth calls a bundle late unless it has it a buffer or two before its time.
const SUPERCOLLIDER_LEAD: Seconds = Seconds::from_millis(100.0);

/// Opens an output. This never fails: a device that is missing is reported once by its worker, and tried again until it comes.
/// `None` for the target `none`.
pub fn open(target: &Target, config: &Config, clock: &MasterClock) -> Option<(Box<dyn Output>, Worker)> {
    let name = Some(target.to_string());
    if matches!(target, Target::Scsynth(_) | Target::Dirt(_)) {
        clock.new_lead().set(SUPERCOLLIDER_LEAD);
    }
    Some(match target.clone() {
        Target::None => return None,
        Target::Audio(device) => audio::open(name, device.or(config.device.clone()), config, clock),
        Target::Midi(port) => relay(name, clock, move || midi::Midi::new(port)),
        Target::Scsynth(server) => {
            let own_clock = clock.clone();
            relay(name, clock, move || scsynth::Scsynth::new(server, own_clock))
        }
        Target::Osc(receiver) => relay(name, clock, move || osc::Osc::new(receiver, Dialect::Tagged)),
        Target::Dirt(receiver) => relay(name, clock, move || osc::Osc::new(receiver, Dialect::Dirt)),
        Target::Artnet(node) => relay(name, clock, move || artnet::Artnet::new(node)),
        Target::OscNow(receiver) => relay(name, clock, move || osc::Osc::new(receiver, Dialect::Bare)),
    })
}
