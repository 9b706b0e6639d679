use std::ffi::c_void;
use std::sync::Arc;

use ash::vk;
use parking_lot::Mutex;

/// Collects the warnings and errors of the Vulkan validation layer, synchronisation included.
///
/// It outlives the GPUs, so that what the layer says as they close is kept too.
#[derive(Clone, Debug, Default)]
pub struct ValidationLog(Arc<Mutex<Vec<String>>>);

impl ValidationLog {
    /// A fault in a loop repeats without end; the first messages tell all.
    const CAPACITY: usize = 100;

    /// An empty log.
    pub fn new() -> Self {
        Self::default()
    }

    /// Removes and returns the messages so far.
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock())
    }

    /// A messenger that writes here. It must be destroyed before the last clone of `self`.
    pub(super) fn messenger_info(&self) -> vk::DebugUtilsMessengerCreateInfoEXT<'static> {
        use vk::DebugUtilsMessageSeverityFlagsEXT as Severity;
        use vk::DebugUtilsMessageTypeFlagsEXT as Type;
        // General messages are the loader's remarks on other programs' drivers and layers.
        vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::WARNING | Severity::ERROR)
            .message_type(Type::VALIDATION | Type::PERFORMANCE)
            .pfn_user_callback(Some(record_message))
            .user_data(Arc::as_ptr(&self.0).cast_mut().cast())
    }
}

unsafe extern "system" fn record_message(
    _severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    _types: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    log: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid data, and `log` is the pointer from `messenger_info`,
    // whose target the instance keeps alive.
    let (id, message, log) = unsafe {
        let data = &*data;
        (
            data.message_id_name_as_c_str(),
            data.message_as_c_str(),
            &*log.cast::<Mutex<Vec<String>>>(),
        )
    };
    let [id, message] = [id, message].map(|text| text.unwrap_or_default().to_string_lossy());
    let mut log = log.lock();
    if log.len() < ValidationLog::CAPACITY {
        log.push(format!("{id}: {message}"));
    }
    vk::FALSE
}
