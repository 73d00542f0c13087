//! Drives the real binary.

mod address_space;
mod build;
mod cases;
mod commands;
mod compare;
mod debug;
mod examples;
mod files;
mod inspection;
mod limits;
mod report;
mod sandbox;
mod signals;
mod streams;
mod support;
mod warnings;
