//! Drives the real binary.

mod address_space;
mod build;
mod cases;
mod commands;
mod compare;
mod dap;
mod debug;
mod debug_terminal;
mod examples;
mod explain;
mod files;
mod inspection;
mod limits;
mod lsp;
mod report;
mod sandbox;
mod signals;
mod streams;
mod support;
mod tutorials;
mod warnings;
