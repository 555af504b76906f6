#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bpd_fuzz::play_to("out.musicxml", &[("piece.mid", bytes)]));
