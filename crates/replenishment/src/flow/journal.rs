//! A slab whose changes can be taken back.

pub struct Journal<T> {
    items: Vec<T>,
    free: Vec<usize>,
    /// Since the last commit: items as they were before each edit, and the slots taken and given up.
    edited: Vec<(usize, T)>,
    inserted: Vec<usize>,
    removed: Vec<usize>,
}

impl<T> Default for Journal<T> {
    fn default() -> Self {
        Self { items: Vec::new(), free: Vec::new(), edited: Vec::new(), inserted: Vec::new(), removed: Vec::new() }
    }
}

impl<T: Copy> Journal<T> {
    /// Never gives a slot that was removed since the last commit.
    pub fn insert(&mut self, item: T) -> usize {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.items.push(item);
            self.items.len() - 1
        });
        self.items[slot] = item;
        self.inserted.push(slot);
        slot
    }

    pub fn remove(&mut self, slot: usize) {
        self.removed.push(slot);
    }

    #[inline]
    pub fn edit(&mut self, slot: usize) -> &mut T {
        self.edited.push((slot, self.items[slot]));
        &mut self.items[slot]
    }

    pub fn commit(&mut self) {
        self.edited.clear();
        self.inserted.clear();
        self.free.append(&mut self.removed);
    }

    pub fn roll_back(&mut self) {
        for (slot, item) in self.edited.drain(..).rev() {
            self.items[slot] = item;
        }
        self.removed.clear();
        self.free.append(&mut self.inserted);
    }
}

impl<T> std::ops::Index<usize> for Journal<T> {
    type Output = T;

    #[inline]
    fn index(&self, slot: usize) -> &T {
        &self.items[slot]
    }
}
