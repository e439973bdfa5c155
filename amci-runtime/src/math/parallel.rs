//! Work on all the threads of the current pool, with results that do not depend on how many there are.
//!
//! Rayon's iterators are slow to compile, so all callers share the one instance of them here.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// How many items of this many numbers make a task that repays its hand-over, if each number takes little work.
pub(crate) fn task_len(numbers: usize) -> usize {
    ((1 << 15) / numbers).max(1)
}

/// The result of `work` on each item, in their order.
pub(crate) fn map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let slots = Vec::from_iter(items.into_iter().map(|item| Mutex::new((Some(item), None))));
    each_index(slots.len(), &|index| {
        let (item, result) = &mut *slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        *result = item.take().map(&work);
    });
    let mut results = Vec::with_capacity(slots.len());
    for slot in slots {
        results.extend(slot.into_inner().unwrap_or_else(PoisonError::into_inner).1);
    }
    results
}

/// The same for work that gives a list, with the lists joined.
pub(crate) fn flat_map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Vec<T> + Sync,
) -> Vec<T> {
    let lists = map(items, work);
    let mut joined = Vec::with_capacity(lists.iter().map(Vec::len).sum());
    lists.into_iter().for_each(|mut list| joined.append(&mut list));
    joined
}

/// Runs `work` on a thread of the pool, which spares each of its parallel steps a hand-over.
pub(crate) fn in_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let (mut work, mut result) = (Some(work), None);
    enter(&mut || result = work.take().map(|work| work()));
    result.expect("a scope runs its work")
}

fn enter(work: &mut (dyn FnMut() + Send)) {
    rayon::scope(|_| work());
}

fn each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(work);
}
