#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bpd_fuzz::play(&[
    ("-gr.piece", b"-al.usual\n-so.x\nS --> {a _ b, C4 <<a>> a} a"),
    ("-so.x", bytes)
]));
