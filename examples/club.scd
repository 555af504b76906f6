// Performs scenes/club.bps: drums, then a bass, a held melody, a build and a drop.
//
// Once:            Quarks.install("PATH/TO/bpd/supercollider/Bpd"), then recompile the class library
// In a terminal:   bpd run scenes/club.bps --log club.log
// Then evaluate this file. Afterwards: bpd replay club.log -o club.svg

(
var b = Bpd.new;

// What to do in each bar. A flag, and all that stands in `at`, is heard from the bar after it.
var cues = Dictionary[
	2 -> { b.flag(\fill, 1, once: true) },
	3 -> { b.flag(\layers, 2) },
	7 -> { b.at(\bar, { b.flag(\layers, 3); b.restart(\Mel); b.swing(64, 1/4, \Hats) }) },
	10 -> { b.hold(true, \Mel); b.keep("club-tune-" ++ Date.getDate.stamp, \Mel) },
	15 -> { b.flag(\build, 1) },
	18 -> { b.at(\bar, { b.mute(\Mel) }) },
	19 -> { b.at(\bar, { b.unmute(\Mel); b.restart(\Mel); b.set(\Mel, \transpose, 12) }) },
	24 -> { b.hold(false, \Mel) },
	27 -> { b.at(\bar, { b.stop }); b.free; "The set ends with this bar.".postln }
];

b.onBeat = { |beat| if(beat[\beat_in_bar] == 0) { cues[beat[\bar]].value } };
// From bar 0, so that the phrases fall on fours.
b.stop.seek(0).play;
)
