//! A list that can be searched and edited in logarithmic time, and whose order is given by where
//! items are inserted. It never compares them, so rounding cannot corrupt it.
//!
//! It is a treap (Seidel and Aragon, "Randomized Search Trees", 1996) threaded with a linked list.

use std::hash::{BuildHasher, RandomState};
use std::ops::{Index, IndexMut};

/// Names an item until it is removed.
pub(super) type Handle = u32;

const LEFT: usize = 0;
const RIGHT: usize = 1;

struct Node<T> {
    item: T,
    priority: u32,
    parent: Handle,
    children: [Option<Handle>; 2],
    previous: Handle,
    next: Option<Handle>,
}

pub(super) struct Treap<T> {
    /// The head is the root, and all others are in its right subtree.
    nodes: Vec<Node<T>>,
    /// The places in `nodes` of items that were removed.
    free: Vec<Handle>,
    /// Priorities shape the tree but never the order, so results do not depend on them.
    priorities: RandomState,
    insertions: u64,
}

impl<T> Treap<T> {
    /// The first item, which cannot be removed.
    pub const HEAD: Handle = 0;

    pub fn new(head: T) -> Self {
        let head = Node {
            item: head,
            priority: u32::MAX,
            parent: Self::HEAD,
            children: [None; 2],
            previous: Self::HEAD,
            next: None,
        };
        Self { nodes: vec![head], free: Vec::new(), priorities: RandomState::new(), insertions: 0 }
    }

    pub fn next(&self, handle: Handle) -> Option<Handle> {
        self.node(handle).next
    }

    /// The item before; that of the head is the head.
    pub fn previous(&self, handle: Handle) -> Handle {
        self.node(handle).previous
    }

    /// The last of the leading items that pass `test`. The head passes without being asked.
    pub fn last_where(&self, test: impl Fn(&T) -> bool) -> Handle {
        let mut last = Self::HEAD;
        let mut candidate = self.node(last).children[RIGHT];
        while let Some(handle) = candidate {
            let node = self.node(handle);
            if test(&node.item) {
                last = handle;
                candidate = node.children[RIGHT];
            } else {
                candidate = node.children[LEFT];
            }
        }
        last
    }

    pub fn insert_after(&mut self, previous: Handle, item: T) -> Handle {
        let handle = self.free.pop().unwrap_or(self.nodes.len() as Handle);
        let next = self.node_mut(previous).next.replace(handle);
        if let Some(next) = next {
            self.node_mut(next).previous = handle;
        }
        // Of two neighbours, exactly one has no child on the side that faces the other.
        let (parent, side) = match (self.node(previous).children[RIGHT], next) {
            (Some(_), Some(next)) => (next, LEFT),
            _ => (previous, RIGHT),
        };
        self.insertions += 1;
        let priority = self.priorities.hash_one(self.insertions) as u32;
        let node = Node { item, priority, parent, children: [None; 2], previous, next };
        match self.nodes.get_mut(handle as usize) {
            Some(removed) => *removed = node,
            None => self.nodes.push(node),
        }
        self.attach(parent, side, Some(handle));
        while self.node(self.node(handle).parent).priority < priority {
            self.rotate_up(handle);
        }
        handle
    }

    pub fn remove(&mut self, handle: Handle) {
        while let [Some(left), Some(right)] = self.node(handle).children {
            let is_left_first = self.node(left).priority > self.node(right).priority;
            self.rotate_up(if is_left_first { left } else { right });
        }
        let &Node { parent, children: [left, right], previous, next, .. } = self.node(handle);
        self.attach(parent, self.side_of(handle), left.or(right));
        self.node_mut(previous).next = next;
        if let Some(next) = next {
            self.node_mut(next).previous = previous;
        }
        self.free.push(handle);
    }

    /// Makes a node the parent of its parent.
    fn rotate_up(&mut self, handle: Handle) {
        let parent = self.node(handle).parent;
        let side = self.side_of(handle);
        let inner = self.node(handle).children[1 - side];
        self.attach(self.node(parent).parent, self.side_of(parent), Some(handle));
        self.attach(parent, side, inner);
        self.attach(handle, 1 - side, Some(parent));
    }

    fn attach(&mut self, parent: Handle, side: usize, child: Option<Handle>) {
        self.node_mut(parent).children[side] = child;
        if let Some(child) = child {
            self.node_mut(child).parent = parent;
        }
    }

    fn side_of(&self, handle: Handle) -> usize {
        let parent = self.node(self.node(handle).parent);
        if parent.children[LEFT] == Some(handle) { LEFT } else { RIGHT }
    }

    fn node(&self, handle: Handle) -> &Node<T> {
        &self.nodes[handle as usize]
    }

    fn node_mut(&mut self, handle: Handle) -> &mut Node<T> {
        &mut self.nodes[handle as usize]
    }
}

impl<T> Index<Handle> for Treap<T> {
    type Output = T;

    fn index(&self, handle: Handle) -> &T {
        &self.node(handle).item
    }
}

impl<T> IndexMut<Handle> for Treap<T> {
    fn index_mut(&mut self, handle: Handle) -> &mut T {
        &mut self.node_mut(handle).item
    }
}
