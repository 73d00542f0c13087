#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| esojit_fuzz::parse(esojit::Language::Mcl, bytes));
