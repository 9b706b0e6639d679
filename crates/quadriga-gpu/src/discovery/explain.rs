//! Says in plain words why a selection opened some adapters and not others, for the log.

use super::{Adapter, Selection};

/// Why the `selected` adapters are opened, as a clause that follows "because".
pub(crate) fn reason_for_opening(
    adapters: &[Adapter],
    selection: &Selection,
    selected: &[usize],
) -> String {
    let asked = match selection {
        Selection::Named(names) => return format!("the selection names {}", names.join(", ")),
        Selection::All => "all GPUs were asked for".to_owned(),
        Selection::Count(1) | Selection::Simulated(1) => "the best GPU was asked for".to_owned(),
        Selection::Count(count) => format!("the best {count} GPUs were asked for"),
        Selection::Simulated(count) => format!("{count} devices were asked for"),
    };
    let is_repeat = |at: usize| selected[..at].contains(&selected[at]);
    if selected.iter().all(|&index| adapters[index].is_software()) {
        format!("{asked}, and with no usable hardware GPU a software driver stands in")
    } else if (0..selected.len()).any(is_repeat) {
        format!("{asked}, and with fewer GPUs than that some are opened again")
    } else {
        asked
    }
}

/// Each adapter that is not `selected`, with the reason as a clause that follows "because".
pub(crate) fn reasons_for_passing_over<'a>(
    adapters: &'a [Adapter],
    selection: &Selection,
    selected: &[usize],
) -> Vec<(&'a Adapter, &'a str)> {
    let has_hardware = selected.iter().any(|&index| !adapters[index].is_software());
    let reason = |adapter: &'a Adapter| match (&adapter.unusable, selection) {
        (Some(why), _) => why.as_str(),
        (None, Selection::Named(_)) => "the selection does not name it",
        (None, _) if !adapter.is_software() => "enough GPUs rank before it",
        (None, _) if has_hardware => "it runs on the CPU, and hardware is preferred",
        (None, _) => "one software driver is enough to use all the cores",
    };
    let others = (0..adapters.len()).filter(|index| !selected.contains(index));
    others.map(|index| (&adapters[index], reason(&adapters[index]))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::discovery::choose;
    use crate::discovery::selection::tests::workstation;

    /// The reason for opening, and then those for passing over.
    fn reasons(adapters: &[Adapter], selection: Selection) -> Vec<String> {
        let selected = choose(adapters, &selection, 2).unwrap();
        let passed_over = reasons_for_passing_over(adapters, &selection, &selected);
        let mut reasons = vec![reason_for_opening(adapters, &selection, &selected)];
        reasons.extend(passed_over.into_iter().map(|(_, reason)| reason.to_owned()));
        reasons
    }

    #[test]
    fn each_adapter_that_is_passed_over_has_its_own_reason() {
        let expected = [
            "the best GPU was asked for",
            "enough GPUs rank before it",
            "it runs on the CPU, and hardware is preferred",
            "its driver has Vulkan 1.2",
        ];
        assert_eq!(reasons(&workstation(), Selection::Count(1)), expected);
        let named = reasons(&workstation(), Selection::named(["llvmpipe", "1"]));
        assert_eq!(
            named[..2],
            ["the selection names llvmpipe, 1", "the selection does not name it"]
        );
    }

    #[test]
    fn software_and_repeated_gpus_are_explained() {
        assert_eq!(reasons(&workstation(), Selection::All)[0], "all GPUs were asked for");
        assert!(reasons(&workstation()[2..], Selection::All)[0].contains("no usable hardware"));
        assert!(reasons(&workstation(), Selection::Simulated(3))[0].contains("opened again"));
    }
}
