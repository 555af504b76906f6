#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bpd_fuzz::play(&[
    ("piece.bps", b"@alphabet.western\n@sounds:tabla_perc\nS -> C4 F#2(transpose:3, rotate:2, keyxpand:E4,-1) dha"),
    ("library.toml", bytes)
]));
