#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bpd_fuzz::play(&[
    ("-gr.piece", b"-al.x\nS --> (= a C4) * (: a C4)"),
    ("-al.x", bytes)
]));
