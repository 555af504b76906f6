//! The way in from JavaScript. It writes the bytes of a call where `input` says, and then makes the call.

#![allow(unsafe_code, reason = "only a name that is not mangled can be exported")]

use std::cell::RefCell;
use std::path::PathBuf;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::host::{self, Channel};
use crate::{card, files, log, player, tools};
use bpd_core::source::Report;
use bpd_core::units::SampleRate;
use bpd_live::page::Problem;

thread_local!(static INPUT: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "lowercase")]
enum Request {
    /// Forgets every file.
    Clear,
    Start(player::Start),
    /// The piece's files have changed.
    Save,
    /// A command, as the daemon's socket takes it.
    Send {
        message: Value,
    },
    Midi {
        bytes: Vec<u8>,
    },
    End,
    Describe {
        file: PathBuf,
    },
    Check {
        file: PathBuf,
    },
    Complete {
        file: PathBuf,
        position: Value,
    },
    Hover {
        file: PathBuf,
        position: Value,
    },
    Open {
        file: PathBuf,
    },
    Render(tools::Render),
}

fn answer(request: Request) -> Result<Value, Report> {
    match request {
        Request::Clear => files::clear(),
        Request::Start(start) => player::start(start)?,
        Request::Save => player::save(),
        Request::Send { message } => player::obey(&message.to_string()),
        Request::Midi { bytes } => player::hear_midi(&bytes),
        Request::End => player::end(),
        Request::Describe { file } => return Ok(tools::describe(&file)),
        Request::Check { file } => return Ok(tools::check(&file)),
        Request::Complete { file, position } => return Ok(tools::complete(&file, &position)),
        Request::Hover { file, position } => return Ok(tools::hover(&file, &position)),
        Request::Open { file } => return tools::open(&file),
        Request::Render(render) => return tools::render(&render),
    }
    Ok(Value::Null)
}

/// Gives the place for so many bytes.
#[unsafe(no_mangle)]
extern "C" fn input(length: usize) -> *mut u8 {
    INPUT.with_borrow_mut(|input| {
        input.resize(length, 0);
        input.as_mut_ptr()
    })
}

/// The input is a request as JSON. The answer has either a `value` or `problems`.
#[unsafe(no_mangle)]
extern "C" fn request() {
    log::start();
    let request = serde_json::from_slice(&INPUT.take()).map_err(|error| Report::plain(error.to_string()));
    let answer = match request.and_then(answer) {
        Ok(value) => json!({ "value": value }),
        Err(report) => json!({ "problems": Vec::from_iter(Problem::all(&report)) }),
    };
    host::send_json(Channel::Answer, &answer);
}

/// The input is the name of a file, of so many bytes, and then what it holds.
#[unsafe(no_mangle)]
extern "C" fn put_file(name_length: usize) {
    let input = INPUT.take();
    let (name, content) = input.split_at(name_length);
    files::put(String::from_utf8_lossy(name).as_ref().as_ref(), content);
}

/// The input is what the card has last said, if anything.
#[unsafe(no_mangle)]
extern "C" fn tick() {
    player::tick(&INPUT.take());
}

#[unsafe(no_mangle)]
extern "C" fn open_card(rate: u32) {
    card::open(SampleRate(rate));
}

/// The input is what the player has sent.
#[unsafe(no_mangle)]
extern "C" fn feed_card() {
    INPUT.with_borrow(|input| card::feed(input));
}

/// Gives the place of so many frames, from the one of that number on. Left and right take turns.
#[unsafe(no_mangle)]
extern "C" fn render_card(frame: f64, count: usize) -> *const f32 {
    card::render(frame as i64, count)
}

/// Has the card say how loud it has been.
#[unsafe(no_mangle)]
extern "C" fn report_card() {
    card::report();
}
