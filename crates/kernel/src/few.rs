//! A list that nearly always has one member, and is quickest then.

/// The members, in the order in which they came.
pub(crate) struct Few<T> {
    first: Option<T>,
    /// Empty unless there is a first.
    others: Vec<T>,
}

impl<T> Default for Few<T> {
    fn default() -> Self {
        Self {
            first: None,
            others: Vec::new(),
        }
    }
}

impl<T: Copy> Few<T> {
    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    pub(crate) fn len(&self) -> usize {
        usize::from(self.first.is_some()) + self.others.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = T> {
        self.first.into_iter().chain(self.others.iter().copied())
    }

    /// The member, if there is just one.
    #[inline(always)]
    pub(crate) fn only(&self) -> Option<T> {
        self.first.filter(|_| self.others.is_empty())
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> Option<T> {
        match index {
            0 => self.first,
            _ => self.others.get(index - 1).copied(),
        }
    }

    #[inline(always)]
    pub(crate) fn find(&self, is_wanted: impl Fn(T) -> bool) -> Option<T> {
        let first = self.first?;
        if is_wanted(first) {
            return Some(first);
        }
        self.others.iter().copied().find(|&other| is_wanted(other))
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, member: T) {
        match self.first {
            None => self.first = Some(member),
            Some(_) => self.others.push(member),
        }
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, is_unwanted: impl Fn(T) -> bool) {
        if self.others.is_empty() {
            self.first.take_if(|first| is_unwanted(*first));
        } else {
            self.remove_among_several(is_unwanted);
        }
    }

    #[cold]
    fn remove_among_several(&mut self, is_unwanted: impl Fn(T) -> bool) {
        self.others.retain(|&other| !is_unwanted(other));
        if self.first.is_some_and(is_unwanted) {
            self.first = (!self.others.is_empty()).then(|| self.others.remove(0));
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Few;

    proptest! {
        #[test]
        fn it_keeps_what_a_vector_keeps(steps: Vec<(bool, u8)>) {
            let (mut few, mut plain) = (Few::default(), Vec::new());
            for (adds, value) in steps.into_iter().map(|(adds, value)| (adds, value % 4)) {
                if adds {
                    few.push(value);
                    plain.push(value);
                } else {
                    few.remove(|member| member == value);
                    plain.retain(|&member| member != value);
                }
                prop_assert_eq!(&few.iter().collect::<Vec<_>>(), &plain);
                prop_assert_eq!((few.len(), few.is_empty()), (plain.len(), plain.is_empty()));
                prop_assert_eq!(few.get(value.into()), plain.get(usize::from(value)).copied());
                prop_assert_eq!(few.only(), (plain.len() == 1).then(|| plain[0]));
                let odd = plain.iter().copied().find(|member| member % 2 == 1);
                prop_assert_eq!(few.find(|member| member % 2 == 1), odd);
            }
        }
    }
}
