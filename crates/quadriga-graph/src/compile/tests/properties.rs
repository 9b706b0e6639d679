//! Random graphs on described machines. A checker that shares no code with the compiler plays each
//! schedule as Vulkan would allow, following which pass's result lies where.

use std::collections::{HashMap, HashSet};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use quadriga_gpu::{Access, Format, GpuMask, Handover, ImageDesc, Load, QueueKind};

use crate::pass::Action;
use crate::resource::{Shape, UseKind};
use crate::schedule::{Destination, Op, Step};
use crate::{Error, Graph, Machine, ResourceId, Schedule};

const IMAGES: usize = 5;
const RESOURCES: usize = 8;

#[derive(Clone, Debug)]
struct PassSketch {
    gpus: u32,
    queue: usize,
    /// Each resource with a number that picks how it is used.
    uses: HashMap<usize, u8>,
    always: bool,
    read_back: bool,
}

fn pass_sketch() -> impl Strategy<Value = PassSketch> {
    let gpus = prop_oneof![(0..8u32).prop_map(|gpu| 1 << gpu), 1..256u32];
    let uses = prop::collection::hash_map(0..RESOURCES, 0..6u8, 1..4);
    (gpus, 0..3usize, uses, prop::bool::weighted(0.3), prop::bool::weighted(0.2)).prop_map(
        |(gpus, queue, uses, always, read_back)| PassSketch {
            gpus,
            queue,
            uses,
            always,
            read_back,
        },
    )
}

fn machine() -> impl Strategy<Value = Machine> {
    let queues = prop::sample::subsequence(vec![QueueKind::Compute, QueueKind::Transfer], 0..=2);
    prop::collection::vec(queues, 1..=8).prop_map(|gpus| {
        gpus.iter().fold(Machine::default(), |machine, queues| machine.with_gpu(queues))
    })
}

/// With `look_ahead`, passes may read what only later ones write, or nobody.
fn build(sketches: &[PassSketch], gpu_count: usize, look_ahead: bool) -> Graph {
    let mut graph = Graph::new();
    let formats = [Format::Rgba8Unorm, Format::R32Float];
    let images: Vec<_> =
        (0..IMAGES).map(|i| graph.image("image", ImageDesc::new(formats[i % 2], 8, 8))).collect();
    let buffers: Vec<_> = (IMAGES..RESOURCES).map(|_| graph.buffer("buffer", 256)).collect();
    let id = |r: usize| {
        images.get(r).map_or_else(|| buffers[r - IMAGES].into(), |&image| ResourceId::from(image))
    };
    let mut written = HashSet::new();
    for (index, sketch) in sketches.iter().enumerate() {
        let gpus: GpuMask =
            GpuMask::from_bits(sketch.gpus).iter().map(|gpu| gpu % gpu_count).collect();
        let mut uses: Vec<_> = sketch.uses.iter().map(|(&r, &how)| (r, how)).collect();
        uses.sort_unstable();
        let queue = match QueueKind::ALL[sketch.queue] {
            QueueKind::Transfer if uses[0].0 < IMAGES => QueueKind::Graphics,
            queue => queue,
        };
        let mut pass = graph.pass(&format!("pass {index}")).on(gpus).queue(queue);
        for &(r, how) in &uses {
            let readable = look_ahead || written.contains(&r);
            let copies = queue == QueueKind::Transfer;
            if how > 2 || !readable {
                written.insert(r);
            }
            pass = match how {
                0..=2 if readable && (copies || how == 0) => {
                    pass.read_as(id(r), Access::COPY_SOURCE)
                }
                0..=2 if readable => pass.read(id(r)),
                _ if copies => pass.write_as(id(r), Access::COPY_DESTINATION),
                3 if readable => pass.modify(id(r)),
                4 if r < IMAGES && queue == QueueKind::Graphics => pass.draw_to(images[r]),
                _ => pass.write(id(r)),
            };
        }
        if sketch.always {
            pass = pass.always();
        }
        pass.record(|_| Ok(()));
        if sketch.read_back {
            graph.read_back(id(uses[0].0));
        }
    }
    graph
}

/// A resource as a pass left it: the indices of the resource and of the pass.
type Content = (usize, usize);

/// What the graph's documentation promises to a pass's use.
fn promised(graph: &Graph, pass: usize, used: usize) -> Option<Content> {
    let used = &graph.passes[pass].uses[used];
    let writes = |&other: &usize| {
        graph.passes[other]
            .uses
            .iter()
            .any(|u| u.resource == used.resource && u.effect != UseKind::Read)
    };
    let writer = match used.effect {
        UseKind::Replace => None,
        UseKind::Modify | UseKind::Draw => (0..pass).rfind(writes),
        UseKind::Read => (0..pass).rfind(writes).or((0..graph.passes.len()).rfind(writes)),
    };
    writer.map(|writer| (used.resource.index, writer))
}

/// Runs the batches in an order that `choices` picks among those that their waits allow.
fn play<'s>(schedule: &'s Schedule, choices: &[usize]) -> Vec<(usize, &'s Step)> {
    let batches = &schedule.batches;
    let mut done = vec![false; batches.len()];
    let mut played = Vec::new();
    for turn in 0..batches.len() {
        let is_ready = |&b: &usize| {
            let first_of_queue =
                (0..b).all(|other| done[other] || batches[other].queue != batches[b].queue);
            !done[b] && first_of_queue && batches[b].waits.iter().all(|&wait| done[wait])
        };
        let ready: Vec<usize> = (0..batches.len()).filter(is_ready).collect();
        assert!(!ready.is_empty(), "deadlock in\n{schedule}");
        let batch = ready[choices[turn % choices.len()] % ready.len()];
        done[batch] = true;
        played.extend(batches[batch].steps.iter().map(|step| (batch, step)));
    }
    played
}

fn check_contents(graph: &Graph, schedule: &Schedule, played: &[(usize, &Step)]) {
    let mut slots: HashMap<usize, Content> = HashMap::new();
    let mut links = HashMap::new();
    let mut host = HashMap::new();
    let mut ran = HashSet::new();
    for (_, step) in played {
        let discards = step.before.iter().filter(|placed| placed.barrier.discard);
        discards.for_each(|placed| _ = slots.remove(&placed.slot));
        let slot = |used: usize| step.uses[used].slot;
        match step.op {
            Op::Pass(pass) => {
                assert!(graph.passes[pass].gpus.contains(step.queue.gpu));
                assert!(ran.insert((pass, step.queue.gpu)), "a pass runs twice");
                for (index, used) in graph.passes[pass].uses.iter().enumerate() {
                    let content = promised(graph, pass, index);
                    assert_eq!(content.is_some(), step.uses[index].load == Load::Keep);
                    assert!(
                        content.is_none() || slots.get(&slot(index)) == content.as_ref(),
                        "{} reads the wrong thing",
                        step.name
                    );
                    if used.effect != UseKind::Read {
                        slots.insert(slot(index), (used.resource.index, pass));
                    }
                    if !step.uses[index].store {
                        slots.remove(&slot(index));
                    }
                }
            }
            Op::Pack(_) | Op::Unpack(_) => _ = slots.insert(slot(1), slots[&slot(0)]),
            Op::Receive(transfer) => _ = slots.insert(slot(0), links[&transfer]),
            Op::Send(transfer) => match schedule.transfers[transfer].to {
                Destination::Gpu(_) => _ = links.insert(transfer, slots[&slot(0)]),
                Destination::Host(readback) => _ = host.insert(readback, slots[&slot(0)]),
            },
        }
    }
    for (index, pass) in graph.passes.iter().enumerate() {
        if let Action::Download(target) = pass.action {
            assert_eq!(host.get(&target.0.index).copied(), promised(graph, index, 0));
        } else if pass.always {
            assert!(
                pass.gpus.iter().all(|gpu| ran.contains(&(index, gpu))),
                "a pass with side effects is dropped"
            );
        }
    }
}

/// For each batch, those that have finished before it starts or precede it on its queue.
fn predecessors(schedule: &Schedule) -> Vec<HashSet<usize>> {
    let mut all: Vec<HashSet<usize>> = Vec::new();
    for (index, batch) in schedule.batches.iter().enumerate() {
        assert!(batch.waits.iter().all(|&wait| wait < index), "a batch waits for a later one");
        let on_queue = (0..index).rfind(|&other| schedule.batches[other].queue == batch.queue);
        let direct = batch.waits.iter().copied().chain(on_queue);
        all.push(direct.flat_map(|other| all[other].iter().copied().chain([other])).collect());
    }
    all
}

fn check_synchronisation(schedule: &Schedule, played: &[(usize, &Step)]) {
    let earlier = predecessors(schedule);
    let mut last_use: HashMap<usize, (usize, &Step, Access)> = HashMap::new();
    let mut sent_by = HashMap::new();
    for &(batch, step) in played {
        match step.op {
            Op::Send(transfer) => _ = sent_by.insert(transfer, batch),
            Op::Receive(transfer) => assert!(earlier[batch].contains(&sent_by[&transfer])),
            _ => {}
        }
        assert_eq!(step.queue, schedule.batches[batch].queue);
        for used in &step.uses {
            let slot = &schedule.slots[used.slot];
            let is_image = matches!(slot.shape, Shape::Image(_));
            assert!(slot.gpu == step.queue.gpu && slot.access.contains(used.access));
            assert!(Access::possible_on(step.queue.kind).contains(used.access));
            assert!(
                !is_image || step.queue.kind != QueueKind::Transfer,
                "a transfer queue touches an image"
            );
            let barrier = step
                .before
                .iter()
                .find(|placed| placed.slot == used.slot)
                .map(|placed| placed.barrier);
            assert!(barrier.is_none_or(|barrier| barrier.to == used.access));
            match last_use.insert(used.slot, (batch, step, used.access)) {
                None => assert!(!is_image || barrier.is_some_and(|barrier| barrier.discard)),
                Some((_, last, access)) if last.queue == step.queue => match barrier {
                    Some(barrier) => assert_eq!((barrier.from, barrier.handover), (access, None)),
                    None => {
                        assert!(access == used.access && !access.writes(), "a barrier is missing")
                    }
                },
                Some((last_batch, last, access)) => {
                    assert!(earlier[batch].contains(&last_batch), "two queues race");
                    let release = last
                        .after
                        .iter()
                        .find(|placed| placed.slot == used.slot)
                        .map(|placed| placed.barrier);
                    match barrier.filter(|_| is_image) {
                        None => assert!(!is_image && release.is_none()),
                        Some(barrier) if barrier.discard => {
                            assert!(barrier.from.is_empty() && release.is_none())
                        }
                        Some(acquire) => {
                            assert_eq!(
                                (acquire.from, acquire.handover),
                                (access, Some(Handover::AcquireFrom(last.queue.kind)))
                            );
                            assert_eq!(
                                release,
                                Some(acquire.with_handover(Handover::ReleaseTo(step.queue.kind)))
                            );
                        }
                    }
                }
            }
        }
    }
}

fn check(graph: &Graph, schedule: &Schedule, choices: &[usize]) {
    let played = play(schedule, choices);
    check_contents(graph, schedule, &played);
    check_synchronisation(schedule, &played);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_read_follows_its_write_and_nothing_deadlocks(
        machine in machine(),
        sketches in prop::collection::vec(pass_sketch(), 1..24),
        choices in prop::collection::vec(0..64usize, 16),
    ) {
        let graph = build(&sketches, machine.gpu_count(), false);
        check(&graph, &graph.compile(&machine).unwrap(), &choices);
    }

    #[test]
    fn passes_in_any_order_run_right_or_are_refused_for_cause(
        machine in machine(),
        sketches in prop::collection::vec(pass_sketch(), 1..5),
        late_writes in prop::collection::vec(0..8u32, RESOURCES - 1..=RESOURCES),
        choices in prop::collection::vec(0..64usize, 16),
    ) {
        let writers = late_writes.iter().enumerate().map(|(resource, gpu)| PassSketch {
            gpus: 1 << gpu, queue: 0, uses: [(resource, 3 + (1 + *gpu as u8 % 2))].into(), always: false, read_back: false,
        });
        let graph = build(&sketches.into_iter().chain(writers).collect::<Vec<_>>(), machine.gpu_count(), true);
        let named = |name: &str| graph.passes.iter().position(|pass| &*pass.name == name).unwrap();
        let unwritten = |pass: usize| graph.passes[pass].uses.iter().enumerate().any(|(index, used)| {
            matches!(used.effect, UseKind::Read | UseKind::Modify) && promised(&graph, pass, index).is_none()
        });
        match graph.compile(&machine) {
            Ok(schedule) => check(&graph, &schedule, &choices),
            Err(Error::Unwritten { pass, .. }) => prop_assert!(pass == "download" || unwritten(named(&pass))),
            Err(Error::Cycle(passes)) => prop_assert!(passes.len() > 1),
            Err(other) => prop_assert!(false, "{other}"),
        }
    }
}
