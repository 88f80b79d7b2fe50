//! Physical memory, Sv39 page tables, the walker and the TLBs of pagelab.
