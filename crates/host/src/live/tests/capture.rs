//! A phrase from a keyboard, on the virtual clock.

use super::rig::Rig;
use bpd_live::event::{Event, Input};

#[test]
fn loose_playing_is_put_on_its_grid_and_heard_from_the_next_bar() {
    let mut rig = Rig::scene("@mm:120\nclick: -");
    // In beats: an early downbeat, two eighths, a triplet and a quarter, each some hundredths of a second off.
    let played = [(3.96, 60), (5.03, 62), (5.46, 64), (6.02, 65), (6.36, 67), (6.64, 69), (7.05, 71)];
    for (beat, key) in played {
        rig.play_to(beat / 2.0);
        rig.conductor.handle(Event::Surface(Input::Note(key), 80));
        rig.play_for(0.12);
        rig.conductor.handle(Event::Surface(Input::Note(key), 0));
    }
    rig.at(4.3, "capture Riff 4");
    rig.save("@mm:120\nkeys: Riff");
    assert_eq!(rig.heard(8.0), "6 C4 | 6.5 D4 | 6.75 E4 | 7 F4 | 7.166667 G4 | 7.333333 A4 | 7.5 B4");
}
