//! A MIDI port to send to, which may come and go.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use midir::{MidiOutput, MidiOutputConnection};

use super::{LOOKOUT, NO_SYSTEM};
use crate::platform;

const RETRY: Duration = Duration::from_millis(400);

/// It is `None` once any of its users has found the port gone.
type Shared = Mutex<Option<MidiOutputConnection>>;

/// The ports of others that this process has open, by name. Each is opened once, however it is spelt and whoever
/// sends to it, because Windows would refuse a second time.
static OPEN: Mutex<Vec<(String, Weak<Shared>)>> = Mutex::new(Vec::new());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn is_sent_to(name: &str) -> bool {
    lock(&OPEN).iter().any(|(own, shared)| own == name && shared.strong_count() > 0)
}

struct Connection {
    shared: Arc<Shared>,
    name: String,
    /// A second client, through which to see whether a named port is still there. ALSA reports no error in sending
    /// to one that has gone.
    lookout: Option<MidiOutput>,
}

pub struct OutputPort {
    client: &'static str,
    own_port: &'static str,
    /// A part of the port's name. Without it, `own_port` is a virtual port.
    wanted: Option<String>,
    connection: Result<Connection, String>,
    last_try: Option<Instant>,
}

impl OutputPort {
    pub fn new(client: &'static str, own_port: &'static str, wanted: Option<String>) -> Self {
        Self { client, own_port, wanted, connection: Err(String::new()), last_try: None }
    }

    /// The name of the port, or why it is not open.
    pub fn state(&self) -> Result<&str, &str> {
        self.connection.as_ref().map(|connection| connection.name.as_str()).map_err(String::as_str)
    }

    /// Notices a loss, or tries again after one. Says whether the port has just been connected.
    pub fn tend(&mut self) -> bool {
        match &self.connection {
            Ok(Connection { shared, name, lookout }) => {
                if lookout.as_ref().is_some_and(|lookout| !super::has(lookout, name)) || lock(shared).is_none() {
                    self.lose(format!("`{name}` has gone"));
                }
                false
            }
            Err(_) if self.last_try.is_none_or(|time| time.elapsed() > RETRY) => {
                self.connection = self.connect();
                self.last_try = Some(Instant::now());
                self.connection.is_ok()
            }
            Err(_) => false,
        }
    }

    pub fn send(&mut self, bytes: &[u8]) {
        let Ok(connection) = &self.connection else { return };
        let sent = lock(&connection.shared).as_mut().map(|port| port.send(bytes));
        if let Some(Err(error)) = sent {
            self.lose(error.to_string());
        }
    }

    fn lose(&mut self, reason: String) {
        if let Ok(connection) = std::mem::replace(&mut self.connection, Err(reason)) {
            lock(&connection.shared).take();
        }
    }

    fn connect(&self) -> Result<Connection, String> {
        platform::prepare_sound_libraries();
        let client = MidiOutput::new(self.client).map_err(|_| NO_SYSTEM)?;
        let Some(wanted) = &self.wanted else {
            let port = platform::virtual_output(client, self.client, self.own_port)?;
            let name = format!("the virtual port `{}`", self.client);
            return Ok(Connection { shared: Arc::new(Mutex::new(Some(port))), name, lookout: None });
        };
        let is_own = |name: &str| name.strip_prefix(self.client).is_some_and(|rest| rest.starts_with([':', ' ']));
        let (name, port) = super::find(super::all(&client).filter(|(name, _)| !is_own(name)), wanted)?;
        let mut open = lock(&OPEN);
        open.retain(|(_, shared)| shared.upgrade().is_some_and(|shared| lock(&shared).is_some()));
        let shared = match open.iter().find(|(own, _)| *own == name).and_then(|(_, shared)| shared.upgrade()) {
            Some(shared) => shared,
            None => {
                let port = client.connect(&port, self.own_port).map_err(|error| super::refusal(&name, &error))?;
                let shared = Arc::new(Mutex::new(Some(port)));
                open.push((name.clone(), Arc::downgrade(&shared)));
                shared
            }
        };
        Ok(Connection { shared, name, lookout: MidiOutput::new(LOOKOUT).ok() })
    }
}
