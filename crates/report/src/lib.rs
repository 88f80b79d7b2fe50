//! The results of pagelab as text, JSON, CSV and HTML.

pub mod chart;
pub mod html;
pub mod number;
pub mod perfetto;
pub mod replay;
pub mod run;
pub mod safe;
pub mod sheet;
pub mod sweep;
pub mod table;
