//! Finds the cases in a folder.

use crate::cli::console::name;
use crate::cli::load::{LoadError, Loaded};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// Where a case has both, the first counts.
const ANSWER_EXTENSIONS: [&str; 2] = ["out", "ans"];

pub struct Case {
    pub name: String,
    pub input: PathBuf,
    pub answer: PathBuf,
}

/// Returns them in the order of their names, with 2 before 10.
pub fn find(folder: &Path) -> Loaded<Vec<Case>> {
    let paths = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let paths: Vec<PathBuf> = paths.map_err(|error| LoadError::unreadable(folder, error))?;
    // macOS leaves a hidden companion beside each file in an archive.
    let is_companion = |stem: &std::ffi::OsStr| stem.as_encoded_bytes().starts_with(b"._");
    let files = paths.iter().filter(|path| !path.is_dir()).filter_map(|path| {
        let stem = path.file_stem().filter(|stem| !is_companion(stem))?;
        Some(((stem, path.extension()?.to_str()?.to_ascii_lowercase()), path))
    });
    let files: HashMap<_, _> = files.collect();
    let mut inputs: Vec<_> = files.iter().filter(|((_, extension), _)| extension == "in").collect();
    inputs
        .sort_by(|((a, _), _), ((b, _), _)| natord::compare(&a.to_string_lossy(), &b.to_string_lossy()).then(a.cmp(b)));
    if inputs.is_empty() {
        return Err(LoadError::Usage(format!(
            "{} has no case: each is a NAME.in, with a NAME.out or a NAME.ans",
            name(folder)
        )));
    }
    let case = |(&(stem, _), &input): (&(&std::ffi::OsStr, String), &&PathBuf)| {
        let answer = ANSWER_EXTENSIONS.iter().find_map(|&extension| files.get(&(stem, extension.into())));
        let missing = || {
            let stem = name(stem.as_ref());
            LoadError::Usage(format!("{} has no answer: there is no {stem}.out and no {stem}.ans", name(input)))
        };
        Ok(Case {
            name: stem.to_string_lossy().into(),
            input: input.clone(),
            answer: answer.ok_or_else(missing)?.to_path_buf(),
        })
    };
    inputs.into_iter().map(case).collect()
}
