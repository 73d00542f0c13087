//! What the front end has to say about a region, besides its graph and its side exits.

use crate::abi::ArrayView;
use esojit_interp::Jump;
use esojit_interp::ir::Pc;
use std::ops::Range;

#[derive(Default)]
pub struct Metadata {
    /// The ranges of the program that were translated, including functions.
    pub code: Vec<Range<Pc>>,
    /// Whether it is generic code.
    pub is_generic: bool,
    /// How many arguments the region takes at its first entry. The others take none.
    pub arguments: usize,
    /// The runtime must refresh these before it enters the region.
    pub views: Vec<ArrayView>,
    /// The word of the context in which the region counts how often it is entered.
    pub entries_word: u32,
    /// The word in which generic code adds up its steps, if the run counts them.
    pub steps_word: Option<u32>,
    /// Constants that the runtime must copy into the context, each table from the given word on.
    pub tables: Vec<(u32, Vec<u64>)>,
    /// The first word of the context that the region has not taken.
    pub free_word: u32,
    /// The probability that was assumed for each forward branch. It is empty if the region is costly to compile again.
    pub probabilities: Vec<(Pc, f32)>,
    /// For a program that lives on its stack, how many words the code was decoded from.
    pub words_read: usize,
    /// The instructions that were decoded. The machine must keep them decoded, in order to notice a change.
    pub decoded: Vec<Pc>,
    /// The back edges that leave the region. They close loops that the interpreter may never see.
    pub outer_back_edges: Vec<Jump>,
    /// The branches with an edge that leaves the region and had never been taken. The interpreter may never see those either.
    pub unprofiled_branches: Vec<Pc>,
    /// The instructions that the region jumps to or calls by itself.
    pub link_targets: Vec<Pc>,
    /// How often a decision tree has been replaced by its effect.
    pub decision_trees: usize,
    /// How many attempts the translation took.
    pub attempts: u32,
}

impl Metadata {
    /// Returns the table's first word.
    pub(super) fn add_table(&mut self, table: Vec<u64>) -> u32 {
        if let Some(&(word, _)) = self.tables.iter().find(|(_, known)| *known == table) {
            return word;
        }
        let word = self.free_word;
        self.free_word += table.len() as u32;
        self.tables.push((word, table));
        word
    }
}
