//! Asking the host to fetch memory ahead of its use. Only x86-64 is asked; elsewhere this is free.

const LINE_BYTES: usize = 64;
/// The host fetches about this much at once without stalling.
const BATCH_BYTES: usize = 2048;

/// The cache line in which `value` starts.
#[inline(always)]
pub(crate) fn warm<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    safe_arch::prefetch_t1(value);
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

/// One of the batches that `bytes` divide into.
#[inline(never)]
pub(crate) fn warm_batch(bytes: &[u8], batch: usize) {
    if let Some(batch) = bytes.as_chunks::<BATCH_BYTES>().0.get(batch) {
        batch.as_chunks::<LINE_BYTES>().0.iter().for_each(warm);
    }
}
