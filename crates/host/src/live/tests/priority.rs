//! Control is served first, and `panic` before that.

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, unbounded};

use super::rig::{Rig, TestClient};
use crate::live::inbox::Inbox;
use bpd_live::alarm::Alarm;
use bpd_live::call::{Call, When};
use bpd_live::client::Answer;
use bpd_live::command::{Command, TransportCommand};
use bpd_live::event::Event;

fn call(command: TransportCommand) -> (Call, Receiver<Answer>) {
    let (sender, answers) = unbounded();
    let client = Arc::new(TestClient(sender));
    (Call { command: Command::Transport(command), when: When::default(), words: Vec::new(), client }, answers)
}

fn is_call(event: &Event) -> bool {
    matches!(event, Event::Calls(_))
}

#[test]
fn a_command_overtakes_the_other_events_and_a_flood_of_commands_starves_none() {
    let inbox = Inbox::new(Alarm::default());
    for _ in 0..500 {
        inbox.sender().offer(Event::Saved("a.bps".into()));
    }
    for _ in 0..500 {
        inbox.sender().call(vec![call(TransportCommand::Play).0]);
    }
    let turn: Vec<Event> = inbox.next_turn(Duration::ZERO).collect();
    assert!(is_call(&turn[0]));
    assert!(!is_call(&turn[turn.len() - 1]));
}

#[test]
fn a_panic_finds_room_when_other_commands_do_not() {
    let inbox = Inbox::new(Alarm::default());
    for _ in 0..5000 {
        inbox.sender().call(vec![call(TransportCommand::Play).0]);
    }
    let (play, answers_to_play) = call(TransportCommand::Play);
    let (panic, answers_to_panic) = call(TransportCommand::Panic);
    inbox.sender().call(vec![play]);
    inbox.sender().panic(panic);
    assert_eq!(answers_to_play.try_recv(), Ok(Answer::Refused("too many messages are waiting".to_owned())));
    assert!(answers_to_panic.is_empty());
}

#[test]
fn a_panic_silences_the_music_before_the_conductor_has_seen_it() {
    let mut rig = Rig::scene("S -> {16, C2}");
    rig.play_to(1.0);
    let inbox = Inbox::new(rig.alarm.clone());
    inbox.sender().panic(call(TransportCommand::Panic).0);
    rig.play_to(3.0);
    assert_eq!(rig.midi(), ["0 90 24 40", "1.015625 80 24 40"]);
}

#[test]
fn a_play_that_follows_a_panic_is_not_cut_by_its_alarm() {
    let mut rig = Rig::scene("S -> C4");
    rig.play_to(1.5);
    let inbox = Inbox::new(rig.alarm.clone());
    inbox.sender().panic(call(TransportCommand::Panic).0);
    inbox.sender().call(vec![call(TransportCommand::Play).0]);
    for event in inbox.next_turn(Duration::ZERO) {
        rig.conductor.handle(event);
    }
    rig.play_to(3.0);
    assert!(rig.status().is_playing);
}
