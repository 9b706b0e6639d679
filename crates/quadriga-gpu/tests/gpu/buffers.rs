use quadriga_gpu::{Access, BufferCopy, Direction, QueueKind};

use crate::support::{noise, on_each_driver, read_buffer, upload};

#[test]
fn uploads_larger_than_the_staging_buffers_arrive_whole() {
    on_each_driver(|gpu| {
        let contents = [noise(13, 1), noise((7 << 20) + 5, 2), noise(1, 3), noise(2 << 20, 4)];
        let mut uploader = gpu.uploader()?;
        let buffers: Vec<_> = (contents.iter())
            .map(|bytes| uploader.buffer("data", bytes, Access::COPY_SOURCE))
            .collect::<Result<_, _>>()?;
        uploader.finish()?;
        for (buffer, bytes) in buffers.iter().zip(&contents) {
            let commands = gpu.commands(QueueKind::Transfer)?;
            assert!(read_buffer(commands, buffer, Access::COPY_DESTINATION)? == *bytes);
        }
        Ok(())
    });
}

#[test]
fn writes_and_copies_touch_only_their_own_bytes() {
    on_each_driver(|gpu| {
        let source = upload(gpu, &[1, 2, 3, 4, 5], Access::COPY_SOURCE)?;
        let buffer = upload(gpu, &[0; 9], Access::COPY_SOURCE)?;
        let mut uploader = gpu.uploader()?;
        uploader.write(&buffer, 7, &[9])?;
        uploader.finish()?;
        let mut commands = gpu.commands(QueueKind::Transfer)?;
        let runs = [(3, 0, 2), (0, 3, 0), (0, 5, 1)].map(|(from, to, bytes)| BufferCopy {
            from,
            to,
            bytes,
        });
        commands.copy_buffer(&source, &buffer, &runs)?;
        let bytes = read_buffer(commands, &buffer, Access::COPY_DESTINATION)?;
        assert_eq!(bytes, [4, 5, 0, 0, 0, 1, 0, 9, 0]);
        Ok(())
    });
}

#[test]
fn a_host_buffer_starts_zeroed_and_counts_until_it_is_dropped() {
    on_each_driver(|gpu| {
        let before = gpu.memory_usage().bytes;
        let buffer = gpu.host_buffer("host", 5000, Direction::Upload)?;
        assert_eq!(buffer.read(<[u8]>::to_vec)?, [0; 5000]);
        assert!(gpu.memory_usage().bytes >= before + 5000);
        drop(buffer);
        assert_eq!(gpu.memory_usage().bytes, before);
        assert!(gpu.memory_usage().peak_bytes >= before + 5000);
        Ok(())
    });
}
