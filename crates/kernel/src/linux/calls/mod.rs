//! The calls, a file for each family. Each handler has the name of its manual page.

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
mod poll;
mod resources;
mod signals;
mod status;
mod terminal;
mod time;
mod transfer;
mod wait;

pub(super) use epoll::InterestList;
pub(super) use event_counter::EventCounter;
pub(super) use futex::FutexWaiter;
pub(super) use locks::FileLock;
