//! The readers as libFuzzer calls them. `scripts/fuzz` builds and runs this.
//!
//! It has its own copy of the modules, so that only they are compiled with coverage counters.

#![allow(unexpected_cfgs)]
#![cfg_attr(fuzzing, no_main, allow(dead_code, unused_imports, unsafe_code))]

#[cfg(fuzzing)]
include!("entry.rs");

#[cfg(not(fuzzing))]
fn main() {
    eprintln!("run scripts/fuzz, which builds this with libFuzzer");
}
