#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bpd_fuzz::play_to(
    "out.sco",
    &[("-gr.piece", b"-cs.x\nS --> _cont(a) _value(a,0) _volumecont C4 _value(a,5) _ _volume(9) _ins(2) D4"), ("-cs.x", bytes)]
));
