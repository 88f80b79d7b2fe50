//! The calls, a file for each family. Each handler has the name of its manual page.

mod attributes;
mod clone;
mod control;
mod copy;
mod epoll;
mod event_counter;
mod execute;
mod futex;
mod generated;
mod identity;
mod listing;
mod locks;
mod memory;
mod names;
mod open;
mod paths;
mod poll;
mod reading;
mod residency;
mod resources;
mod scheduling;
mod signals;
mod status;
mod storage;
mod terminal;
mod time;
mod timers;
mod transfer;
mod wait;
mod writing;

pub(super) use epoll::InterestList;
pub(super) use event_counter::EventCounter;
pub(super) use futex::FutexWaiter;
pub(super) use locks::FileLock;
