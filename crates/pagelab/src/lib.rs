//! Run real RISC-V programs under demand paging, and measure the cost.
