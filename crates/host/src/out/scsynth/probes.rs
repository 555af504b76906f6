//! Finds out which of the user's SynthDefs the server has.
//!
//! It cannot list them. So a synth is made, asked for a control and freed before it can sound, and then the server is
//! asked to say that it is done. If that answer comes first, there was no synth.

use std::sync::{Arc, Weak};

use rosc::{OscBundle, OscMessage, OscPacket};
use rustc_hash::FxHashMap;

use bpd_core::grammar::Grammar;
use bpd_core::source::excerpt;
use bpd_live::osc::message;

struct Probe {
    node: i32,
    /// The version of the piece for which it was made.
    version: Weak<Grammar>,
    is_there: Option<bool>,
}

#[derive(Default)]
pub struct Probes(FxHashMap<Arc<str>, Probe>);

impl Probes {
    /// `None` until the server has answered.
    pub fn has(&self, name: &str) -> Option<bool> {
        self.0.get(name)?.is_there
    }

    /// Gives the question, if one is needed. A missing SynthDef is asked for again after each save.
    pub fn ask(
        &mut self,
        name: &Arc<str>,
        grammar: &Arc<Grammar>,
        new_node: impl FnOnce() -> i32,
    ) -> Option<OscPacket> {
        let version = Arc::downgrade(grammar);
        if self.0.get(name).is_some_and(|probe| probe.is_there == Some(true) || probe.version.ptr_eq(&version)) {
            return None;
        }
        let node = new_node();
        self.0.insert(name.clone(), Probe { node, version, is_there: None });
        let content = vec![
            message("/error", vec![(-1).into()]),
            message("/s_new", vec![(**name).into(), node.into(), 0.into(), 0.into()]),
            message("/s_get", vec![node.into(), 0.into()]),
            message("/n_free", vec![node.into()]),
            message("/sync", vec![node.into()]),
        ];
        let at_once = (0, 1).into();
        Some(OscPacket::Bundle(OscBundle { timetag: at_once, content }))
    }

    pub fn heed(&mut self, reply: &OscMessage) {
        let is_answered = |probe: &Probe| probe.is_there.is_none() && reply.args.first() == Some(&probe.node.into());
        for (name, probe) in self.0.iter_mut().filter(|(_, probe)| is_answered(probe)) {
            probe.is_there = Some(reply.addr == "/n_set");
            if reply.addr != "/n_set" {
                tracing::warn!(
                    "scsynth has no SynthDef `{}`, so the usual sound plays. Add it, and save the piece again.",
                    excerpt(name)
                );
            }
        }
    }
}
