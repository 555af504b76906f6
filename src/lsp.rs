//! The language server, for both languages. It brings the answers of `bpd-editor` to an editor.

mod inbox;
mod uris;
mod workspace;

use std::collections::{HashMap, HashSet};
use std::error::Error;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};

use bpd_core::derive::Cancel;
use bpd_editor::{Document, completion, hover, navigation, places, tokens};
use inbox::{CHANGE, Inbox};
use workspace::OnDisk;

/// Deriving waits until the typing pauses.
const PAUSE: Duration = Duration::from_millis(150);

/// A text that takes longer to read than this is not read while a later one waits.
const SLOW: Duration = Duration::from_millis(30);

fn capabilities() -> Value {
    const WHOLE_TEXTS: u8 = 1;
    json!({
        "textDocumentSync": { "openClose": true, "change": WHOLE_TEXTS, "save": true },
        "completionProvider": { "triggerCharacters": ["@", ":", ".", "(", "[", "_", "/"] },
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "documentHighlightProvider": true,
        "renameProvider": { "prepareProvider": true },
        "documentSymbolProvider": true,
        "semanticTokensProvider": { "legend": { "tokenTypes": tokens::TYPES, "tokenModifiers": tokens::MODIFIERS }, "full": true },
    })
}

struct Server {
    sender: Sender<Message>,
    inbox: Inbox,
    /// The URIs of the documents that are slow to read.
    slow: HashSet<String>,
    /// The open documents by URI, each with the way to cancel the trial of its text.
    documents: HashMap<String, (Document, Cancel)>,
}

fn publish(sender: &Sender<Message>, uri: &str, version: &Value, diagnostics: Vec<Value>) {
    let parameters = json!({ "uri": uri, "version": version, "diagnostics": diagnostics });
    sender.send(Notification::new("textDocument/publishDiagnostics".to_owned(), parameters).into()).ok();
}

impl Server {
    fn close(&mut self, uri: &str) -> Option<Document> {
        self.documents.remove(uri).map(|(document, trial)| {
            trial.cancel();
            document
        })
    }

    fn open(&mut self, uri: &str, text: String, language: String, version: Value) {
        self.close(uri);
        let start = Instant::now();
        let document = Document::new(&OnDisk, uri, text, language, version);
        if start.elapsed() > SLOW {
            self.slow.insert(uri.to_owned());
        }
        let trial = Cancel::default();
        let known = document.diagnostics();
        publish(&self.sender, uri, &document.version, known.clone());
        let check = document.trial();
        let cancel = trial.clone();
        let sender = self.sender.clone();
        let own_uri = uri.to_owned();
        let version = document.version.clone();
        let work = move || {
            std::thread::sleep(PAUSE);
            let found = if cancel.is_cancelled() { Vec::new() } else { check(&cancel) };
            if !found.is_empty() && !cancel.is_cancelled() {
                publish(&sender, &own_uri, &version, [known, found].concat());
            }
        };
        bpd_host::threads::spawn_deep("check", work);
        self.documents.insert(uri.to_owned(), (document, trial));
    }

    fn is_overtaken(&mut self, uri: &str) -> bool {
        self.slow.contains(uri) && self.inbox.has_change_of(uri)
    }

    fn hear(&mut self, Notification { method, params }: Notification) -> Option<()> {
        let about = &params["textDocument"];
        let text = |value: &Value| value.as_str().map(str::to_owned);
        let uri = about["uri"].as_str()?;
        match method.as_str() {
            "textDocument/didOpen" => {
                self.open(
                    uri,
                    text(&about["text"])?,
                    text(&about["languageId"]).unwrap_or_default(),
                    about["version"].clone(),
                );
            }
            CHANGE if self.is_overtaken(uri) => {}
            CHANGE => {
                let changed = text(&params["contentChanges"].as_array()?.last()?["text"])?;
                let old = self.close(uri)?;
                self.open(uri, changed, old.language, about["version"].clone());
            }
            // The others may name the file that was saved.
            "textDocument/didSave" => {
                for other in self.documents.keys().filter(|other| *other != uri).cloned().collect::<Vec<_>>() {
                    let old = self.close(&other)?;
                    self.open(&other, old.text, old.language, old.version);
                }
            }
            "textDocument/didClose" => {
                if let Some(old) = self.close(uri) {
                    publish(&self.sender, uri, &old.version, Vec::new());
                }
            }
            _ => {}
        }
        Some(())
    }

    fn answer(&mut self, Request { method, params, .. }: &Request) -> Result<Value, (ErrorCode, String)> {
        let unknown = || (ErrorCode::MethodNotFound, format!("bpd does not answer `{method}`"));
        let question = method.strip_prefix("textDocument/").ok_or_else(unknown)?;
        let uri = params["textDocument"]["uri"].as_str().unwrap_or_default();
        if self.is_overtaken(uri) {
            return Err((ErrorCode::ContentModified, "the text has changed since".to_owned()));
        }
        let found = self.documents.get(uri);
        let (document, _) = found.ok_or((ErrorCode::InvalidParams, "that document is not open".to_owned()))?;
        let offset = places::offset(document.file(), &params["position"]);
        let refused = |reason| (ErrorCode::RequestFailed, reason);
        Ok(match question {
            "completion" => completion::at(document, offset),
            "hover" => hover::at(document, offset).unwrap_or_default(),
            "definition" => navigation::definitions(document, offset),
            "references" => navigation::references(document, offset, params["context"]["includeDeclaration"] != false),
            "documentHighlight" => navigation::references(document, offset, true),
            "prepareRename" => navigation::prepare_rename(document, offset).map_err(refused)?,
            "rename" => {
                navigation::rename(document, offset, params["newName"].as_str().unwrap_or_default()).map_err(refused)?
            }
            "documentSymbol" => navigation::outline(document),
            "semanticTokens/full" => tokens::all(document),
            _ => return Err(unknown()),
        })
    }
}

/// On standard input and output, until the editor ends it.
pub fn serve() -> Result<(), Box<dyn Error>> {
    let (connection, _threads) = Connection::stdio();
    let (id, _) = connection.initialize_start()?;
    let about = json!({ "name": "bpd", "version": env!("CARGO_PKG_VERSION") });
    connection.initialize_finish(id, json!({ "capabilities": capabilities(), "serverInfo": about }))?;
    let inbox = Inbox::new(connection.receiver.clone());
    let mut server =
        Server { sender: connection.sender.clone(), inbox, slow: HashSet::new(), documents: HashMap::new() };
    while let Some(message) = server.inbox.next() {
        match message {
            Message::Request(request) if request.method == "shutdown" => {
                connection.sender.send(Response::new_ok(request.id, ()).into())?;
            }
            Message::Notification(notification) if notification.method == "exit" => break,
            Message::Request(request) => {
                let response = match server.answer(&request) {
                    Ok(result) => Response::new_ok(request.id, result),
                    Err((code, reason)) => Response::new_err(request.id, code as i32, reason),
                };
                connection.sender.send(response.into())?;
            }
            Message::Notification(notification) => _ = server.hear(notification),
            Message::Response(_) => {}
        }
    }
    Ok(())
}
