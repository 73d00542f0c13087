//! Drives the real binary.

mod build;
mod commands;
mod compare;
mod debug;
mod examples;
mod files;
mod inspection;
mod limits;
mod sandbox;
mod signals;
mod streams;
mod support;
mod warnings;
