//! All who are told the news: the terminal, and the clients that have subscribed.

mod terminal;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::client::{Client, ClientId};
use super::notice::{Notice, Topic};

/// Beyond so many, the oldest is dropped: UDP never says that one has gone.
const MOST_SUBSCRIBERS: usize = 16;

struct Subscriber {
    client: Arc<dyn Client>,
    topics: Vec<Topic>,
}

/// Its clones share one list of subscribers.
#[derive(Clone, Default)]
pub struct Audience {
    subscribers: Arc<Mutex<Vec<Subscriber>>>,
}

impl Audience {
    fn subscribers(&self) -> MutexGuard<'_, Vec<Subscriber>> {
        self.subscribers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Replaces any earlier subscription of the client. Gives whether it differs from that.
    pub fn subscribe(&self, client: Arc<dyn Client>, topics: Vec<Topic>) -> bool {
        let mut subscribers = self.subscribers();
        let earlier = subscribers.extract_if(.., |known| known.client.id() == client.id()).next();
        let is_new = earlier.is_none_or(|earlier| earlier.topics != topics);
        if subscribers.len() == MOST_SUBSCRIBERS {
            subscribers.remove(0);
        }
        subscribers.push(Subscriber { client, topics });
        is_new
    }

    pub fn unsubscribe(&self, client: ClientId) {
        self.subscribers().retain(|known| known.client.id() != client);
    }

    pub fn has_subscriber(&self, topic: Topic) -> bool {
        self.subscribers().iter().any(|subscriber| subscriber.topics.contains(&topic))
    }

    /// Whether a subscriber may be playing the notes itself.
    pub fn has_player(&self) -> bool {
        self.has_subscriber(Topic::Note)
    }

    pub fn tell(&self, notice: Notice) {
        if let Some(topic) = notice.topic() {
            for client in self.clients_of(topic) {
                client.notify(&notice);
            }
        }
        terminal::print(&notice);
    }

    /// They are copied out, so that the lock is not held while anything is sent.
    fn clients_of(&self, topic: Topic) -> Vec<Arc<dyn Client>> {
        let subscribers = self.subscribers();
        let wanting = subscribers.iter().filter(|subscriber| subscriber.topics.contains(&topic));
        wanting.map(|subscriber| subscriber.client.clone()).collect()
    }
}
