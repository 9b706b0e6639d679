//! Opening real drivers under the validation layer.

use quadriga_gpu::{Gpus, GpusBuilder, Selection, ValidationLog};

/// Mesa's software driver.
pub const LAVAPIPE: &str = "llvmpipe";
/// A second vendor's software driver.
pub const SWIFTSHADER: &str = "swiftshader";

/// Runs `test` on these devices with synchronisation validation on.
///
/// # Panics
/// If a driver or the layer is missing, or the layer says anything, up to the devices' closing.
pub fn on_devices<T>(names: &[&str], test: impl FnOnce(&Gpus) -> T) -> T {
    on_devices_with(names, |builder| builder, test)
}

/// Runs `test` as [`on_devices`] does, with the options that `configure` sets.
pub fn on_devices_with<T>(
    names: &[&str],
    configure: impl FnOnce(GpusBuilder) -> GpusBuilder,
    test: impl FnOnce(&Gpus) -> T,
) -> T {
    let (result, messages) = run(configure(builder(names)), test);
    assert!(messages.is_empty(), "validation:\n{}", messages.join("\n\n"));
    result
}

/// Runs `test` on these devices under validation, and returns what the layer said.
pub fn validated<T>(names: &[&str], test: impl FnOnce(&Gpus) -> T) -> (T, Vec<String>) {
    run(builder(names), test)
}

fn builder(names: &[&str]) -> GpusBuilder {
    Gpus::builder(Selection::named(names.iter().copied()))
}

fn run<T>(builder: GpusBuilder, test: impl FnOnce(&Gpus) -> T) -> (T, Vec<String>) {
    let log = ValidationLog::new();
    let opened = builder.validation(&log).open();
    let gpus =
        opened.unwrap_or_else(|error| panic!("{error}\n`make test` installs what tests need"));
    let result = test(&gpus);
    drop(gpus);
    (result, log.take())
}
