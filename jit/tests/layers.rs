//! Keeps the crate's modules in layers, so that it can be read from the bottom up.

use std::fs;
use std::path::Path;

/// A module may import only those before it.
const LAYERS: [&str; 11] =
    ["config", "abi", "ssa", "profile", "deopt", "opt", "frontend", "compile", "runtime", "backend", "tiering"];

fn imported_modules(path: &Path) -> Vec<String> {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| imported_modules(&entry.unwrap().path())).collect();
    }
    let source = fs::read_to_string(path).unwrap();
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = code.flat_map(|line| line.split("crate::").skip(1));
    paths.map(|path| path.chars().take_while(char::is_ascii_lowercase).collect()).collect()
}

#[test]
fn no_module_imports_one_above_it() {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap();
    let mut imports = 0;
    for path in entries.map(|entry| entry.unwrap().path()).filter(|path| !path.ends_with("lib.rs")) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let rank = LAYERS.iter().position(|&layer| layer == name).unwrap_or_else(|| panic!("`{name}` has no layer"));
        for imported in imported_modules(&path) {
            assert!(LAYERS[..=rank].contains(&imported.as_str()), "`{name}` imports `{imported}`");
            imports += 1;
        }
    }
    assert!(imports > LAYERS.len());
}
