//! The cycle-counting RV64GC core of pagelab.
