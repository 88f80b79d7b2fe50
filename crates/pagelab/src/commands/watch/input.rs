//! Keys and signals. Each has a thread, so that leaving works even while the guest holds the
//! main one, as when it waits for a pipe.

use std::io;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Duration;

use ratatui::crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use super::screen;
use super::session::Control;
use super::view::Look;
use crate::interrupt;

/// How long the main thread has to answer a request to leave.
const GRACE: Duration = Duration::from_secs(3);

pub(super) enum Input {
    Control(Control),
    Look(Look),
    Redraw,
    /// With the exit status of the signal, if one is the cause.
    Leave(Option<u8>),
    Lost(io::Error),
}

pub(super) struct Inputs {
    sender: Sender<Input>,
    receiver: Receiver<Input>,
}

impl Inputs {
    pub(super) fn catch_signals() -> io::Result<Self> {
        let (sender, receiver) = mpsc::channel();
        #[cfg(unix)]
        {
            use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
            let mut signals =
                signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM])?;
            let sender = sender.clone();
            thread::spawn(move || {
                if let Some(number) = signals.forever().next() {
                    leave(&sender, Some(128 + number as u8));
                }
            });
        }
        Ok(Self { sender, receiver })
    }

    pub(super) fn read_keys(&self) {
        let sender = self.sender.clone();
        thread::spawn(move || {
            loop {
                let input = match event::read() {
                    Ok(Event::Key(key)) if key.kind != KeyEventKind::Release => meaning(key),
                    Ok(Event::Resize(..)) => Some(Input::Redraw),
                    Ok(_) => None,
                    Err(error) => return drop(sender.send(Input::Lost(error))),
                };
                match input {
                    Some(Input::Leave(status)) => return leave(&sender, status),
                    Some(input) => drop(sender.send(input)),
                    None => {}
                }
            }
        });
    }

    /// All that has come, after waiting at most `patience` for the first.
    pub(super) fn take(&self, patience: Duration) -> Vec<Input> {
        let first = self.receiver.recv_timeout(patience).ok();
        first.into_iter().chain(self.receiver.try_iter()).collect()
    }
}

/// Asks the main thread to leave, and leaves without it if it is still away after a while.
fn leave(sender: &Sender<Input>, status: Option<u8>) {
    drop(sender.send(Input::Leave(status)));
    thread::sleep(GRACE);
    // The receiver goes when the main thread has given the terminal back.
    if sender.send(Input::Leave(status)).is_ok() {
        screen::restore();
        std::process::exit(status.unwrap_or(interrupt::STATUS).into());
    }
}

fn meaning(key: KeyEvent) -> Option<Input> {
    if key.modifiers.contains(KeyModifiers::CONTROL) {
        return match key.code {
            KeyCode::Char('c') => Some(Input::Leave(Some(interrupt::STATUS))),
            KeyCode::Char('l') => Some(Input::Redraw),
            _ => None,
        };
    }
    Some(match key.code {
        KeyCode::Char('q') => Input::Leave(None),
        KeyCode::Char(' ' | 'p') => Input::Control(Control::PauseOrResume),
        KeyCode::Char('s') | KeyCode::Right | KeyCode::Enter => Input::Control(Control::Step),
        KeyCode::Char('f') => Input::Control(Control::NextFault),
        KeyCode::Char('+' | '=') => Input::Control(Control::Faster),
        KeyCode::Char('-') => Input::Control(Control::Slower),
        KeyCode::Char('z') => Input::Look(Look::Zoom),
        KeyCode::Char('o') => Input::Look(Look::Owners),
        KeyCode::Up => Input::Look(Look::Up),
        KeyCode::Down => Input::Look(Look::Down),
        KeyCode::Char('?' | 'h') => Input::Look(Look::Help),
        KeyCode::Esc => Input::Look(Look::Reset),
        _ => return None,
    })
}
