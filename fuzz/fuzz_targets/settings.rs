#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bpd_fuzz::play(&[
    ("-gr.piece", b"-se.x\nS --> key#60 _volumecont key#1 _volume(3)"),
    ("-se.x", bytes)
]));
