//! Which GPUs share a `VkDevice`, and what each then tells Vulkan. No software driver links
//! several GPUs, so all that depends on their number is decided in this file, without a driver.

use ash::vk;

use crate::Adapter;

/// What is done with GPUs that their driver links in a device group.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias("SLI", "NVLink", "CrossFire", "linked display adapter"))]
pub enum DeviceGroups {
    /// Neighbours in the selection that are linked open as one device. Each is still a
    /// [`Gpu`](crate::Gpu) with memory of its own, but they copy straight to each other, they are
    /// lost together, and only the first can present.
    ///
    /// GPUs stay apart if their driver would make every allocation on all of them.
    #[default]
    Linked,
    /// Every GPU is a device of its own.
    Apart,
    /// Like `Linked`, but any other GPU opens as a group of one, whose members are its repeats in
    /// the selection. That runs the code for groups where there are none.
    Simulated,
}

/// A GPU's device index: its place among the physical devices of a device group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DeviceIndex {
    /// Its device index.
    pub index: u32,
    /// How many physical devices the `VkDevice` has.
    pub count: u32,
}

/// One `VkDevice` to create.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct DevicePlan {
    /// Its physical devices, as indices of adapters.
    pub adapters: Vec<usize>,
    /// For each GPU, its device index, or `None` for one that is in no group.
    pub gpus: Vec<Option<DeviceIndex>>,
}

/// Divides the `chosen` adapters among devices, and keeps their order.
pub(crate) fn plan_devices(
    listed: &[Adapter],
    chosen: &[usize],
    groups: DeviceGroups,
) -> Vec<DevicePlan> {
    let mut runs: Vec<Vec<usize>> = Vec::new();
    for &next in chosen {
        let joins = |run: &&mut Vec<usize>| {
            let is_linked =
                listed[next].group.is_some() && listed[next].group == listed[run[0]].group;
            match (groups, run.contains(&next)) {
                (DeviceGroups::Apart, _) => false,
                (_, false) => is_linked,
                (groups, true) => groups == DeviceGroups::Simulated,
            }
        };
        match runs.last_mut().filter(joins) {
            Some(run) => run.push(next),
            None => runs.push(vec![next]),
        }
    }
    let open = |run: Vec<usize>| {
        let first_of = |adapter| run.iter().position(|&other| other == adapter);
        let adapters: Vec<usize> = (run.iter().enumerate())
            .filter_map(|(at, &adapter)| (first_of(adapter) == Some(at)).then_some(adapter))
            .collect();
        let is_group = run.len() > 1 || groups == DeviceGroups::Simulated;
        let device_index = |adapter: &usize| {
            let index = adapters.iter().position(|other| other == adapter)? as u32;
            is_group.then_some(DeviceIndex { index, count: adapters.len() as u32 })
        };
        DevicePlan { gpus: run.iter().map(device_index).collect(), adapters }
    };
    runs.into_iter().map(open).collect()
}

impl DeviceIndex {
    /// The device mask of its commands.
    pub fn mask(self) -> u32 {
        1 << self.index
    }

    /// The device mask of its allocations. A heap with one instance for all takes none, since
    /// resources are bound to instance 0 there.
    pub fn allocation_mask(self, heap: vk::MemoryHeapFlags) -> Option<u32> {
        (self.count == 1 || heap.contains(vk::MemoryHeapFlags::MULTI_INSTANCE)).then(|| self.mask())
    }

    /// The device indices with which a resource is bound to this GPU's memory. By default each
    /// physical device would take its own instance, which was never allocated. A heap with one
    /// instance for all needs none.
    pub fn bind_indices(self, heap: vk::MemoryHeapFlags) -> Vec<u32> {
        let count = if heap.contains(vk::MemoryHeapFlags::MULTI_INSTANCE) { self.count } else { 0 };
        vec![self.index; count as usize]
    }

    /// Whether it can copy into the memory of `owner`. `features` asks the driver about a local and
    /// a remote index, which Vulkan wants to differ.
    pub fn can_copy_to(
        self,
        owner: Self,
        features: impl FnOnce(u32, u32) -> vk::PeerMemoryFeatureFlags,
    ) -> bool {
        self.index == owner.index
            || features(self.index, owner.index).contains(vk::PeerMemoryFeatureFlags::COPY_DST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each device's adapters, and its GPUs' masks (0 outside a group), on a machine with a group
    /// of four, one of two, and two GPUs apart.
    fn plan(chosen: &[usize], groups: DeviceGroups) -> Vec<(Vec<usize>, Vec<u32>)> {
        let listed = [Some(0), Some(0), Some(0), Some(0), Some(1), Some(1), None, None]
            .map(|group| Adapter { group, ..Adapter::default() });
        let masks = |DevicePlan { adapters, gpus }| {
            assert!(gpus.iter().flatten().all(|member| member.count as usize == adapters.len()));
            (adapters, gpus.iter().map(|member| member.map_or(0, DeviceIndex::mask)).collect())
        };
        plan_devices(&listed, chosen, groups).into_iter().map(masks).collect()
    }

    #[test]
    fn groups_open_whole_or_in_part_beside_other_gpus() {
        let all = [
            (vec![0, 1, 2, 3], vec![1, 2, 4, 8]),
            (vec![4, 5], vec![1, 2]),
            (vec![6], vec![0]),
            (vec![7], vec![0]),
        ];
        assert_eq!(plan(&[0, 1, 2, 3, 4, 5, 6, 7], DeviceGroups::Linked), all);
        let some = [(vec![6], vec![0]), (vec![3, 1], vec![1, 2]), (vec![5], vec![0])];
        assert_eq!(plan(&[6, 3, 1, 5], DeviceGroups::Linked), some);
        assert_eq!(plan(&[0, 1], DeviceGroups::Apart), [(vec![0], vec![0]), (vec![1], vec![0])]);
    }

    #[test]
    fn no_device_names_a_physical_device_twice() {
        let twice = [(vec![4, 5], vec![1, 2]), (vec![4, 5], vec![1, 2])];
        assert_eq!(plan(&[4, 5, 4, 5], DeviceGroups::Linked), twice);
        let simulated = [(vec![4, 5], vec![1, 2, 1]), (vec![6], vec![1, 1]), (vec![7], vec![1])];
        assert_eq!(plan(&[4, 5, 4, 6, 6, 7], DeviceGroups::Simulated), simulated);
    }

    #[test]
    fn every_member_reaches_the_owners_instance_if_the_driver_lets_it() {
        use vk::{MemoryHeapFlags as Heap, PeerMemoryFeatureFlags as Peer};
        let [sender, owner] = [0, 2].map(|index| DeviceIndex { index, count: 3 });
        assert_eq!(owner.bind_indices(Heap::DEVICE_LOCAL | Heap::MULTI_INSTANCE), [2, 2, 2]);
        assert_eq!(owner.bind_indices(Heap::empty()), [0; 0]);
        let one_way = |local, remote| if local < remote { Peer::COPY_DST } else { Peer::COPY_SRC };
        assert!(sender.can_copy_to(owner, one_way) && !owner.can_copy_to(sender, one_way));
        assert!(owner.can_copy_to(owner, |_, _| panic!("the indices are equal")));
    }

    #[test]
    fn only_a_heap_with_an_instance_for_each_gpu_is_allocated_by_mask() {
        let heaps = [vk::MemoryHeapFlags::MULTI_INSTANCE, vk::MemoryHeapFlags::empty()];
        assert_eq!(
            heaps.map(|heap| DeviceIndex { index: 1, count: 2 }.allocation_mask(heap)),
            [Some(2), None]
        );
    }
}
