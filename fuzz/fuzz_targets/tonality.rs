#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bpd_fuzz::play(&[
    ("-gr.piece", b"-to.x\nS --> _scale(just,0) C4 key#0 key#127"),
    ("-to.x", bytes)
]));
