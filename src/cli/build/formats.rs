//! Adds a section to an executable with `libsui`, after seeing to all that it takes for granted.

use crate::cli::system;
use object::read::elf::{FileHeader, ProgramHeader};
use object::read::macho::{MachHeader, Section, Segment};
use object::{Endianness, elf, macho};
use std::error::Error;
use std::io::{self, Write};

/// The largest page that a Linux kernel uses on a processor that esojit compiles for.
const LARGEST_PAGE: u64 = 64 << 10;
/// `libsui` overwrites this much after a Mach-O file's load commands, for one segment with one section.
const NEW_LOAD_COMMAND: u64 = 152;
/// `libsui` holds up to this many copies of its input, and aborts if it is refused one.
const COPIES: usize = 3;

type Checked<T> = Result<T, Box<dyn Error + Send + Sync>>;

pub fn add_section(
    mut executable: Vec<u8>,
    name: &str,
    section: Vec<u8>,
    mut output: &mut dyn Write,
) -> io::Result<()> {
    let result = if cfg!(windows) {
        let image = libsui::PortableExecutable::from(&executable);
        image.and_then(|image| image.write_resource(name, section)?.build(&mut output))
    } else if cfg!(target_vendor = "apple") {
        check_header_padding(&executable).map_err(io::Error::other)?;
        check_memory(executable.len() + section.len())?;
        libsui::Macho::from(executable).and_then(|image| image.write_section(name, section)?.build_and_sign(output))
    } else {
        let length = padded_length(&executable).map_err(io::Error::other)?;
        executable.try_reserve_exact(length - executable.len())?;
        executable.resize(length, 0);
        check_memory(executable.len() + section.len())?;
        libsui::Elf::new(&executable).append(name, &section, &mut output)
    };
    result.map_err(|error| match error {
        libsui::Error::IoError(error) => error,
        error => io::Error::other(error),
    })
}

fn check_memory(input_bytes: usize) -> io::Result<()> {
    if system::has_room(COPIES * input_bytes) { Ok(()) } else { Err(io::ErrorKind::OutOfMemory.into()) }
}

/// `libsui` maps the new segment where the ELF file ends, and assumes pages of 4 KiB. At this length, the segment shares no
/// page of any size with another, even after `strip` has moved it down a little.
fn padded_length(executable: &[u8]) -> Checked<usize> {
    let header = elf::FileHeader64::<Endianness>::parse(executable).map_err(|_| "only 64-bit systems are supported")?;
    let endian = header.endian()?;
    let segments = header.program_headers(endian, executable)?;
    let loaded = || segments.iter().filter(|segment| segment.p_type(endian) == elf::PT_LOAD);
    let base = loaded().next().map_or(0, |first| first.p_vaddr(endian) - first.p_offset(endian));
    let end_in_memory = loaded().map(|segment| segment.p_vaddr(endian) + segment.p_memsz(endian)).max().unwrap_or(0);
    let end = end_in_memory.max(base + executable.len() as u64);
    Ok((end.next_multiple_of(LARGEST_PAGE) + LARGEST_PAGE - base).try_into()?)
}

fn check_header_padding(executable: &[u8]) -> Checked<()> {
    let header = macho::MachHeader64::<Endianness>::parse(executable, 0)?;
    let endian = header.endian()?;
    let mut first_contents = u64::MAX;
    let mut commands = header.load_commands(endian, executable, 0)?;
    while let Some(command) = commands.next()? {
        let Some((segment, sections)) = command.segment_64()? else { continue };
        let ranges = segment.sections(endian, sections)?.iter().filter_map(|section| section.file_range(endian));
        first_contents = ranges.filter(|&(_, size)| size > 0).map(|(start, _)| start).fold(first_contents, u64::min);
    }
    let commands_end = size_of_val(header) as u64 + u64::from(header.sizeofcmds(endian));
    if first_contents < commands_end + NEW_LOAD_COMMAND {
        return Err("this esojit has no room for another load command: link it with -headerpad 0x1000".into());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(words: &[u32]) -> Vec<u8> {
        words.iter().flat_map(|word| word.to_le_bytes()).collect()
    }

    /// The header of a Mach-O file whose one section starts so many bytes after the load commands.
    fn mach_o(padding: u32) -> Vec<u8> {
        let mut segment = [0; 18];
        (segment[0], segment[1], segment[16]) = (macho::LC_SEGMENT_64, 152, 1);
        let mut section = [0; 20];
        (section[10], section[12]) = (4, 32 + 152 + padding);
        let header = [macho::MH_MAGIC_64, macho::CPU_TYPE_ARM64, 0, macho::MH_EXECUTE, 1, 152, 0, 0];
        [words(&header), words(&segment), words(&section)].concat()
    }

    #[test]
    fn a_mach_o_file_needs_room_after_its_load_commands() {
        assert_eq!(
            [0, 151, 152, 4096].map(|padding| check_header_padding(&mach_o(padding)).is_ok()),
            [false, false, true, true]
        );
    }

    /// A stripped ELF file of 120 bytes, whose one segment takes more than that in memory.
    fn elf(class: u32, address: u32, size_in_memory: u32) -> Vec<u8> {
        let header = [0x464c_457f, 0x1_0100 | class, 0, 0, 0xb7_0003, 1, 0, 0, 64, 0, 0, 0, 0, 0x38_0040, 1, 0];
        words(
            &[&header[..], &[elf::PT_LOAD, 6, 0, 0, address, 0, address, 0, 120, 0, size_in_memory, 0, 0x1_0000, 0]]
                .concat(),
        )
    }

    #[test]
    fn an_elf_file_is_padded_past_the_last_page_that_it_maps() {
        assert_eq!(padded_length(&elf(2, 0, 120)).unwrap(), 0x2_0000);
        assert_eq!(padded_length(&elf(2, 0x40_0000, 0x2_1000)).unwrap(), 0x4_0000);
        assert!(padded_length(&elf(1, 0, 120)).unwrap_err().to_string().contains("64-bit"));
    }
}
