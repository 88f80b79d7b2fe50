//! The pager, scheduler and Linux calls of pagelab.
