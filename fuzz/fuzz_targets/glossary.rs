#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bpd_fuzz::play(&[
    ("-gr.piece", b"-gl.x\nS --> Kick Roll C4"),
    ("-gl.x", bytes)
]));
