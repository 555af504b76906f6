#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bpd::fuzzing::log(bytes));
