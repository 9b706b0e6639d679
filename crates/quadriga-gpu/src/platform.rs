//! What differs between operating systems and desktops. All of it compiles on each.

use std::ffi::{CStr, c_void};
use std::num::NonZero;
use std::ptr::NonNull;
use std::sync::OnceLock;

use ash::{ext, khr};
use raw_window_handle::{RawDisplayHandle, RawWindowHandle, XcbDisplayHandle, XcbWindowHandle};

use crate::{Error, Result};

/// Where the Vulkan SDK and Homebrew put the loader. macOS does not look there by itself.
const OTHER_LOADERS: &[&str] = if cfg!(target_os = "macos") {
    &["/usr/local/lib/libvulkan.1.dylib", "/opt/homebrew/lib/libvulkan.1.dylib"]
} else {
    &[]
};

/// The loader stays loaded for good: drivers leave thread destructors and exit hooks behind.
pub(crate) fn loader() -> Result<&'static ash::Entry> {
    static ENTRY: OnceLock<Result<ash::Entry>> = OnceLock::new();
    // SAFETY: each is the system's Vulkan loader, and it is never unloaded.
    let load = || unsafe {
        ash::Entry::load().or_else(|cause| {
            let other = OTHER_LOADERS.iter().find_map(|path| ash::Entry::load_from(path).ok());
            other.ok_or_else(|| Error::NoDriver(cause.to_string()))
        })
    };
    ENTRY.get_or_init(load).as_ref().map_err(Clone::clone)
}

/// The surface extensions that an instance enables for presenting, if the loader offers them.
pub(crate) fn surface_extensions() -> impl Iterator<Item = &'static CStr> {
    // Mesa prints an error of Wayland's if its extension is enabled on another desktop.
    let on_wayland =
        ["WAYLAND_DISPLAY", "WAYLAND_SOCKET"].iter().any(|name| std::env::var_os(name).is_some());
    let others = [
        khr::surface::NAME,
        khr::xcb_surface::NAME,
        khr::xlib_surface::NAME,
        khr::win32_surface::NAME,
        ext::metal_surface::NAME,
    ];
    others.into_iter().chain(on_wayland.then_some(khr::wayland_surface::NAME))
}

/// Converts the handles of an Xlib window to XCB's. Every driver takes those, while SwiftShader
/// refuses Xlib's.
pub(crate) fn through_xcb(
    handles: (RawDisplayHandle, RawWindowHandle),
) -> Option<(RawDisplayHandle, RawWindowHandle)> {
    static LIBRARY: OnceLock<Option<libloading::Library>> = OnceLock::new();
    type ConnectionOf = unsafe extern "C" fn(*mut c_void) -> *mut c_void;

    let (RawDisplayHandle::Xlib(xlib), RawWindowHandle::Xlib(window)) = handles else {
        return None;
    };
    // SAFETY: this is the system's library, which is never unloaded. The function has this
    // signature, and the display is open for as long as its window lives.
    let connection = unsafe {
        let library = LIBRARY.get_or_init(|| libloading::Library::new("libX11-xcb.so.1").ok());
        library.as_ref()?.get::<ConnectionOf>(b"XGetXCBConnection").ok()?(xlib.display?.as_ptr())
    };
    let display = XcbDisplayHandle::new(Some(NonNull::new(connection)?), xlib.screen);
    Some((display.into(), XcbWindowHandle::new(NonZero::new(window.window as u32)?).into()))
}
