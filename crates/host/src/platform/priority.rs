//! Threads that must wake on time.

use std::thread::JoinHandle;
use std::time::Duration;

use bpd_core::units::Seconds;
use thread_priority::ThreadPriority;

/// A sleeping thread wakes about this late.
pub const WAKING_DELAY: Seconds = Seconds::from_millis(if cfg!(windows) { 1.5 } else { 0.15 });

/// How a user gets the right to real-time priority.
pub const PRIORITY_ADVICE: &str = if cfg!(target_os = "linux") {
    "Put `@audio - rtprio 95` in /etc/security/limits.d/audio.conf, join the group `audio`, and log in again."
} else {
    "Close programs that keep the machine busy, or raise `lookahead_ms` in config.toml."
};

/// Below those of an audio server's own threads.
#[cfg(all(unix, not(target_os = "macos")))]
const PRIORITY: u8 = 5;

#[cfg(unix)]
fn run_in_real_time(priority: ThreadPriority) -> bool {
    use thread_priority::{RealtimeThreadSchedulePolicy::Fifo, ThreadSchedulePolicy::Realtime};
    thread_priority::set_thread_priority_and_policy(thread_priority::thread_native_id(), priority, Realtime(Fifo))
        .is_ok()
}

#[cfg(all(unix, not(target_os = "macos")))]
fn numbered(priority: u8) -> ThreadPriority {
    priority.try_into().map_or(ThreadPriority::Min, ThreadPriority::Crossplatform)
}

/// Asks for real-time priority for this thread, and says whether it was granted.
pub fn raise_priority() -> bool {
    #[cfg(all(unix, not(target_os = "macos")))]
    return run_in_real_time(numbered(PRIORITY));
    // Apple's libpthread refuses any number outside 15 to 47.
    #[cfg(target_os = "macos")]
    return run_in_real_time(ThreadPriority::Max);
    #[cfg(not(unix))]
    thread_priority::set_current_thread_priority(ThreadPriority::Max).is_ok()
}

/// For the audio callback, where cpal leaves it an ordinary thread. JACK, CoreAudio and cpal on Windows raise it.
pub fn raise_audio_priority() {
    #[cfg(target_os = "linux")]
    if let Ok(thread_priority::ThreadSchedulePolicy::Normal(_)) = thread_priority::thread_schedule_policy() {
        run_in_real_time(numbered(PRIORITY + 1));
    }
}

/// For a thread whose work nobody waits for. Linux then runs it only on an idle core; elsewhere it stays as it is.
pub fn lower_priority_of(thread: &JoinHandle<()>) {
    #[cfg(target_os = "linux")]
    {
        use std::os::unix::thread::JoinHandleExt;
        use thread_priority::{NormalThreadSchedulePolicy::Idle, ThreadSchedulePolicy::Normal};
        thread_priority::set_thread_priority_and_policy(thread.as_pthread_t(), ThreadPriority::Min, Normal(Idle)).ok();
    }
    #[cfg(not(target_os = "linux"))]
    let _ = thread;
}

/// Like `park_timeout`, it may return early. On Windows that one counts in system ticks of 15.6 ms, and only `sleep`
/// has a fine timer, so the last stretch is slept in short steps.
pub fn park_precisely(time: Duration) {
    const TICK_AND_MORE: Duration = Duration::from_millis(20);
    const STEP: Duration = Duration::from_millis(2);
    if !cfg!(windows) {
        std::thread::park_timeout(time);
    } else if time > TICK_AND_MORE {
        std::thread::park_timeout(time - TICK_AND_MORE);
    } else {
        std::thread::sleep(time.min(STEP));
    }
}
