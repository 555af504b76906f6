//! Gathers timed OSC messages into bundles.

use std::time::SystemTime;

use rosc::OscPacket;

use bpd_live::osc::bundle;

/// Timed messages that are sent together.
#[derive(Default)]
pub struct Outbox(Vec<(SystemTime, OscPacket)>);

impl Outbox {
    pub fn push(&mut self, time: SystemTime, message: OscPacket) {
        self.0.push((time, message));
    }

    /// Each has a bundle to itself, unless they are so many that a receiver's buffer would overflow. Then those of
    /// one time share bundles, each of which fits an Ethernet frame.
    pub fn bundles(&mut self) -> Vec<OscPacket> {
        const BURST: usize = 48;
        const LARGEST: usize = 1400;
        const HEADING: usize = 16;
        let is_burst = self.0.len() > BURST;
        let mut bundles = Vec::<(SystemTime, usize, Vec<OscPacket>)>::new();
        for (time, message) in self.0.drain(..) {
            let size =
                if is_burst { 4 + rosc::encoder::encode(&message).map_or(0, |bytes| bytes.len()) } else { LARGEST };
            match bundles.last_mut().filter(|(own, filled, _)| *own == time && filled + size <= LARGEST) {
                Some((_, filled, content)) => {
                    *filled += size;
                    content.push(message);
                }
                None => bundles.push((time, HEADING + size, vec![message])),
            }
        }
        bundles.into_iter().map(|(time, _, content)| bundle(time, content)).collect()
    }
}
