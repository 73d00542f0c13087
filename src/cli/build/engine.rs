//! This executable's own bytes, and the mark among them that tells a built executable from plain esojit.
//!
//! The mark lies in ordinary data, so it outlasts tools that drop the program's section. It also shows that a file is esojit.

use std::io::{self, ErrorKind};

/// Its last byte is 1 in a built executable.
static MARK: [u8; 32] = *b"esojit: is a program inside? \xe5\x0f\0";

#[allow(unsafe_code)]
fn mark() -> [u8; 32] {
    // SAFETY: it is a static. The read is volatile so that the compiler neither assumes the value nor makes a second copy.
    unsafe { (&raw const MARK).read_volatile() }
}

pub fn is_built() -> bool {
    mark().last() == Some(&1)
}

/// Reads this executable, and marks the copy as built.
pub fn marked_copy() -> io::Result<Vec<u8>> {
    let mark = mark();
    let mut cause = io::Error::other("it cannot find its own file");
    // When esojit is started through the dynamic loader, the system names the loader, and the first argument names esojit.
    for path in std::env::current_exe().into_iter().chain(std::env::args_os().next().map(Into::into)) {
        match path.is_file().then(|| std::fs::read(&path)) {
            Some(Ok(mut bytes)) if let Some(start) = memchr::memmem::find(&bytes, &mark) => {
                bytes[start + mark.len() - 1] = 1;
                return Ok(bytes);
            }
            Some(Err(error)) if error.kind() == ErrorKind::OutOfMemory => return Err(error),
            Some(Err(error)) => cause = error,
            _ => {}
        }
    }
    Err(io::Error::other(format!("esojit cannot read itself: {cause}")))
}
