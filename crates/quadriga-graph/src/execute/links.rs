//! The links that an executor has opened.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use quadriga_gpu::{Error, Gpu, GpuMask, Gpus, HostLink, Link, LinkChoice, Result};

/// Opens each link when it is first needed, since its self-test takes time.
pub(super) struct LinkCache {
    gpus: Gpus,
    choice: LinkChoice,
    /// The links between GPUs, by sender and receiver.
    links: HashMap<(usize, usize), Link>,
    host_links: HashMap<usize, HostLink>,
}

fn gpu_at(gpus: &Gpus, index: usize) -> Result<&Gpu> {
    gpus.get(index).ok_or_else(|| Error::Misuse(format!("there is no GPU {index}")))
}

impl LinkCache {
    pub fn new(gpus: &Gpus, choice: LinkChoice) -> Self {
        Self { gpus: gpus.clone(), choice, links: HashMap::new(), host_links: HashMap::new() }
    }

    pub fn between(&mut self, from: usize, to: usize) -> Result<&Link> {
        Ok(match self.links.entry((from, to)) {
            Entry::Occupied(link) => link.into_mut(),
            Entry::Vacant(place) => {
                let sender = gpu_at(&self.gpus, from)?;
                let receiver = gpu_at(&self.gpus, to)?;
                place.insert(Link::open(sender, receiver, self.choice)?)
            }
        })
    }

    pub fn host_link(&mut self, from: usize) -> Result<&HostLink> {
        Ok(match self.host_links.entry(from) {
            Entry::Occupied(link) => link.into_mut(),
            Entry::Vacant(place) => {
                place.insert(HostLink::open(gpu_at(&self.gpus, from)?, self.choice)?)
            }
        })
    }

    /// Closes the links that have an end outside `working`.
    pub fn retain(&mut self, working: GpuMask) {
        self.links.retain(|&(from, to), _| working.contains(from) && working.contains(to));
        self.host_links.retain(|&from, _| working.contains(from));
    }
}
