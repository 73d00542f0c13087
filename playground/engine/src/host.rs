//! What the engine asks of the worker that it runs in.

mod imports {
    #[cfg_attr(target_family = "wasm", link(wasm_import_module = "host"))]
    unsafe extern "C" {
        pub fn take_request(buffer: *mut u8);
        pub fn give_reply(bytes: *const u8, length: usize);
        pub fn print(bytes: *const u8, length: usize);
        pub safe fn milliseconds() -> f64;
    }
}

pub use imports::milliseconds;

pub fn take_request(length: usize) -> Vec<u8> {
    let mut request = vec![0; length];
    // SAFETY: the host writes as many bytes as it has announced.
    unsafe { imports::take_request(request.as_mut_ptr()) };
    request
}

pub fn give_reply(reply: &[u8]) {
    // SAFETY: the host only copies the bytes.
    unsafe { imports::give_reply(reply.as_ptr(), reply.len()) }
}

/// The program's output. It reaches the page at once, and so outlives a worker that has to be ended.
pub struct Output;

impl std::io::Write for Output {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        // SAFETY: the host only copies the bytes.
        unsafe { imports::print(bytes.as_ptr(), bytes.len()) };
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
