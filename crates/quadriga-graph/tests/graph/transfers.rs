use quadriga_gpu::{Access, BufferCopy, GpuMask, LinkChoice, QueueKind, Rect};
use quadriga_graph::{Finished, Graph, SpanKind, Tiles};

use crate::support::{
    DEPTHS, FOUR, HEIGHT, NUMBERS, PIXELS, THREE, TWO, WIDTH, numbered_from, over_both_links, run,
    words,
};

const BYTES: u64 = NUMBERS.bytes();

/// Each transfer's sender, receiver and size.
fn traffic(finished: &Finished) -> Vec<(usize, Option<usize>, u64)> {
    let mut all: Vec<_> =
        finished.timings.traffic.iter().map(|t| (t.from, t.to, t.bytes)).collect();
    all.sort_unstable();
    all
}

/// The GPUs that ran the pass of this name.
fn ran_on(finished: &Finished, name: &str) -> GpuMask {
    let spans = finished.timings.spans.iter();
    spans
        .filter(|span| span.kind == SpanKind::Pass && *span.name == *name)
        .map(|span| span.gpu)
        .collect()
}

#[test]
fn an_image_passes_through_every_gpu_and_only_staged_links_copy_it() {
    for devices in [TWO, THREE, FOUR] {
        over_both_links(devices, |gpus, mut executor, passes, links| {
            let (graph, result) = passes.relay(500);
            let mut finished = run(&mut executor, graph)?;
            assert_eq!(words(&mut finished, result), numbered_from(499 + gpus.len() as u32));
            assert!(finished.take(result).is_none());
            let copied = if links == LinkChoice::Staged { BYTES } else { 0 };
            let sizes: Vec<_> =
                finished.timings.traffic.iter().map(|t| (t.bytes, t.copied_by_cpu)).collect();
            assert_eq!(sizes, vec![(BYTES, copied); gpus.len()]);
            Ok(())
        });
    }
}

#[test]
fn only_the_region_that_is_read_crosses_a_link() {
    over_both_links(TWO, |_, mut executor, passes, _| {
        let mut tiles = Tiles::new(WIDTH, HEIGHT, 8);
        [Rect::new(1, 1, 1, 1), Rect::new(30, 15, 7, 6)]
            .into_iter()
            .for_each(|rect| tiles.mark(rect));
        let region = tiles.region();
        let mut graph = Graph::new();
        let [numbers, sums] = ["numbers", "sums"].map(|name| graph.image(name, NUMBERS));
        graph.restrict(sums, &region);
        passes.number(graph.pass("number").on(1), numbers, 0);
        passes.add(graph.pass("add").read_region(numbers, &region), numbers, sums, 9);
        let result = graph.read_back(sums);

        let mut finished = run(&mut executor, graph)?;
        let bytes = (8 * 8 + 13 * 13) * 4;
        assert_eq!(traffic(&finished), [(0, None, bytes), (1, Some(0), bytes)]);
        let sums = words(&mut finished, result);
        for at in (0..PIXELS).filter(|at| tiles.covers(Rect::new(at % WIDTH, at / WIDTH, 1, 1))) {
            assert_eq!(sums[at as usize], at + 9);
        }
        Ok(())
    });
}

#[test]
fn four_gpus_fill_one_host_image_though_one_has_no_pixels() {
    over_both_links(FOUR, |_, mut executor, passes, _| {
        let parts = [
            Rect::new(0, 0, WIDTH, 5),
            Rect::new(0, 5, 11, 16),
            Rect::new(11, 5, 26, 16),
            Rect::default(),
        ];
        let mut graph = Graph::new();
        let picture = graph.host_image(NUMBERS);
        for (gpu, part) in parts.into_iter().enumerate() {
            let image = graph.image("part", NUMBERS);
            graph.restrict(image, &part.into());
            passes.number(graph.pass("number").on(gpu), image, gpu as u32 * 1000);
            graph.download(image, picture);
        }
        let expected = (0..PIXELS).map(|at| {
            let owner = parts
                .iter()
                .position(|part| part.contains(Rect::new(at % WIDTH, at / WIDTH, 1, 1)));
            owner.unwrap() as u32 * 1000 + at
        });
        assert_eq!(words(&mut run(&mut executor, graph)?, picture), Vec::from_iter(expected));
        Ok(())
    });
}

#[test]
fn depth_crosses_between_drivers() {
    over_both_links(THREE, |_, mut executor, passes, _| {
        let mut graph = Graph::new();
        let depths = graph.image("depths", DEPTHS);
        let percents = graph.image("percents", NUMBERS);
        passes.depth(graph.pass("depth").on(1), depths);
        passes.percent(graph.pass("percent").on(2), depths, percents);
        let results = [graph.read_back(depths), graph.read_back(percents)];
        let mut finished = run(&mut executor, graph)?;
        assert_eq!(words(&mut finished, results[0]), [0.25f32.to_bits(); PIXELS as usize]);
        assert_eq!(words(&mut finished, results[1]), [25; PIXELS as usize]);
        Ok(())
    });
}

#[test]
fn a_buffer_goes_round_the_gpus_through_compute_and_transfer_passes() {
    over_both_links(THREE, |_, mut executor, passes, _| {
        let mut graph = Graph::new();
        let image = graph.image("numbers", NUMBERS);
        let [flat, copy] = ["flat", "copy"].map(|name| graph.buffer(name, BYTES));
        passes.number(graph.pass("number"), image, 0);
        passes.flatten(graph.pass("flatten").queue(QueueKind::Compute), image, flat);
        for (gpu, term) in [(1, 1), (1, 10), (2, 100), (0, 1000)] {
            passes.increase(graph.pass("increase").on(gpu).queue(QueueKind::Compute), flat, term);
        }
        let pass = graph.pass("copy").on(2).queue(QueueKind::Transfer);
        pass.read_as(flat, Access::COPY_SOURCE).write_as(copy, Access::COPY_DESTINATION).record(
            move |pass| {
                let from = pass.buffer(flat)?;
                let to = pass.buffer(copy)?;
                Ok(pass.copy_buffer(from, to, &[BufferCopy { from: 0, to: 0, bytes: BYTES }])?)
            },
        );
        let result = graph.read_back(copy);
        assert_eq!(words(&mut run(&mut executor, graph)?, result), numbered_from(1111));
        Ok(())
    });
}

#[test]
fn a_pass_on_a_mask_runs_where_it_is_needed_and_is_sent_elsewhere() {
    over_both_links(FOUR, |_, mut executor, passes, _| {
        let mut graph = Graph::new();
        let [numbers, unused] = ["numbers", "unused"].map(|name| graph.image(name, NUMBERS));
        passes.number(graph.pass("number").on(GpuMask::from_iter([1, 2, 3])), numbers, 0);
        passes.number(graph.pass("unused").on(GpuMask::first(4)), unused, 0);
        graph.pass("always").on(GpuMask::from_iter([0, 3])).always().record(|_| Ok(()));
        let results = [0, 2].map(|gpu| {
            let sums = graph.image("sums", NUMBERS);
            passes.add(graph.pass("add").on(gpu).read(numbers), numbers, sums, gpu as u32);
            graph.read_back(sums)
        });
        let mut finished = run(&mut executor, graph)?;
        assert_eq!(results.map(|result| words(&mut finished, result)), [0, 2].map(numbered_from));
        let ran = ["number", "unused", "always"].map(|name| ran_on(&finished, name).bits());
        assert_eq!(ran, [0b0110, 0, 0b1001]);
        assert_eq!(traffic(&finished), [(0, None, BYTES), (1, Some(0), BYTES), (2, None, BYTES)]);
        Ok(())
    });
}
