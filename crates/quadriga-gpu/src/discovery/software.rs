//! Setting up the drivers that run on the CPU, which take their settings from the environment.

use std::env;
use std::ffi::OsStr;
use std::num::NonZero;
use std::path::Path;

/// Lavapipe's count of rasteriser threads. With 0 it rasterises on its queue's own thread.
const THREADS: &str = "LP_NUM_THREADS";

/// With fewer devices than this, no split would have anything to divide.
const FEWEST_DEVICES: usize = 2;
/// Every device holds a copy of what it draws, so more of them cost memory for little gain.
const MOST_DEVICES: usize = 8;

/// Browsers ship SwiftShader without telling the Vulkan loader.
const SWIFTSHADER_MANIFESTS: [&str; 3] = [
    "/usr/lib/chromium/vk_swiftshader_icd.json",
    "/opt/google/chrome/vk_swiftshader_icd.json",
    "/usr/local/lib/swiftshader/vk_swiftshader_icd.json",
];

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}

/// How many devices the software driver is opened as, on a machine without a GPU.
pub(crate) fn software_device_count() -> usize {
    device_count(cores(), threads_variable())
}

/// How many threads each lavapipe device rasterises on.
pub(crate) fn software_threads() -> usize {
    threads_variable().map_or_else(cores, |threads| threads.max(1))
}

fn threads_variable() -> Option<usize> {
    env::var(THREADS).ok()?.trim().parse().ok()
}

fn device_count(cores: usize, threads_each: Option<usize>) -> usize {
    (cores / threads_each.unwrap_or(1).max(1)).clamp(FEWEST_DEVICES, MOST_DEVICES)
}

fn threads_each(cores: usize, devices: usize) -> usize {
    match cores / devices.max(1) {
        0 | 1 => 0,
        threads => threads,
    }
}

/// Makes an installed SwiftShader visible, and divides the cores among `devices` lavapipe
/// devices. What the user has set stays.
pub(crate) fn prepare_software_drivers(devices: Option<usize>) {
    let drivers_chosen = ["VK_ICD_FILENAMES", "VK_DRIVER_FILES"].map(env::var_os);
    if drivers_chosen.iter().all(Option::is_none)
        && let Some(manifest) = SWIFTSHADER_MANIFESTS.iter().find(|path| Path::new(path).exists())
    {
        set_default("VK_ADD_DRIVER_FILES", manifest);
    }
    if let Some(devices) = devices {
        set_default(THREADS, threads_each(cores(), devices).to_string());
    }
}

/// Sets a variable that is unset, provided that no other thread can be reading the environment.
fn set_default(name: &str, value: impl AsRef<OsStr>) {
    let alone = || std::fs::read_dir("/proc/self/task").is_ok_and(|threads| threads.count() == 1);
    if env::var_os(name).is_none() && (cfg!(windows) || alone()) {
        // SAFETY: Windows locks its environment; elsewhere this is the process's only thread.
        unsafe { env::set_var(name, value) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn devices_share_the_cores() {
        let plan = |cores| {
            let devices = device_count(cores, None);
            (devices, threads_each(cores, devices))
        };
        assert_eq!([1, 2, 6, 64].map(plan), [(2, 0), (2, 0), (6, 0), (8, 8)]);
        assert_eq!(device_count(16, Some(4)), 4);
        assert_eq!(threads_each(2, 1), 2);
    }
}
