use quadriga_gpu::{
    Access, Barrier, Buffer, BufferCopy, Gpu, HostLink, HostTarget, Link, LinkChoice, LinkKind,
    QueueKind, Result,
};
use quadriga_testing::{LAVAPIPE, SWIFTSHADER, on_devices};

use crate::support::{assert_fails, noise, read_buffer, upload};

/// This size is enough to be copied in parallel, and is no multiple of a page.
const BYTES: u64 = (2 << 20) + 77;
/// Each choice that forces a kind of link, with that kind.
const KINDS: [(LinkChoice, LinkKind); 2] =
    [(LinkChoice::Shared, LinkKind::Shared), (LinkChoice::Staged, LinkKind::Staged)];

/// How many of `BYTES` the CPU copies on such a link.
fn copied_by_cpu(kind: LinkKind) -> u64 {
    if kind == LinkKind::Staged { BYTES } else { 0 }
}

fn on_three_devices(test: impl FnOnce(&[Gpu]) -> Result<()>) {
    on_devices(&[LAVAPIPE, LAVAPIPE, SWIFTSHADER], |gpus| test(gpus).unwrap());
}

/// Has `gpu` write `bytes` into `inlet` from `offset`.
fn send(gpu: &Gpu, bytes: &[u8], inlet: &Buffer, offset: u64) -> Result<()> {
    let source = upload(gpu, bytes, Access::COPY_SOURCE)?;
    let mut commands = gpu.commands(QueueKind::Transfer)?;
    commands.copy_buffer(
        &source,
        inlet,
        &[BufferCopy { from: 0, to: offset, bytes: source.size() }],
    )?;
    commands.buffer_barrier(inlet, Barrier::new(Access::COPY_DESTINATION, Access::HOST_READ))?;
    commands.submit(&[])?.wait()
}

#[test]
fn both_kinds_carry_bytes_both_ways_within_and_between_drivers() {
    on_three_devices(|gpus| {
        for (from, to) in [(0, 1), (1, 0), (0, 2), (2, 0)].map(|(a, b)| (&gpus[a], &gpus[b])) {
            for (choice, kind) in KINDS {
                let link = Link::open(from, to, choice)?;
                assert_eq!(link.kind(), kind);
                let channel = link.channel(BYTES)?;
                for round in 0..2 {
                    let bytes = noise(BYTES as usize, round);
                    send(from, &bytes, channel.inlet(), 0)?;
                    assert_eq!(channel.forward(BYTES)?, copied_by_cpu(kind));
                    let commands = to.commands(QueueKind::Transfer)?;
                    let arrived = read_buffer(commands, channel.outlet(), Access::empty())?;
                    assert!(arrived == bytes, "{kind} from {from} to {to}");
                }
            }
        }
        Ok(())
    });
}

#[test]
fn a_shared_link_delivers_without_being_forwarded() {
    on_three_devices(|gpus| {
        for (choice, kind) in KINDS {
            let channel = Link::open(&gpus[0], &gpus[2], choice)?.channel(3)?;
            send(&gpus[0], &[1, 2, 3], channel.inlet(), 0)?;
            let arrived = channel.outlet().read(|bytes| bytes == [1, 2, 3])?;
            assert_eq!(arrived, kind == LinkKind::Shared);
            assert_fails(channel.forward(4), "do not fit");
            assert_fails(channel.inlet().write(|_| channel.forward(3))?, "still uses link inlet");
        }
        Ok(())
    });
}

#[test]
fn auto_shares_only_where_both_drivers_promise_it() {
    on_three_devices(|gpus| {
        let between = |from: usize, to: usize| Link::open(&gpus[from], &gpus[to], LinkChoice::Auto);
        assert_eq!(between(0, 1)?.kind(), LinkKind::Shared);
        assert_eq!([between(0, 2)?.kind(), between(2, 0)?.kind()], [LinkKind::Staged; 2]);
        assert_eq!(HostLink::open(&gpus[0], LinkChoice::Auto)?.kind(), LinkKind::Shared);
        assert_eq!(HostLink::open(&gpus[2], LinkChoice::Auto)?.kind(), LinkKind::Staged);
        Ok(())
    });
}

#[test]
fn gpus_fill_one_host_target_over_any_mix_of_links() {
    on_three_devices(|gpus| {
        let [shared, staged] = KINDS;
        for mix in [[shared; 3], [staged; 3], [staged, shared, staged]] {
            let links = (gpus.iter().zip(mix))
                .map(|(gpu, (choice, _))| HostLink::open(gpu, choice))
                .collect::<Result<Vec<_>>>()?;
            let target = HostTarget::new(3 * BYTES, &links.iter().collect::<Vec<_>>())?;
            let bytes = noise(3 * BYTES as usize, 9);
            for (gpu, part) in gpus.iter().zip(bytes.chunks(BYTES as usize)) {
                let index = gpu.index();
                let start = gpu.index() as u64 * BYTES;
                send(gpu, part, target.inlet(index)?, start)?;
                let copied = target.collect(index, std::iter::once(start..start + BYTES))?;
                let (_, kind) = mix[index];
                assert_eq!(copied, copied_by_cpu(kind));
            }
            assert!(*target.bytes()? == *bytes, "{mix:?}");
        }
        Ok(())
    });
}

#[test]
fn no_gpu_is_given_a_target_that_the_cpu_is_reading() {
    on_three_devices(|gpus| {
        let target = HostTarget::new(4, &[&HostLink::open(&gpus[0], LinkChoice::Shared)?])?;
        assert_fails(target.inlet(1), "no inlet for GPU 1");
        let bytes = target.bytes()?;
        assert!(!target.is_free());
        assert_fails(send(&gpus[0], &[1; 4], target.inlet(0)?, 0), "the CPU still uses");
        drop(bytes);
        send(&gpus[0], &[1; 4], target.inlet(0)?, 0)?;
        assert!(target.is_free());
        let bytes = target.bytes()?;
        drop(target);
        assert_eq!(*bytes, [1; 4]);
        Ok(())
    });
}
