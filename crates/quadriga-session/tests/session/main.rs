//! A session, used as a program of a library user would use it.

mod example;
mod files;
mod loading;
mod recovery;
mod rendering;
mod support;
