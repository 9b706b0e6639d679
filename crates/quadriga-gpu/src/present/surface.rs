use std::any::Any;
use std::ffi::CStr;
use std::sync::Arc;

use ash::{khr, vk};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};

use crate::Result;
use crate::device::Device;
use crate::platform::through_xcb;

/// A `VkSurfaceKHR` that a device's graphics queue can present to.
pub(crate) struct Surface {
    pub api: khr::surface::Instance,
    pub raw: vk::SurfaceKHR,
    device: Arc<Device>,
    window: Arc<dyn Any + Send + Sync>,
}

impl Surface {
    pub fn new<W>(device: &Arc<Device>, window: Arc<W>) -> Result<Self>
    where
        W: HasDisplayHandle + HasWindowHandle + Send + Sync + 'static,
    {
        let cannot = |why: String| device.unsupported(format!("presenting to this window ({why})"));
        if device.device_index() > 0 {
            return Err(cannot("only the first GPU of a device group presents".into()));
        }
        let handles = (window.display_handle())
            .and_then(|display| Ok((display.as_raw(), window.window_handle()?.as_raw())))
            .map_err(|error| cannot(error.to_string()))?;
        let (display, handle) = through_xcb(handles).unwrap_or(handles);
        let needed = ash_window::enumerate_required_extensions(display).unwrap_or_default();
        let enabled = |&name: &_| {
            // SAFETY: the names are static strings.
            device.instance.surface_extensions.contains(&unsafe { CStr::from_ptr(name) })
        };
        if needed.is_empty() || !needed.iter().all(enabled) || !device.adapter.has_swapchains {
            return Err(cannot("it was not opened for that, or its driver cannot".into()));
        }

        let entry = device.instance.entry;
        let instance = &device.instance.raw;
        // SAFETY: the extensions are enabled, and the surface keeps the window alive.
        let raw = unsafe { ash_window::create_surface(entry, instance, display, handle, None) };
        let surface = Self {
            raw: device.check("creating a surface", raw)?,
            api: khr::surface::Instance::new(entry, instance),
            device: device.clone(),
            window,
        };
        let api = &surface.api;
        let graphics = device.families[0];
        // SAFETY: the surface and the physical device belong to this instance.
        match unsafe {
            api.get_physical_device_surface_support(device.physical, graphics, surface.raw)
        } {
            Ok(true) => Ok(surface),
            _ => Err(cannot("its graphics queue does not reach the display".into())),
        }
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        if self.device.if_responsive().is_none() {
            return std::mem::forget(self.window.clone());
        }
        // SAFETY: the owner of the surface has destroyed its swapchain.
        unsafe { self.api.destroy_surface(self.raw, None) };
    }
}
