//! Simulated device groups: two GPUs share one physical device, through the calls for any group.

use std::sync::{Arc, mpsc};

use quadriga_gpu::{
    Access, Barrier, DeviceGroups, Fault, Gpus, HostLink, HostTarget, Link, LinkChoice, LinkKind,
    QueueKind, Result, Shader,
};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices_with};

use crate::support::{COVER, RED, draw, noise, read_buffer, to_rgba, upload, whole};

fn on_two_groups(test: impl FnOnce(&Gpus) -> Result<()>) {
    // SwiftShader ignores the structures for groups, and says so at each call.
    let names = [LAVAPIPE, LAVAPIPE, SWIFTSHADER, SWIFTSHADER];
    on_devices_with(&names, |builder| builder.device_groups(DeviceGroups::Simulated), test)
        .unwrap();
}

#[test]
fn members_draw_and_copy_straight_to_each_other_but_not_to_another_group() {
    const BYTES: u64 = 1 << 20;
    let source = format!(
        "{COVER} @fragment fn paint() -> @location(0) vec4f {{ return vec4f(1, 0, 0, 1); }}"
    );
    on_two_groups(|gpus| {
        let shader = Shader::wgsl("red", &source)?;
        for gpu in gpus.iter() {
            let pipeline = gpu.graphics_pipeline(&to_rgba(&shader, "cover", "paint"))?;
            assert_eq!(
                draw(gpu, 2, &pipeline, |commands| commands.draw(0..3, 0..1))?.pixels,
                [RED; 4]
            );
        }
        for (from, to) in
            [(0, 1), (1, 0), (3, 2), (1, 2)].map(|(from, to)| (&gpus[from], &gpus[to]))
        {
            let link = Link::open(from, to, LinkChoice::Auto)?;
            let before = from.memory_usage().bytes;
            let channel = link.channel(BYTES)?;
            let is_peer = from.index() / 2 == to.index() / 2;
            assert_eq!([link.kind() == LinkKind::Peer, from.is_linked_with(to)], [is_peer; 2]);
            assert_eq!(from.memory_usage().bytes == before, is_peer);

            let bytes = noise(BYTES as usize, from.index() as u32);
            let mut commands = from.commands(QueueKind::Transfer)?;
            commands.copy_buffer(
                &upload(from, &bytes, Access::COPY_SOURCE)?,
                channel.inlet(),
                &whole(BYTES),
            )?;
            commands.buffer_barrier(
                channel.inlet(),
                Barrier::new(Access::COPY_DESTINATION, Access::HOST_READ),
            )?;
            let channel = Arc::new(channel);
            let (report, was_refused) = mpsc::channel();
            let early = channel.clone();
            commands.interlude(move || {
                report.send(early.forward(BYTES).is_err()).unwrap();
                Ok(())
            })?;
            commands.submit(&[])?.wait()?;
            assert!(was_refused.recv().unwrap(), "it was forwarded while the sender was at work");
            assert_eq!(channel.forward(BYTES)? == 0, is_peer);
            assert!(
                read_buffer(to.commands(QueueKind::Transfer)?, channel.outlet(), Access::empty())?
                    == bytes
            );
        }
        Ok(())
    });
}

#[test]
fn a_device_imports_host_memory_once_and_its_members_are_lost_together() {
    on_two_groups(|gpus| {
        let links = [0, 1].map(|gpu| HostLink::open(&gpus[gpu], LinkChoice::Auto).unwrap());
        assert_eq!(links.each_ref().map(HostLink::kind), [LinkKind::Shared, LinkKind::Staged]);
        HostTarget::new(4096, &links.each_ref())?;
        assert!(Link::open(&gpus[0], &gpus[1], LinkChoice::Shared).is_err());

        gpus[1].inject_fault(Fault::Loss, 0);
        assert!(gpus[1].uploader().is_err_and(|error| error.is_loss()));
        assert_eq!(gpus.working().bits(), 0b1100);
        Ok(())
    });
}
