//! Dividing frames in proportion.

/// Divides `frames` in proportion to `weights`, so that none is lost: the largest remainders get
/// the frames left over, the earliest first among equals. A share that would fall below `least`
/// is raised to it, if there are frames enough for that.
///
/// ```
/// use pagelab_policy::allocation::shares;
///
/// // 62 × 10/137 = 4.53 and 62 × 127/137 = 57.47.
/// assert_eq!(shares(62, &[10, 127], 0), [5, 57]);
/// assert_eq!(shares(62, &[1, 127], 4), [4, 58]);
/// assert_eq!(shares(128 - 35 - 3, &[1; 5], 4), [18; 5]);
/// ```
pub fn shares(frames: u64, weights: &[u64], least: u64) -> Vec<u64> {
    let least = least.min(frames / weights.len().max(1) as u64);
    let all_zero = weights.iter().all(|&weight| weight == 0);
    let weight = |index: usize| {
        if all_zero {
            1
        } else {
            u128::from(weights[index])
        }
    };
    let mut shares = vec![least; weights.len()];

    let mut open: Vec<usize> = (0..weights.len()).collect();
    open.sort_by_key(|&index| std::cmp::Reverse(weight(index)));
    let mut left = u128::from(frames);
    let mut sum: u128 = open.iter().map(|&index| weight(index)).sum();
    while let Some(lightest) = open.pop_if(|&mut index| weight(index) * left / sum < least.into()) {
        left -= u128::from(least);
        sum -= weight(lightest);
    }

    for &index in &open {
        shares[index] = (weight(index) * left / sum) as u64;
    }
    let left_over = frames - shares.iter().sum::<u64>();
    open.sort_by_key(|&index| (std::cmp::Reverse(weight(index) * left % sum), index));
    for &index in open.iter().take(left_over as usize) {
        shares[index] += 1;
    }
    shares
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn no_frame_is_lost_and_none_falls_short(
            spare in 0..1000u64,
            weights in prop::collection::vec(0..500u64, 1..12),
        ) {
            let frames = 4 * weights.len() as u64 + spare;
            let shares = super::shares(frames, &weights, 4);
            prop_assert_eq!(shares.iter().sum::<u64>(), frames);
            prop_assert!(shares.iter().all(|&share| share >= 4));
        }
    }
}
