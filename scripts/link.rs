//! The build script. On macOS it leaves room after the load commands for the one that `esojit build` adds.

fn main() {
    println!("cargo::rerun-if-changed=scripts/link.rs");
    if std::env::var("CARGO_CFG_TARGET_VENDOR").is_ok_and(|vendor| vendor == "apple") {
        println!("cargo::rustc-link-arg=-Wl,-headerpad,0x1000");
    }
}
