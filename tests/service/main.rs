//! The whole product, tested as its users meet it: the real binary, over HTTP, on a real database.
//!
//! Each test gets a database of its own: a SQLite file, or a PostgreSQL database if
//! `OFFING_TEST_POSTGRES` holds the URL of a server on which it may create them.

mod access;
mod change_cost;
mod charts;
mod cli;
mod database;
mod databases;
mod faults;
mod files;
mod forecasts;
mod harness;
mod heavy;
mod jobs;
mod live;
mod nearest;
mod plans;
mod queue;
mod rules;
mod storms;
mod tables;
mod weather;
mod webhooks;
mod whatif;
