//! The order in which adapters are listed, with each GPU once.

use ash::vk;

use super::{Adapter, PhysicalDevice};

/// Puts adapters in their public order, and keeps one listing of a GPU that two drivers offer.
pub(super) fn order_and_merge(mut listed: Vec<PhysicalDevice>) -> Vec<PhysicalDevice> {
    for index in 0..listed.len() {
        let key = |device: &PhysicalDevice| (device.adapter.uuid, device.adapter.driver_id);
        let own = key(&listed[index]);
        listed[index].adapter.uuid_ordinal =
            listed[..index].iter().filter(|earlier| key(earlier) == own).count();
    }
    listed.sort_by_key(|PhysicalDevice { adapter, .. }| {
        let slower_software =
            adapter.is_software() && adapter.driver_id != vk::DriverId::MESA_LLVMPIPE;
        (adapter.unusable.is_some(), adapter.kind, slower_software)
    });
    let mut merged: Vec<PhysicalDevice> = Vec::new();
    for device in listed {
        let adapter: &Adapter = &device.adapter;
        // A manifest that is installed twice lists its software driver twice.
        let is_repeat = adapter.is_software() && adapter.uuid_ordinal > 0;
        if !is_repeat && !merged.iter().any(|kept| kept.adapter.shares_hardware_with(adapter)) {
            // The members of a group stand together, so that their mask bits are consecutive.
            let is_linked = |kept: &PhysicalDevice| {
                kept.adapter.group.is_some() && kept.adapter.group == adapter.group
            };
            let at = merged.iter().rposition(is_linked).map_or(merged.len(), |last| last + 1);
            merged.insert(at, device);
        }
    }
    merged
}

#[cfg(test)]
mod tests {
    use vk::DriverId;

    use super::*;
    use crate::AdapterKind;
    use crate::discovery::adapter::tests::described;

    fn names(adapters: Vec<Adapter>) -> Vec<String> {
        let device = |adapter| PhysicalDevice { raw: vk::PhysicalDevice::null(), adapter };
        let listed = adapters.into_iter().map(device).collect();
        order_and_merge(listed).into_iter().map(|device| device.adapter.name).collect()
    }

    #[test]
    fn hardware_comes_first_and_one_gpu_under_two_drivers_counts_once() {
        let listed = vec![
            described("swiftshader", AdapterKind::Software, 8, DriverId::GOOGLE_SWIFTSHADER),
            described("llvmpipe", AdapterKind::Software, 9, DriverId::MESA_LLVMPIPE),
            described("intel", AdapterKind::Integrated, 1, DriverId::INTEL_OPEN_SOURCE_MESA),
            described("radv", AdapterKind::Discrete, 2, DriverId::MESA_RADV),
            described("amdvlk", AdapterKind::Discrete, 2, DriverId::AMD_OPEN_SOURCE),
            described("llvmpipe", AdapterKind::Software, 9, DriverId::MESA_LLVMPIPE),
        ];
        assert_eq!(names(listed), ["radv", "intel", "llvmpipe", "swiftshader"]);
    }

    #[test]
    fn of_two_drivers_the_usable_one_is_kept() {
        let mut old = described("old", AdapterKind::Discrete, 2, DriverId::AMD_OPEN_SOURCE);
        old.unusable = Some("Vulkan 1.2".into());
        let new = described("new", AdapterKind::Discrete, 2, DriverId::MESA_RADV);
        assert_eq!(names(vec![old, new]), ["new"]);
    }

    #[test]
    fn the_members_of_a_group_are_listed_together() {
        let gpu = |name, uuid, group| Adapter {
            group,
            ..described(name, AdapterKind::Discrete, uuid, DriverId::NVIDIA_PROPRIETARY)
        };
        let listed =
            vec![gpu("a", 1, Some(0)), gpu("b", 2, None), gpu("c", 3, None), gpu("d", 4, Some(0))];
        assert_eq!(names(listed), ["a", "d", "b", "c"]);
    }

    #[test]
    fn moltenvk_gpus_with_one_uuid_stay_apart() {
        let gpu = |name| described(name, AdapterKind::Discrete, 3, DriverId::MOLTENVK);
        assert_eq!(names(vec![gpu("first"), gpu("second")]), ["first", "second"]);
    }
}
