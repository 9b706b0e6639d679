//! Joins what this crate needs of a device to what its user asks for.
//!
//! Vulkan refuses a structure that is chained twice, and one of a single feature beside the
//! `VkPhysicalDeviceVulkan1xFeatures` that holds it too. So a feature is set wherever the user's
//! chain has a place for it.

use std::any::Any;
use std::ffi::{CStr, c_char};
use std::marker::PhantomData;

use ash::vk::{self, TaggedStructure};

use super::{Extend, RawAdapter};
use crate::Result;

/// The extensions, features and `p_next` chain that a device is to be created with.
pub(crate) struct Request<'a> {
    chain: *mut vk::BaseOutStructure<'a>,
    /// The structures of the chain that the user's lacked.
    added: Vec<*mut dyn Any>,
    core: vk::PhysicalDeviceFeatures,
    extensions: Vec<*const c_char>,
    requested: PhantomData<&'a mut ()>,
}

impl<'a> Request<'a> {
    /// Calls `create` with what `extend` first asks for, or else with nothing.
    pub fn gather<T>(
        adapter: &RawAdapter<'_>,
        extend: &mut Extend<'_>,
        create: impl Fn(Request<'_>) -> T,
    ) -> Result<T> {
        let mut created = None;
        let outcome = extend(adapter, &mut |requested| {
            // SAFETY: whoever gave `extend` to `open_extended` has promised it.
            created.get_or_insert_with(|| create(unsafe { Request::new(requested) }));
        });
        // SAFETY: the default has no pointers.
        created.map_or_else(
            || outcome.map(|()| create(unsafe { Request::new(Default::default()) })),
            Ok,
        )
    }

    /// # Safety
    /// The extensions, features and chain of `requested` are valid, and the chain may be written.
    unsafe fn new(requested: vk::DeviceCreateInfo<'a>) -> Self {
        let count = requested.enabled_extension_count as usize;
        // SAFETY: as the caller promises.
        let (core, extensions) = unsafe {
            (
                requested.p_enabled_features.as_ref().copied().unwrap_or_default(),
                (0..count).map(|nth| *requested.pp_enabled_extension_names.add(nth)).collect(),
            )
        };
        let chain = requested.p_next.cast_mut().cast();
        Self { chain, added: Vec::new(), core, extensions, requested: PhantomData }
    }

    pub fn add_extension(&mut self, name: &'static CStr) {
        // SAFETY: each is a valid string.
        if self.extensions.iter().all(|&other| unsafe { CStr::from_ptr(other) } != name) {
            self.extensions.push(name.as_ptr());
        }
    }

    /// The features of Vulkan 1.0.
    pub fn core(&mut self) -> &mut vk::PhysicalDeviceFeatures {
        match self.position::<vk::PhysicalDeviceFeatures2<'_>>() {
            // SAFETY: it is in the chain, which `self` borrows.
            Some(chained) => unsafe { &mut (*chained).features },
            None => &mut self.core,
        }
    }

    /// The chain's structure of this type, if it has one.
    pub fn find<T: TaggedStructure>(&mut self) -> Option<&mut T> {
        // SAFETY: it is in the chain, which `self` borrows.
        self.position::<T>().map(|found| unsafe { &mut *found })
    }

    /// The chain's structure of this type, which is added if it has none.
    pub fn entry<T: TaggedStructure + Default + 'static>(&mut self) -> &mut T {
        let found = self.position::<T>().unwrap_or_else(|| {
            let new = Box::into_raw(Box::<T>::default());
            self.added.push(new);
            let link = new.cast::<vk::BaseOutStructure<'a>>();
            // SAFETY: a tagged structure begins as the base structure does.
            unsafe { (*link).p_next = std::mem::replace(&mut self.chain, link) };
            new
        });
        // SAFETY: it is in the chain, which `self` borrows.
        unsafe { &mut *found }
    }

    /// What to create the device with, apart from its queues.
    pub fn info(&self) -> vk::DeviceCreateInfo<'_> {
        let info = vk::DeviceCreateInfo { p_next: self.chain.cast(), ..Default::default() }
            .enabled_extension_names(&self.extensions);
        match self.position::<vk::PhysicalDeviceFeatures2<'_>>() {
            Some(_) => info,
            None => info.enabled_features(&self.core),
        }
    }

    fn position<T: TaggedStructure>(&self) -> Option<*mut T> {
        let mut link = self.chain;
        // SAFETY: the chain is valid.
        while let Some(base) = unsafe { link.as_ref() } {
            if base.s_type == T::STRUCTURE_TYPE {
                return Some(link.cast());
            }
            link = base.p_next;
        }
        None
    }
}

impl Drop for Request<'_> {
    fn drop(&mut self) {
        // SAFETY: each came from a box, and only the others point to it.
        self.added.iter().for_each(|&added| drop(unsafe { Box::from_raw(added) }));
    }
}
