//! Answers a browser's requests: for a file, or for the socket.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::Full;
use hyper::body::{Bytes, Incoming};
use hyper::header::{self, HeaderName, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_tungstenite::tungstenite::handshake::server::create_response_with_body;

use super::socket::Sockets;
use super::{Address, Frames, files};
use bpd_core::config::Token;
use bpd_host::live::Keys;

/// A browser opens several for one page. Any further one waits.
const MOST_CONNECTIONS: usize = 64;
const LARGEST_REQUEST: usize = 32 << 10;
/// A connection that asks for nothing is closed after this.
const PATIENCE: Duration = Duration::from_secs(5);
/// The page loads nothing from elsewhere, runs no script that stands in a text, and cannot be framed.
const POLICY: &str = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

type Response = hyper::Response<Full<Bytes>>;

pub struct Server {
    address: Address,
    sockets: Sockets,
}

/// One connection. It counts against the limit until this is dropped, also as a socket.
struct Connection {
    local: SocketAddr,
    _permit: OwnedSemaphorePermit,
}

impl Server {
    pub fn new(address: Address, token: Option<Token>, keys: Keys, frames: Frames) -> Self {
        Self { address, sockets: Sockets::new(token, keys, frames) }
    }

    /// For as long as the process lives.
    pub fn run(self, listener: std::net::TcpListener) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        if let Err(error) = runtime.and_then(|runtime| runtime.block_on(Arc::new(self).accept(listener))) {
            tracing::warn!("web: the page cannot be served ({error}), and the music goes on without it");
        }
    }

    async fn accept(self: Arc<Self>, listener: std::net::TcpListener) -> io::Result<()> {
        let listener = TcpListener::from_std(listener)?;
        tracing::info!("web: the page is at {}", self.address.url(listener.local_addr()?.port()));
        let room = Arc::new(Semaphore::new(MOST_CONNECTIONS));
        while let Ok(permit) = room.clone().acquire_owned().await {
            match listener.accept().await {
                Ok((stream, _)) => drop(tokio::spawn(self.clone().serve(stream, permit))),
                // The system has run out of something, or the browser has gone already.
                Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
            }
        }
        Ok(())
    }

    async fn serve(self: Arc<Self>, stream: TcpStream, permit: OwnedSemaphorePermit) {
        let Ok(local) = stream.set_nodelay(true).and_then(|()| stream.local_addr()) else { return };
        let connection = Arc::new(Connection { local, _permit: permit });
        let service = service_fn(|request| std::future::ready(Ok::<_, Infallible>(self.answer(request, &connection))));
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(LARGEST_REQUEST);
        // A fault here is the browser's, which hyper has told of it.
        http.serve_connection(TokioIo::new(stream), service).with_upgrades().await.ok();
    }

    fn answer(self: &Arc<Self>, request: Request<Incoming>, connection: &Arc<Connection>) -> Response {
        let host = text_of(&request, header::HOST);
        if !self.address.is_own(host, connection.local) {
            let advice =
                format!("bpd does not go by that name. Open http://{}/, or give the name to --web.", connection.local);
            return plain(StatusCode::FORBIDDEN, advice);
        }
        if !matches!(*request.method(), Method::GET | Method::HEAD) {
            return plain(StatusCode::METHOD_NOT_ALLOWED, "Commands go through the WebSocket at /socket.");
        }
        if request.uri().path() == "/socket" {
            if !text_of(&request, header::ORIGIN).eq_ignore_ascii_case(&format!("http://{host}")) {
                return plain(StatusCode::FORBIDDEN, format!("The socket is only for the origin http://{host}."));
            }
            return self.open_socket(request, connection.clone());
        }
        match files::find(request.uri().path()) {
            Some(file) => response(StatusCode::OK, file.media_type, file.text),
            None => plain(StatusCode::NOT_FOUND, "There is no such page. There are /, /stage and /desk."),
        }
    }

    fn open_socket(self: &Arc<Self>, request: Request<Incoming>, connection: Arc<Connection>) -> Response {
        let response = match create_response_with_body(&request, Full::default) {
            Ok(response) => response,
            Err(error) => return plain(StatusCode::BAD_REQUEST, format!("This is a WebSocket: {error}.")),
        };
        let server = self.clone();
        tokio::spawn(async move {
            if let Ok(stream) = hyper::upgrade::on(request).await {
                server.sockets.serve(TokioIo::new(stream)).await;
            }
            drop(connection);
        });
        response
    }
}

/// Empty if the header is missing.
fn text_of(request: &Request<Incoming>, name: HeaderName) -> &str {
    request.headers().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

fn plain(status: StatusCode, text: impl Into<Bytes>) -> Response {
    response(status, "text/plain; charset=utf-8", text)
}

fn response(status: StatusCode, media_type: &'static str, body: impl Into<Bytes>) -> Response {
    let mut response = Response::new(Full::new(body.into()));
    *response.status_mut() = status;
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // Another release of bpd may be the next to serve on this port.
        (header::CACHE_CONTROL, "no-cache"),
    ];
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}
