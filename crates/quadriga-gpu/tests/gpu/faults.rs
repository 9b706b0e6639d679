use std::time::Duration;

use quadriga_gpu::{
    Access, Binding, Direction, Error, Fault, Gpu, HostLink, HostTarget, Link, LinkChoice,
    QueueKind, Result, SamplerDesc, Shader,
};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices, on_devices_with};

use crate::support::{assert_fails, compute, upload};

const DOUBLE: &str = "
    @group(0) @binding(0) var<storage, read_write> doubled: u32;
    @group(0) @binding(1) var<uniform> given: u32;
    @compute @workgroup_size(1) fn main() { doubled = given * 2; }";

/// Allocates, builds a pipeline, records, submits and waits.
fn work(gpu: &Gpu) -> Result<()> {
    let given = upload(gpu, &21u32.to_ne_bytes(), Access::UNIFORM)?;
    let doubled = compute(gpu, &Shader::wgsl("double", DOUBLE)?, 1, &[Binding::Buffer(&given)])?;
    assert_eq!(doubled, [42]);
    Ok(())
}

#[test]
fn a_gpu_lost_at_any_call_fails_from_then_on_and_frees_all() {
    // One round of the work makes about 40 calls.
    on_devices(&[LAVAPIPE, SWIFTSHADER].repeat(8), |gpus| {
        let mut random = fastrand::Rng::with_seed(3);
        for (gpu, stride) in gpus.iter().zip(0..) {
            gpu.inject_fault(Fault::Loss, stride * 3 + random.u32(0..3));
            let error = (0..3).try_for_each(|_| work(gpu)).unwrap_err();
            assert!(matches!(error, Error::DeviceLost(_)) && gpu.is_lost(), "{error}");
            assert!(gpu.commands(QueueKind::Graphics).is_err_and(|error| error.is_loss()));
            assert!(gpu.sampler(SamplerDesc::default()).is_err_and(|error| error.is_loss()));
            gpu.wait_idle();
            assert_eq!(gpu.memory_usage().bytes, 0);
            assert_eq!(gpus.working().len(), gpus.len() - gpu.index() - 1);
        }
    });
}

#[test]
fn a_gpu_that_stops_answering_is_given_up_and_keeps_what_it_may_write_to() {
    let long_timeout =
        |builder: quadriga_gpu::GpusBuilder| builder.patience(Duration::from_secs(90));
    on_devices_with(&[LAVAPIPE, SWIFTSHADER], long_timeout, |gpus| -> Result<()> {
        let target = HostTarget::new(4096, &[&HostLink::open(&gpus[0], LinkChoice::Shared)?])?;
        let idle = gpus[0].host_buffer("idle", 1 << 20, Direction::Upload)?;
        let mut commands = gpus[0].commands(QueueKind::Graphics)?;
        commands.fill_buffer(target.inlet(0)?, 7)?;
        gpus[0].inject_fault(Fault::Hang, 0);
        let outcome = commands.submit(&[])?.wait();
        assert_fails(outcome, "GPU 0 (llvmpipe) stopped answering: it finished nothing for 90s");
        assert!(gpus[0].is_lost() && work(&gpus[0]).is_err_and(|error| error.is_loss()));
        assert!(!target.is_free() && target.bytes().is_err());
        let held = gpus[0].memory_usage().bytes;
        drop((target, idle));
        assert_eq!(gpus[0].memory_usage().bytes, held);
        work(&gpus[1])
    })
    .unwrap();
}

#[test]
fn one_failed_allocation_harms_nothing_else() {
    on_devices(&[LAVAPIPE, SWIFTSHADER], |gpus| {
        for (gpu, after_calls) in
            gpus.iter().flat_map(|gpu| (0..3).map(move |after_calls| (gpu, after_calls)))
        {
            gpu.inject_fault(Fault::OutOfMemory, after_calls);
            assert!(work(gpu).is_err_and(|error| error.is_out_of_memory()), "{gpu} {after_calls}");
            work(gpu).unwrap();
            assert_eq!(gpu.memory_usage().bytes, 0);
        }
    });
}

#[test]
fn a_link_whose_self_test_meets_a_loss_reports_the_loss() {
    on_devices(&[LAVAPIPE; 5], |gpus| {
        let faults = [(Fault::Loss, 0), (Fault::Loss, 9), (Fault::Hang, 0), (Fault::Hang, 15)];
        for (gpu, (fault, after_calls)) in gpus[1..].iter().zip(faults) {
            gpu.inject_fault(fault, after_calls);
            let [from, to] = if after_calls == 0 { [gpu, &gpus[0]] } else { [&gpus[0], gpu] };
            assert!(Link::open(from, to, LinkChoice::Auto).is_err_and(|error| error.is_loss()));
        }
        work(&gpus[0]).unwrap();
    });
}
