use std::ffi::{CStr, c_void};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ash::vk;
use parking_lot::Mutex;

use super::workarounds::UNCONFIRMED_IMPORT_MESSAGES;

pub(super) const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";

/// Turns on what synchronisation validation otherwise leaves out: all that shaders read and write,
/// and a target that is loaded after it was stored.
pub(super) fn hazard_settings() -> [vk::LayerSettingEXT<'static>; 2] {
    static ON: vk::Bool32 = vk::TRUE;
    [c"syncval_shader_accesses_heuristic", c"syncval_load_op_after_store_op_validation"].map(
        |name| {
            let named =
                vk::LayerSettingEXT::default().layer_name(VALIDATION_LAYER).setting_name(name);
            vk::LayerSettingEXT {
                ty: vk::LayerSettingTypeEXT::BOOL32,
                value_count: 1,
                p_values: std::ptr::from_ref(&ON).cast(),
                ..named
            }
        },
    )
}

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
}

/// What one instance's messenger reports to.
pub(super) struct Listener {
    log: ValidationLog,
    /// Set for a GPU whose driver is known to cause [`UNCONFIRMED_IMPORT_MESSAGES`].
    pub import_unconfirmed: AtomicBool,
}

impl Listener {
    pub fn new(log: &ValidationLog) -> Arc<Self> {
        Arc::new(Self { log: log.clone(), import_unconfirmed: AtomicBool::new(false) })
    }

    /// A messenger that reports here. It must be destroyed before `self`.
    pub fn messenger_info(self: &Arc<Self>) -> vk::DebugUtilsMessengerCreateInfoEXT<'static> {
        use vk::DebugUtilsMessageSeverityFlagsEXT as Severity;
        use vk::DebugUtilsMessageTypeFlagsEXT as Type;
        // General messages are the loader's remarks on other programs' drivers and layers.
        vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::WARNING | Severity::ERROR)
            .message_type(Type::VALIDATION | Type::PERFORMANCE)
            .pfn_user_callback(Some(record_message))
            .user_data(Arc::as_ptr(self).cast_mut().cast())
    }
}

unsafe extern "system" fn record_message(
    _severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    _types: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    listener: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid data, and `listener` is the pointer from `messenger_info`,
    // whose target the instance keeps alive.
    let (id, message, listener) = unsafe {
        let data = &*data;
        (data.message_id_name_as_c_str(), data.message_as_c_str(), &*listener.cast::<Listener>())
    };
    let is_known = id.is_some_and(|id| UNCONFIRMED_IMPORT_MESSAGES.contains(&id));
    if is_known && listener.import_unconfirmed.load(Ordering::Relaxed) {
        return vk::FALSE;
    }
    let [id, message] = [id, message].map(|text| text.unwrap_or_default().to_string_lossy());
    let mut log = listener.log.0.lock();
    if log.len() < ValidationLog::CAPACITY {
        log.push(format!("{id}: {message}"));
    }
    vk::FALSE
}
