//! Offing plans offshore vessel logistics. Its interfaces are the HTTP API and the command line,
//! which [`main`] runs.

mod api;
mod cli;
mod coast;
mod dashboard;
mod formats;
mod jobs;
mod planners;
mod store;
mod weather;
mod whatif;

pub use cli::main;
