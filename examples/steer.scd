// Steers scenes/dance.bps, and plays its bass with a SynthDef of your own.
//
// Once:            Quarks.install("PATH/TO/bpd/supercollider/Bpd"), then recompile the class library
// In a terminal:   bpd run scenes/dance.bps
// Then evaluate the lines below one at a time.

b = Bpd.new;
b.onFlag = { |name, value| "% is now %".format(name, value).postln };

b.flag(\energy, 3);
b.tempo = 132;
b.set(\bass, \filterQ, 9);
b.at(\bar, { b.mute(\Kick, \Claps); b.swing(60, 1/4) });
b.at(8, { b.unmute; b.unset(\swing) });

(
s.waitForBoot {
	SynthDef(\sub, { |out, freq = 55, amp = 0.1, gate = 1|
		var sound = SinOsc.ar(freq, 0, 2).tanh * Env.asr(0.005, 1, 0.08).kr(Done.freeSelf, gate);
		OffsetOut.ar(out, sound * amp ! 2);
	}).add;
	s.sync;
	b.playWith((bass: \sub));
}
)

b.playWith(nil);
b.stop;
