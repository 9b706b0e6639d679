use super::Adapter;
use crate::{Error, GpuMask, Result};

/// Which GPUs to open. The first one opened is the primary.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Selection {
    /// Every usable hardware GPU, once each. With none, the software driver as several devices
    /// that share the cores.
    #[default]
    All,
    /// The best so many GPUs. It is an error if there are fewer.
    Count(usize),
    /// So many devices, opening the best GPUs again where there are fewer.
    Simulated(usize),
    /// GPUs by their index in [`adapters`](crate::adapters) or by part of their name, in any
    /// letter case. A repeat takes the next GPU of that name, or else opens one again as an
    /// independent device.
    Named(Vec<String>),
}

impl Selection {
    /// Shorthand for [`Selection::Named`].
    pub fn named<S: Into<String>>(names: impl IntoIterator<Item = S>) -> Self {
        Self::Named(names.into_iter().map(Into::into).collect())
    }

    /// How many devices it opens, where the machine does not decide that.
    pub(crate) fn count(&self) -> Option<usize> {
        match self {
            Self::All => None,
            Self::Count(count) | Self::Simulated(count) => Some(*count),
            Self::Named(names) => Some(names.len()),
        }
    }
}

/// The index into `adapters` of each device to open. Without hardware, the first software driver
/// stands for `software_devices` GPUs.
pub(crate) fn choose(
    adapters: &[Adapter],
    selection: &Selection,
    software_devices: usize,
) -> Result<Vec<usize>> {
    if let Some(count) = selection.count().filter(|n| !(1..=GpuMask::CAPACITY).contains(n)) {
        return Err(Error::GpuCount(count));
    }
    let best = || best(adapters, software_devices);
    match *selection {
        Selection::All => best(),
        Selection::Count(wanted) => match best()? {
            gpus if gpus.len() < wanted => Err(Error::TooFewGpus { wanted, found: gpus.len() }),
            gpus => Ok(gpus[..wanted].to_vec()),
        },
        Selection::Simulated(count) => Ok(best()?.into_iter().cycle().take(count).collect()),
        Selection::Named(ref names) => names.iter().try_fold(Vec::new(), |mut chosen, name| {
            chosen.push(find(adapters, name, &chosen)?);
            Ok(chosen)
        }),
    }
}

/// This process's place among those that divide a machine's GPUs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ProcessShare {
    pub nth: usize,
    pub count: usize,
}

/// The devices that processes open, as indices of adapters.
pub(crate) struct DividedDevices {
    pub own: Vec<usize>,
    pub of_all_processes: Vec<usize>,
}

impl ProcessShare {
    /// The share of a process that has the machine to itself.
    pub const WHOLE: Self = Self { nth: 0, count: 1 };

    /// Divides the `selected` devices among the processes. Each takes neighbours, which are the
    /// likeliest to be linked.
    pub fn divide(self, selected: &[usize]) -> Result<DividedDevices> {
        let Self { nth, count } = self;
        if nth >= count {
            return Err(Error::Misuse(format!("there is no share {nth} of {count}")));
        }
        let of = |nth: usize| {
            let [start, end] = [nth, nth + 1].map(|edge| edge * selected.len() / count);
            &selected[start..end.max(start + 1)]
        };
        Ok(DividedDevices {
            own: of(nth).to_vec(),
            of_all_processes: (0..count).flat_map(of).copied().collect(),
        })
    }
}

fn best(adapters: &[Adapter], software_devices: usize) -> Result<Vec<usize>> {
    let (software, hardware): (Vec<usize>, Vec<usize>) = (0..adapters.len())
        .filter(|&index| adapters[index].unusable.is_none())
        .partition(|&index| adapters[index].is_software());
    if !hardware.is_empty() {
        return Ok(hardware.into_iter().take(GpuMask::CAPACITY).collect());
    }
    let driver = software.first().ok_or_else(|| unusable(adapters))?;
    Ok(vec![*driver; software_devices])
}

fn find(adapters: &[Adapter], wanted: &str, chosen: &[usize]) -> Result<usize> {
    // Mesa's software driver is called lavapipe everywhere but in its device name.
    let part = wanted.trim().to_lowercase().replace("lavapipe", "llvmpipe");
    let indices = 0..adapters.len();
    let matches: Vec<usize> = match part.parse::<usize>() {
        Ok(index) if index < GpuMask::CAPACITY => indices.filter(|&i| i == index).collect(),
        // A larger number is a model's, such as 4090.
        _ => indices
            .filter(|&i| !part.is_empty() && adapters[i].name.to_lowercase().contains(&part))
            .collect(),
    };
    if matches.is_empty() {
        let listed = adapters.iter().enumerate().map(|(i, a)| format!("{i} {}", a.short_name()));
        let available = listed.collect::<Vec<_>>().join(", ");
        return Err(Error::UnknownGpu { wanted: wanted.to_owned(), available });
    }
    (matches.iter().copied())
        .filter(|&index| adapters[index].unusable.is_none())
        .min_by_key(|index| chosen.iter().filter(|&other| other == index).count())
        .ok_or_else(|| unusable(matches.iter().map(|&index| &adapters[index])))
}

fn unusable<'a>(adapters: impl IntoIterator<Item = &'a Adapter>) -> Error {
    let reasons = adapters.into_iter().filter_map(|adapter| {
        Some(format!("{} cannot be used: {}", adapter.name, adapter.unusable.as_ref()?))
    });
    Error::Unusable(reasons.collect::<Vec<_>>().join("; "))
}

#[cfg(test)]
pub(super) mod tests {
    use super::super::AdapterKind::{Discrete, Integrated, Software};
    use super::super::adapter::tests::described;
    use super::*;
    use ash::vk::DriverId;

    pub fn workstation() -> Vec<Adapter> {
        let mut old = described("Intel HD 4000", Integrated, 4, DriverId::INTEL_OPEN_SOURCE_MESA);
        old.unusable = Some("its driver has Vulkan 1.2".into());
        vec![
            described("GeForce RTX 4090", Discrete, 1, DriverId::NVIDIA_PROPRIETARY),
            described("GeForce RTX 4090", Discrete, 2, DriverId::NVIDIA_PROPRIETARY),
            described("llvmpipe (LLVM 15)", Software, 3, DriverId::MESA_LLVMPIPE),
            old,
        ]
    }

    fn chosen(selection: Selection) -> Result<Vec<usize>> {
        choose(&workstation(), &selection, 4)
    }

    #[test]
    fn software_is_used_only_without_hardware() {
        assert_eq!(chosen(Selection::All).unwrap(), [0, 1]);
        assert_eq!(choose(&workstation()[2..], &Selection::All, 4).unwrap(), [0; 4]);
    }

    #[test]
    fn a_count_needs_that_many_gpus_unless_simulated() {
        assert_eq!(chosen(Selection::Count(1)).unwrap(), [0]);
        let error = chosen(Selection::Count(3)).unwrap_err();
        assert_eq!(error.to_string(), "3 GPUs were asked for, but there are only 2");
        assert_eq!(chosen(Selection::Simulated(3)).unwrap(), [0, 1, 0]);
        assert!(matches!(chosen(Selection::Simulated(33)), Err(Error::GpuCount(33))));
        assert!(matches!(chosen(Selection::Count(0)), Err(Error::GpuCount(0))));
    }

    #[test]
    fn a_repeated_name_takes_the_next_gpu_before_opening_one_again() {
        let names = Selection::named(["LAVAPIPE", "rtx", "4090", "RTX", "1"]);
        assert_eq!(chosen(names).unwrap(), [2, 0, 1, 0, 1]);
    }

    #[test]
    fn processes_divide_the_gpus_and_double_up_only_if_there_are_too_few() {
        let shares = |gpus: &[usize], count| {
            (0..count)
                .map(|nth| ProcessShare { nth, count }.divide(gpus).unwrap().own)
                .collect::<Vec<_>>()
        };
        assert_eq!(shares(&[4, 5, 6, 7, 8], 2), [vec![4, 5], vec![6, 7, 8]]);
        assert_eq!(shares(&[4, 5], 2), [[4], [5]]);
        assert_eq!(shares(&[4, 5], 5), [[4], [4], [4], [5], [5]]);
        let last = ProcessShare { nth: 4, count: 5 }.divide(&[4, 5]).unwrap();
        assert_eq!(last.of_all_processes, [4, 4, 4, 5, 5]);
        assert!(ProcessShare { nth: 2, count: 2 }.divide(&[4]).is_err());
    }

    #[test]
    fn refusals_say_why() {
        let unknown = chosen(Selection::named(["radeon"])).unwrap_err().to_string();
        assert!(unknown.contains("\"radeon\"") && unknown.contains("2 llvmpipe,"), "{unknown}");
        assert!(matches!(chosen(Selection::named(["9"])), Err(Error::UnknownGpu { .. })));
        let old = chosen(Selection::named(["intel"])).unwrap_err().to_string();
        assert!(old.contains("Intel HD 4000 cannot be used: its driver has Vulkan 1.2"), "{old}");
    }
}
