//! One page's WebSocket: its token, its commands, and what it is sent.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use futures_util::future::{Either, select};
use futures_util::stream::{SplitSink, SplitStream};
use futures_util::{SinkExt, StreamExt};
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use rosc::OscPacket;
use tokio::sync::{Semaphore, mpsc, watch};
use tokio::time::{sleep, timeout};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Error, Message};

use super::Frames;
use bpd_core::config::Token;
use bpd_host::live::Keys;
use bpd_live::call::{Call, When};
use bpd_live::client::{Answer, Client, ClientId};
use bpd_live::command::{Command, SessionCommand};
use bpd_live::notice::Notice;
use bpd_live::osc::{self, LARGEST_PACKET, Received, encode};
use bpd_live::page::Frame;

const MOST_PAGES: usize = 16;
/// The longest text of an `eval`, with room for JSON's escapes.
const LARGEST_MESSAGE: usize = 2 * LARGEST_PACKET;
/// Answers and notices beyond so many are dropped, while a page does not take them.
const OUTBOX_ROOM: usize = 1024;
/// For a stranger's token, and for a page to take one message.
const PATIENCE: Duration = Duration::from_secs(5);
/// It makes guessing the token slow.
const INTRUSION_DELAY: Duration = Duration::from_secs(1);
/// A page that floods is read no faster than the control port is.
const PAUSE_AFTER_BURST: Duration = Duration::from_millis(10);
const BURST: usize = 20;
/// The verb that asks for the views. Only a socket has it.
const WATCH: &str = "watch";

type Socket = WebSocketStream<TokioIo<Upgraded>>;

enum Outgoing {
    Message(Message),
    Watch,
    Close(CloseCode, String),
}

pub struct Sockets {
    token: Option<Token>,
    keys: Keys,
    frames: Frames,
    room: Semaphore,
    count: AtomicU64,
}

/// The way back to the sender of one message. It answers in the form in which it was asked.
#[derive(Clone)]
struct PageClient {
    id: u64,
    outbox: mpsc::Sender<Outgoing>,
    is_binary: bool,
    verb: String,
}

impl PageClient {
    fn send(&self, packets: Vec<OscPacket>) {
        for packet in packets {
            let messages: Vec<Message> = if self.is_binary {
                rosc::encoder::encode(&packet).into_iter().map(Message::binary).collect()
            } else {
                osc::json_of_packet(packet).into_iter().map(Message::text).collect()
            };
            for message in messages {
                self.outbox.try_send(Outgoing::Message(message)).ok();
            }
        }
    }

    fn for_verb(&self, verb: &str) -> Arc<dyn Client> {
        Arc::new(Self { verb: verb.to_owned(), ..self.clone() })
    }
}

impl Client for PageClient {
    fn id(&self) -> ClientId {
        ClientId::Page(self.id)
    }

    fn answer(&self, answer: Answer) {
        self.send(encode::answer(&self.verb, answer));
    }

    fn notify(&self, notice: &Notice) {
        self.send(encode::notice(notice));
    }
}

/// Why a socket is closed.
struct Closing(CloseCode, String);

impl Sockets {
    pub fn new(token: Option<Token>, keys: Keys, frames: Frames) -> Self {
        Self { token, keys, frames, room: Semaphore::new(MOST_PAGES), count: AtomicU64::new(0) }
    }

    pub async fn serve(&self, stream: TokioIo<Upgraded>) {
        let limits = WebSocketConfig::default()
            .max_message_size(Some(LARGEST_MESSAGE))
            .max_frame_size(Some(LARGEST_MESSAGE))
            .read_buffer_size(4096);
        let (sink, messages) = Socket::from_raw_socket(stream, Role::Server, Some(limits)).await.split();
        let (outbox, outgoing) = mpsc::channel(OUTBOX_ROOM);
        let id = self.count.fetch_add(1, Ordering::Relaxed);
        let mut client = PageClient { id, outbox, is_binary: false, verb: String::new() };
        {
            let writing = pin!(self.write(sink, outgoing));
            let reading = pin!(async {
                let Closing(code, reason) = self.read(messages, &mut client).await;
                client.outbox.send(Outgoing::Close(code, reason)).await.ok();
            });
            if let Either::Right(((), writing)) = select(writing, reading).await {
                writing.await;
            }
        }
        let command = Command::Session(SessionCommand::Unsubscribe);
        self.keys.call(vec![Call { command, when: When::default(), words: Vec::new(), client: Arc::new(client) }]);
    }

    async fn read(&self, mut messages: SplitStream<Socket>, client: &mut PageClient) -> Closing {
        let mut received = match self.admit(&mut messages, client).await {
            Ok(first) => first,
            Err(closing) => return closing,
        };
        let Ok(_place) = self.room.try_acquire() else {
            return Closing(CloseCode::Again, format!("{MOST_PAGES} pages are open already"));
        };
        let mut burst = 0;
        loop {
            burst += received.len();
            self.obey(received, client);
            if burst >= BURST {
                sleep(PAUSE_AFTER_BURST * (std::mem::take(&mut burst) / BURST) as u32).await;
            }
            received = match self.next(&mut messages, client).await {
                Ok(next) => next,
                Err(closing) => return closing,
            };
        }
    }

    /// Where there is a token, gives the first packet, which must start with it.
    async fn admit(
        &self,
        messages: &mut SplitStream<Socket>,
        client: &mut PageClient,
    ) -> Result<Vec<Received>, Closing> {
        if self.token.is_none() {
            return Ok(Vec::new());
        }
        let received = timeout(PATIENCE, self.next(messages, client)).await.unwrap_or(Ok(Vec::new()))?;
        let Some(first) = received.first() else { return Err(Closing(CloseCode::Policy, "no token came".to_owned())) };
        if first.is_token(self.token.as_ref()) {
            return Ok(received);
        }
        sleep(INTRUSION_DELAY).await;
        client.for_verb(&first.verb).answer(Answer::Refused(first.refusal_of_stranger().to_owned()));
        Err(Closing(CloseCode::Policy, first.refusal_of_stranger().to_owned()))
    }

    /// The messages of the next packet.
    async fn next(
        &self,
        messages: &mut SplitStream<Socket>,
        client: &mut PageClient,
    ) -> Result<Vec<Received>, Closing> {
        loop {
            let message = match messages.next().await {
                Some(Ok(message)) => message,
                Some(Err(Error::Capacity(_))) => {
                    return Err(Closing(CloseCode::Size, format!("a message has at most {LARGEST_MESSAGE} bytes")));
                }
                Some(Err(_)) => return Err(Closing(CloseCode::Protocol, String::new())),
                None => return Err(Closing(CloseCode::Normal, String::new())),
            };
            client.is_binary = message.is_binary();
            match message {
                Message::Text(text) => return Ok(osc::read_json(&text, self.keys.now())),
                Message::Binary(bytes) => return Ok(osc::read(&bytes, self.keys.now())),
                Message::Ping(_) | Message::Pong(_) | Message::Close(_) | Message::Frame(_) => {}
            }
        }
    }

    fn obey(&self, mut received: Vec<Received>, client: &PageClient) {
        if received.extract_if(.., |message| message.verb == WATCH).count() > 0 {
            client.for_verb(WATCH).answer(Answer::Done);
            client.outbox.try_send(Outgoing::Watch).ok();
        }
        self.keys.call(osc::calls(received, self.token.as_ref(), |verb| client.for_verb(verb)));
    }

    /// Ends when the page has gone, or has taken nothing for a while.
    async fn write(&self, mut sink: SplitSink<Socket, Message>, mut outgoing: mpsc::Receiver<Outgoing>) -> Option<()> {
        let mut frames: Option<watch::Receiver<Option<Arc<Frame>>>> = None;
        let mut sent: Option<Arc<Frame>> = None;
        loop {
            let next_frame = async {
                let Some(frames) = &mut frames else { return std::future::pending().await };
                frames.changed().await.ok()?;
                frames.borrow_and_update().clone()
            };
            let news = match select(pin!(outgoing.recv()), pin!(next_frame)).await {
                Either::Left((outgoing, _)) => Either::Left(outgoing?),
                Either::Right((frame, _)) => Either::Right(frame?),
            };
            match news {
                Either::Left(Outgoing::Message(message)) => send(&mut sink, message).await?,
                Either::Left(Outgoing::Watch) => frames = Some(self.frames.subscribe()),
                Either::Left(Outgoing::Close(code, reason)) => {
                    return send(&mut sink, Message::Close(Some(CloseFrame { code, reason: reason.into() }))).await;
                }
                Either::Right(frame) => {
                    for text in Vec::from_iter(frame.messages_after(sent.as_deref()).map(Message::text)) {
                        send(&mut sink, text).await?;
                    }
                    sent = Some(frame);
                }
            }
        }
    }
}

async fn send(sink: &mut SplitSink<Socket, Message>, message: Message) -> Option<()> {
    timeout(PATIENCE, sink.send(message)).await.ok()?.ok()
}
