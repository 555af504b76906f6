Bpd {
	classvar <all;
	var <addr, token, responders, renewal, callbacks, waitingForStatus;
	var collected, boundary, instruments, server;
	var <>onError;

	*initClass { all = IdentitySet.new }

	*new { |host = "127.0.0.1", port = 57200, token|
		^super.newCopyArgs(NetAddr(host, port), token).init
	}

	init {
		callbacks = IdentityDictionary.new;
		waitingForStatus = List.new;
		onError = { |verb, text| "bpd: %: %".format(verb, text).warn };
		responders = [
			error: { |words| onError.value(words[0], words[1].asString) },
			'status.reply': { |words| this.prHearStatus(Event.newFrom(words)) },
			flag: { |words| callbacks[\flag].value(*words) },
			note: { |words, time| this.prPlayNote(Event.newFrom(words), time) }
		].clump(2) ++ [\beat, \event, \reloaded, \diagnostic].collect { |topic|
			[topic, { |words| callbacks[topic].value(Event.newFrom(words)) }]
		};
		responders = responders.collect { |pair|
			OSCFunc({ |message, time| pair[1].value(message.drop(1), time) }, "/bpd/" ++ pair[0], addr).permanent_(true)
		};
		all.add(this);
		this.prGreet;
		// So that bpd can be started later, or again.
		renewal = SkipJack({ this.prGreet }, 2, name: "Bpd", clock: SystemClock);
	}

	free {
		renewal.stop;
		responders.do(_.free);
		all.remove(this);
		this.prSubscribe;
	}

	// The transport

	play { this.send(\play) }
	pause { this.send(\pause) }
	stop { this.send(\stop) }
	panic { this.send(\panic) }
	quit { this.send(\quit) }
	seek { |beat| this.send(\seek, beat) }
	tempo { |bpm, over| this.prSendOver(over, \tempo, bpm) }
	tempo_ { |bpm| this.tempo(bpm) }
	quantum { |quantum| this.send(\quantum, quantum) }
	latency { |output, milliseconds| this.send(\latency, output, milliseconds) }

	// Steering the piece

	flag { |name, value = 1, once = false| this.send(\flag, name, value, if(once) { \once }) }
	param { |name, value| this.send(\param, name, value) }
	set { |owner ... pairs| this.bundle(nil, { pairs.pairsDo { |key, value| this.send(\set, owner, key, value) } }) }
	ramp { |owner, key, value, over| this.prSendOver(over, \set, owner, key, value) }
	unset { |name, key| this.send(\unset, name, key) }
	trigger { |name| this.send(\trigger, name) }
	scale { |name, key| this.send(\scale, name ? \off, key) }
	swing { |percent, unit, actor| this.send(\swing, percent, unit, actor) }
	mute { |... names| this.send(\mute, *names) }
	unmute { |... names| this.send(\unmute, *names) }
	solo { |... names| this.send(\solo, *names) }
	unsolo { |... names| this.send(\unsolo, *names) }
	fade { |name, direction, beats| this.send(\fade, name, direction, beats) }

	// Items

	seed { |seed, voice| this.send(\seed, seed, voice) }
	hold { |isHeld = true, voice| this.send(\hold, isHeld.asBoolean.asInteger, voice) }
	item { |number, voice| this.send(\item, number, voice) }
	capture { |name, beats, vary = false| this.send(\capture, name, beats, if(vary) { \vary }) }
	keep { |name, voice| this.send(\keep, name, voice) }
	record { |file| this.send(\record, file) }
	stopRecording { this.send(\record, \off) }
	restart { |voice| this.send(\restart, voice) }

	// Texts

	eval { |text| this.send(\eval, text) }
	define { |text| this.send(\define, text) }
	undo { this.send(\undo) }
	redo { this.send(\redo) }
	load { |path, over| this.prSendOver(over, \load, path) }
	accept { this.send(\accept) }

	// Several changes as one

	at { |quantum, function|
		var outer = boundary;
		boundary = quantum;
		protect { this.bundle(nil, function) } { boundary = outer };
	}

	bundle { |delay, function|
		var messages;
		if(collected.notNil) { function.value(this); ^this };
		collected = List.new;
		protect { function.value(this); messages = collected } { collected = nil };
		if(messages.notEmpty) { addr.sendBundle(delay, *messages) };
	}

	send { |verb ... arguments|
		var message = if(boundary.isNil) { ["/bpd/" ++ verb] } { ["/bpd/at", boundary, verb] };
		message = message ++ arguments.reject(_.isNil);
		if(collected.isNil) { addr.sendMsg(*message) } { collected.add(message) };
	}

	// News

	status { |action|
		waitingForStatus.add(action ? { |status| status.postln });
		this.send(\status);
	}

	onBeat_ { |function| this.prCallBack(\beat, function) }
	onEvent_ { |function| this.prCallBack(\event, function) }
	onFlag_ { |function| this.prCallBack(\flag, function) }
	onReload_ { |function| this.prCallBack(\reloaded, function) }
	onDiagnostic_ { |function| this.prCallBack(\diagnostic, function) }

	playWith { |synthDefs, target|
		instruments = synthDefs;
		server = target ? Server.default;
		this.prSubscribe;
	}

	prSendOver { |beats ... words| this.send(*(words ++ (beats !? { [\over, beats] }))) }

	prHearStatus { |status|
		var actions = waitingForStatus;
		waitingForStatus = List.new;
		actions.do(_.value(status));
	}

	prCallBack { |topic, function|
		callbacks[topic] = function;
		this.prSubscribe;
	}

	prTopics { ^callbacks.keys.asArray ++ instruments.notNil.if([\note], []) }

	prGreet {
		token !? { addr.sendMsg("/bpd/auth", token.asString) };
		if(this.prTopics.notEmpty) { this.prSubscribe };
	}

	// All instances speak from sclang's one port, so to bpd they are one subscriber.
	prSubscribe {
		var topics = all.select { |other| other.addr == addr }.asArray.collect(_.prTopics).flatten.asSet.asArray.sort;
		if(topics.isEmpty) { addr.sendMsg("/bpd/unsubscribe") } { addr.sendMsg("/bpd/subscribe", *topics) };
	}

	prInstrumentFor { |note|
		if(instruments.isKindOf(Dictionary).not) { ^instruments.value(note) };
		^[note[\symbol], note[\actor], note[\voice], \default].collect { |key| key !? { instruments[key] } }.detect(_.notNil).value(note)
	}

	prPlayNote { |note, time|
		var instrument = instruments !? { this.prInstrumentFor(note) }, event;
		if(instrument.isKindOf(Symbol).not) { ^this };
		event = note.copy.putAll((
			type: \note,
			instrument: instrument,
			server: server,
			latency: max(time - thisThread.seconds, 0),
			sustain: note[\duration],
			amp: (note[\vel] ? 64) / 127 * (note[\volume] ? 100) / 100 * 0.3,
			pan: ((note[\pan] ? 64) - 64 / 63).clip2(1),
			detune: 0
		));
		note[\hz] !? { |hz| event[\freq] = hz * ((note[\detune] ? 0) / 100).midiratio };
		[\attack, \release].do { |key| note[key] !? { |milliseconds| event[key] = milliseconds / 1000 } };
		event.play;
	}
}
