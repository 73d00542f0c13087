//! Converts between the library's offsets, which count bytes, and the page's, which count the units of UTF-16.

/// The offsets of both kinds just after each character that is not ASCII.
pub struct Offsets(Vec<(usize, usize)>);

impl Offsets {
    pub fn of(text: &str) -> Self {
        let mut surplus = 0;
        let wide = text.char_indices().filter(|(_, character)| !character.is_ascii()).map(|(start, character)| {
            let end = start + character.len_utf8();
            surplus += character.len_utf8() - character.len_utf16();
            (end, end - surplus)
        });
        Self([(0, 0)].into_iter().chain(wide).collect())
    }

    pub fn to_units(&self, bytes: usize) -> usize {
        let (known_bytes, known_units) = self.0[self.0.partition_point(|&(known, _)| known <= bytes) - 1];
        known_units + (bytes - known_bytes)
    }

    pub fn to_bytes(&self, units: usize) -> usize {
        let (known_bytes, known_units) = self.0[self.0.partition_point(|&(_, known)| known <= units) - 1];
        known_bytes + (units - known_units)
    }
}
