//! The built-in instruments on a sound card.

mod callback;
mod device;
mod xruns;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

pub use device::{names as device_names, try_device};

use super::clock::Lead;
use super::queue::{Need, Queue, queue};
use super::worker::{Duty, Worker};
use super::{MasterClock, Output};
use bpd_core::config::Config;
use bpd_core::perform::{Cue, QUICK_FADE};
use bpd_core::synth::{Instruction, Standing, Timed};
use bpd_core::units::Seconds;
use callback::{Feed, Signs};
use device::Opened;
use xruns::XrunWatch;

const POLL: Duration = Duration::from_millis(20);
const RETRY: Duration = Duration::from_secs(1);
/// A stream that asks for nothing for so long is dead.
const STALLED: Duration = Duration::from_secs(2);
/// After so many, the device's buffers are full and its delay is known.
const SETTLING_CALLBACKS: u64 = 6;

struct AudioOutput {
    queue: Queue<Timed>,
    /// Knobs have a ring of their own, on which they overtake the notes that have been sent ahead.
    knobs: Queue<Timed>,
    lead: Lead,
    channels: Arc<AtomicUsize>,
    /// Counts silences, so that the callback can skip what was queued before one.
    silences: Arc<AtomicU64>,
}

impl AudioOutput {
    const SILENCE: Timed = Timed { at: Seconds(0.0), instruction: Instruction::Silence };
}

impl Output for AudioOutput {
    fn send(&mut self, cue: &Cue) -> bool {
        let Some(timed) = Timed::of(cue) else { return true };
        match timed.instruction {
            Instruction::Start(..) => return self.queue.push(timed, Need::MayDrop),
            Instruction::Move(..) | Instruction::Remix(..) | Instruction::Sweep(_) | Instruction::Onset(_) => {
                _ = self.queue.push(timed, Need::MayDrop)
            }
            Instruction::Knob(_) => _ = self.knobs.push(timed, Need::MayDrop),
            Instruction::Chains(ref chains) => {
                self.channels.fetch_max(chains.get().channels(), Ordering::Relaxed);
                self.queue.push(timed, Need::MayDrop);
            }
            Instruction::Fade(..) | Instruction::Choke(_) | Instruction::Hush => {
                _ = self.queue.push(timed, Need::MustArrive)
            }
            Instruction::Silence => drop(
                self.silences.fetch_add(self.queue.push(Self::SILENCE, Need::MustArrive).into(), Ordering::Release),
            ),
        }
        true
    }

    fn flush(&mut self) {
        self.silences.fetch_add(self.queue.pay_debt(|| Self::SILENCE).into(), Ordering::Release);
    }

    fn knob_lead(&self) -> Seconds {
        self.lead.get()
    }
}

pub fn open(
    name: Option<String>,
    wanted: Option<String>,
    config: &Config,
    clock: &MasterClock,
) -> (Box<dyn Output>, Worker) {
    let (output, feed) = both_ends(clock);
    let config = config.clone();
    let clock = clock.clone();
    (output, Worker::spawn(name, move |duty| serve(feed, wanted.as_deref(), config, &clock, duty)))
}

/// The output, and the callback that a stereo device would run.
#[cfg(test)]
pub fn without_device(rate: bpd_core::units::SampleRate, clock: &MasterClock) -> (Box<dyn Output>, callback::Renderer) {
    with_channels(rate, 2, clock)
}

#[cfg(test)]
pub fn with_channels(
    rate: bpd_core::units::SampleRate,
    channels: usize,
    clock: &MasterClock,
) -> (Box<dyn Output>, callback::Renderer) {
    let (output, feed) = both_ends(clock);
    let lent = callback::Lent::new(feed, crossbeam_channel::bounded(1).0);
    (output, callback::Renderer::new(lent, rate, channels, Arc::default()))
}

fn both_ends(clock: &MasterClock) -> (Box<dyn Output>, Feed) {
    let (knobs, knob_moves) = queue();
    let (queue, instructions) = queue();
    let lead = clock.new_lead();
    let channels = Arc::<AtomicUsize>::default();
    let silences = Arc::<AtomicU64>::default();
    let feed = Feed {
        instructions,
        knobs: knob_moves,
        standing: Standing::default(),
        channels: channels.clone(),
        silences: silences.clone(),
        silences_seen: 0,
        clock: clock.clone(),
        lead: lead.clone(),
        steers: clock.take_helm(),
    };
    (Box::new(AudioOutput { queue, knobs, lead, channels, silences }), feed)
}

/// Why a stream is given up.
enum End {
    Closing,
    Lost,
    BufferTooSmall,
    TooFewChannels,
}

fn serve(mut feed: Feed, wanted: Option<&str>, mut config: Config, clock: &MasterClock, mut duty: Duty) {
    while !duty.must_close() {
        let signs = Arc::new(Signs { gauges: duty.gauges().clone(), ..Signs::default() });
        let channels = feed.channels.clone();
        config.channels = config.channels.max(channels.load(Ordering::Relaxed));
        let (lend, returned) = crossbeam_channel::bounded(1);
        let trouble = match device::start(wanted, &config, callback::Lent::new(feed, lend), &signs) {
            Ok(opened) => match supervise(&signs, &opened, &channels, clock, &mut duty) {
                End::Closing => return,
                End::Lost => Some(device::trouble(format!("{} has stopped", opened.description))),
                End::TooFewChannels => None,
                End::BufferTooSmall => {
                    config.buffer_frames = opened.larger_buffer.unwrap_or(config.buffer_frames);
                    tracing::warn!(
                        "audio: the sound keeps breaking up, so the buffer grows to {0} frames. To start with that, set \
                        `buffer_frames = {0}` under `[audio]` in config.toml.",
                        config.buffer_frames
                    );
                    None
                }
            },
            Err(trouble) => Some(trouble),
        };
        let Ok(back) = returned.recv_timeout(STALLED) else { return };
        feed = back;
        let Some(trouble) = trouble else { continue };
        feed.lead.set(Seconds(0.0));
        duty.gauges().is_ringing.store(false, Ordering::Relaxed);
        duty.report(Err(trouble));
        let lost = Instant::now();
        while lost.elapsed() < RETRY && !duty.must_close() {
            feed.discard();
            std::thread::park_timeout(5 * POLL);
        }
    }
}

/// `channels` is how many the music has asked for so far.
fn supervise(signs: &Signs, opened: &Opened, channels: &AtomicUsize, clock: &MasterClock, duty: &mut Duty) -> End {
    let mut known_need = opened.channels.max(2);
    let mut callbacks = 0;
    let mut heard = Instant::now();
    let mut xruns = XrunWatch::new(signs.gauges.xruns.load(Ordering::Relaxed));
    while !duty.must_close() {
        let count = signs.callbacks.load(Ordering::Relaxed);
        if std::mem::replace(&mut callbacks, count) != count {
            heard = Instant::now();
        }
        if signs.is_lost.load(Ordering::Relaxed) || heard.elapsed() > STALLED {
            return End::Lost;
        }
        let total = signs.gauges.xruns.load(Ordering::Relaxed);
        if xruns.is_storm(total, Instant::now()) && opened.larger_buffer.is_some() {
            return End::BufferTooSmall;
        }
        xruns.warn(total);
        let need = channels.load(Ordering::Relaxed);
        if need > known_need && opened.most_channels > opened.channels {
            return End::TooFewChannels;
        } else if need > known_need {
            known_need = need;
            tracing::warn!(
                "audio: the card has no channel {need}, so a track that `out` sends beyond its last plays on the first two"
            );
        }
        let is_settled = count >= SETTLING_CALLBACKS;
        if is_settled {
            duty.report(Ok(opened.description.clone()));
        }
        std::thread::park_timeout(if is_settled { 10 * POLL } else { POLL });
    }
    signs.is_closing.store(true, Ordering::Relaxed);
    // The last fade must get through the device's buffers.
    std::thread::sleep((clock.lead() + QUICK_FADE + QUICK_FADE).to_duration());
    End::Closing
}
