//! The code cache: keeps the regions, and says which of them starts at an instruction.

use super::history::Status;
use super::region::Region;
use crate::runtime::NativeCode;
use bytemuck::allocation::try_zeroed_vec;
use esojit_interp::ir::Pc;
use rustc_hash::FxHashMap;

/// For each instruction, one more than the index of the region that is entered there, or 0.
#[derive(Clone, Copy)]
pub struct Entries<'a>(&'a [u32]);

impl Entries<'_> {
    pub const NONE: Self = Self(&[]);

    #[inline(always)]
    pub fn region_at(self, pc: Pc) -> Option<usize> {
        (*self.0.get(pc.index())? as usize).checked_sub(1)
    }
}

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
    entries: Vec<u32>,
    versions: FxHashMap<Pc, Versions>,
    /// The memory that the regions' metadata takes.
    pub metadata_bytes: usize,
}

impl CodeCache {
    /// Returns `None` if the system has no memory for it.
    pub fn new(code_length: usize) -> Option<Self> {
        let entries = try_zeroed_vec(code_length).ok()?;
        Some(Self { regions: Vec::new(), entries, versions: FxHashMap::default(), metadata_bytes: 0 })
    }

    #[inline]
    pub fn entries(&self) -> Entries<'_> {
        Entries(&self.entries)
    }

    pub fn versions(&self, entry: Pc) -> Versions {
        self.versions.get(&entry).copied().unwrap_or_default()
    }

    /// Takes in a region that has no code yet, and returns its index.
    pub fn add(&mut self, region: Region) -> usize {
        let index = self.regions.len();
        self.versions.entry(region.entry()).or_default().current = Some(index);
        self.metadata_bytes += region.metadata_bytes();
        self.regions.push(region);
        index
    }

    pub fn install(&mut self, index: usize, code: NativeCode) {
        let region = &mut self.regions[index];
        region.code = Some(code);
        // The program may have rewritten its code in the meantime.
        if let Some(versions) =
            self.versions.get_mut(&region.entry()).filter(|versions| versions.current == Some(index))
        {
            versions.outdated = None;
            region.history.status = None;
            self.publish(index);
        }
    }

    pub fn publish(&mut self, index: usize) {
        self.entries[self.regions[index].entry().index()] = index as u32 + 1;
    }

    /// Withdraws a region, so that the policy considers its site again. Nothing happens if a newer one is on its way.
    pub fn mark_outdated(&mut self, index: usize) {
        let region = &mut self.regions[index];
        let versions = self.versions.entry(region.entry()).or_default();
        if versions.current.or(versions.outdated) == Some(index) {
            *versions = Versions { current: None, outdated: Some(index) };
            region.history.status = Some(Status::Replaced);
            self.entries[region.entry().index()] = 0;
        }
    }

    /// Drops the regions that were decoded from this word of the stack or from one above it, and returns their sites.
    pub fn drop_rewritten(&mut self, word: usize) -> Vec<Pc> {
        let indexes = |versions: Versions| versions.current.into_iter().chain(versions.outdated);
        let is_stale =
            |versions: Versions| indexes(versions).any(|index| self.regions[index].metadata.words_read > word);
        let stale: Vec<(Pc, Versions)> = self.versions.extract_if(|_, versions| is_stale(*versions)).collect();
        for &(entry, versions) in &stale {
            indexes(versions).for_each(|index| self.regions[index].history.status = Some(Status::Rewritten));
            self.entries[entry.index()] = 0;
        }
        stale.into_iter().map(|(entry, _)| entry).collect()
    }
}
