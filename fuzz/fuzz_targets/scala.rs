#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bpd_fuzz::play(&[
    ("-gr.piece", b"-to.x.scl\nS --> _scale(x,0) C4 key#0 key#127"),
    ("x.scl", bytes),
    ("x.kbm", bytes.splitn(2, |byte| *byte == b'@').last().unwrap())
]));
