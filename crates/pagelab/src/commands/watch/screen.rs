//! Takes over the terminal, and gives it back however the program ends.

use std::io::{self, Stdout};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};

use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::crossterm::{cursor, execute, style};
use ratatui::{Frame, Terminal};

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// The alternate screen in raw mode, until this is dropped.
pub(super) struct Screen {
    /// Its own `Drop` would panic on a terminal that has hung up.
    terminal: ManuallyDrop<Terminal<CrosstermBackend<Stdout>>>,
    is_stale: bool,
}

impl Screen {
    pub(super) fn enter() -> io::Result<Self> {
        let terminal = ManuallyDrop::new(Terminal::new(CrosstermBackend::new(io::stdout()))?);
        let screen = Self {
            terminal,
            is_stale: false,
        };
        // The message of a panic must come after the alternate screen, or it would go with it.
        let report_panic = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore();
            report_panic(panic);
        }));
        terminal::enable_raw_mode()?;
        IS_TAKEN.store(true, Ordering::SeqCst);
        execute!(io::stdout(), EnterAlternateScreen)?;
        Ok(screen)
    }

    pub(super) fn draw(&mut self, paint: impl FnOnce(&mut Frame)) -> io::Result<()> {
        if std::mem::take(&mut self.is_stale) {
            let area = self.terminal.size()?.into();
            self.terminal.resize(area)?;
        }
        self.terminal.draw(paint).map(drop)
    }

    /// Makes the next drawing start from a blank screen.
    pub(super) fn forget(&mut self) {
        self.is_stale = true;
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        restore();
    }
}

/// Gives the terminal back, once. Errors are dropped: they mean that it is gone.
pub(super) fn restore() {
    if IS_TAKEN.swap(false, Ordering::SeqCst) {
        let _ = terminal::disable_raw_mode();
        let plain = style::SetAttribute(style::Attribute::Reset);
        let _ = execute!(io::stdout(), plain, LeaveAlternateScreen, cursor::Show);
    }
}
