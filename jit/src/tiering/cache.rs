//! The code cache: keeps the regions, and says which of them starts at an instruction.

use super::history::Status;
use super::region::Region;
use super::selection::Site;
use crate::runtime::{Entry, EntryTable, NativeCode};
use esojit_interp::ir::{Pc, Program};
use rustc_hash::FxHashMap;

/// The regions of one site that can still run.
#[derive(Clone, Copy, Default)]
pub struct Versions {
    /// This one is in use, or is being compiled.
    pub current: Option<usize>,
    /// This one works, and serves until its replacement is ready.
    pub outdated: Option<usize>,
}

pub struct CodeCache {
    /// Every region that has been made, oldest first.
    pub regions: Vec<Region>,
    pub entries: EntryTable,
    versions: FxHashMap<Site, Versions>,
    /// The memory that the regions' metadata takes.
    pub metadata_bytes: usize,
}

impl CodeCache {
    /// Returns `None` if the system has no memory for it.
    pub fn new(program: &Program) -> Option<Self> {
        let entries = EntryTable::new(program)?;
        Some(Self { regions: Vec::new(), entries, versions: FxHashMap::default(), metadata_bytes: 0 })
    }

    /// The entry at `pc`, unless it takes more arguments than a stack of this `depth` has. Such a call will never return.
    #[inline]
    pub fn entry(&self, pc: Pc, depth: usize) -> Option<Entry> {
        self.entries.get(pc).filter(|entry| self.regions[entry.region].arguments(entry.index) <= depth)
    }

    pub fn versions(&self, site: Site) -> Versions {
        self.versions.get(&site).copied().unwrap_or_default()
    }

    /// Takes in a region that has no code yet, and returns its index.
    pub fn add(&mut self, mut region: Region) -> usize {
        let index = self.regions.len();
        let versions = self.versions.entry(region.bounds.site).or_default();
        versions.outdated = versions.current.replace(index).or(versions.outdated);
        region.first_entry = self.entries.add(index, region.bounds.entries.len());
        self.metadata_bytes += region.metadata_bytes();
        self.regions.push(region);
        index
    }

    pub fn install(&mut self, index: usize, code: NativeCode) {
        self.entries.declare_functions(code);
        let region = &mut self.regions[index];
        region.code = Some(code);
        // The program may have rewritten its code in the meantime.
        let versions = self.versions.get_mut(&region.bounds.site).filter(|versions| versions.current == Some(index));
        let Some(versions) = versions else { return };
        region.history.status = None;
        if let Some(outdated) = versions.outdated.take() {
            self.withdraw(outdated, Status::Replaced);
        }
        self.publish(index);
    }

    pub fn publish(&mut self, index: usize) {
        let region = &self.regions[index];
        for (&pc, number) in region.bounds.entries.iter().zip(region.first_entry..) {
            self.entries.set(pc, number);
        }
        if let Some((function, code)) = region.function.zip(region.code) {
            self.entries.define_function(function, code);
        }
    }

    fn withdraw(&mut self, index: usize, status: Status) {
        let region = &mut self.regions[index];
        region.history.status = Some(status);
        region.bounds.entries.iter().for_each(|&pc| self.entries.remove(pc, index));
        if let Some((function, code)) = region.function.zip(region.code) {
            self.entries.remove_function(function, code);
        }
    }

    /// Withdraws a region, so that the policy considers its site again. Nothing happens if a newer one is on its way.
    pub fn mark_outdated(&mut self, index: usize) {
        let versions = self.versions.entry(self.regions[index].bounds.site).or_default();
        if versions.current.or(versions.outdated) == Some(index) {
            *versions = Versions { current: None, outdated: Some(index) };
            self.withdraw(index, Status::Replaced);
        }
    }

    /// Drops the regions that were decoded from this word of the stack or from one above it, and returns their sites.
    pub fn drop_rewritten(&mut self, word: usize) -> Vec<Site> {
        let indexes = |versions: Versions| versions.current.into_iter().chain(versions.outdated);
        let is_stale =
            |versions: Versions| indexes(versions).any(|index| self.regions[index].metadata.words_read > word);
        let stale: Vec<(Site, Versions)> = self.versions.extract_if(|_, versions| is_stale(*versions)).collect();
        for index in stale.iter().flat_map(|&(_, versions)| indexes(versions)) {
            self.withdraw(index, Status::Rewritten);
        }
        stale.into_iter().map(|(site, _)| site).collect()
    }
}
