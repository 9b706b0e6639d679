//! Small graphs whose right schedule is known.

use quadriga_gpu::{Access, Format, GpuMask, Handover, ImageDesc, Load, QueueKind, Rect};

use crate::{Error, Graph, ImageId, Machine, Pass, Result};

const DESC: ImageDesc = ImageDesc::new(Format::Rgba8Unorm, 64, 32);

fn nothing(_: &mut Pass<'_>) -> Result<()> {
    Ok(())
}

fn machine(gpus: usize, queues: &[QueueKind]) -> Machine {
    (0..gpus).fold(Machine::default(), |machine, _| machine.with_gpu(queues))
}

fn images<const N: usize>(graph: &mut Graph, names: [&str; N]) -> [ImageId; N] {
    names.map(|name| graph.image(name, DESC))
}

fn listing(graph: &Graph, machine: &Machine) -> Vec<String> {
    graph.compile(machine).unwrap().to_string().lines().map(str::to_owned).collect()
}

fn offloaded_shadow() -> Graph {
    let mut graph = Graph::new();
    let [shadow, color] = images(&mut graph, ["shadow", "color"]);
    graph.pass("sky").draw_to(color).record(nothing);
    graph.pass("cast").on(1).draw_to(shadow).record(nothing);
    graph.pass("light").read(shadow).draw_to(color).record(nothing);
    graph.read_back(color);
    graph
}

#[test]
fn a_read_from_another_gpu_becomes_a_transfer_that_holds_up_nothing_else() {
    let expected = [
        "0: GPU 0 graphics: sky",
        "1: GPU 1 graphics: cast, send shadow",
        "2: GPU 0 graphics: receive shadow, light, send color (after [1])",
    ];
    assert_eq!(listing(&offloaded_shadow(), &machine(2, &[])), expected);
}

#[test]
fn transfer_queues_carry_packed_buffers() {
    let expected = [
        "0: GPU 0 graphics: sky",
        "1: GPU 1 graphics: cast, pack shadow",
        "2: GPU 1 transfer: send shadow (after [1])",
        "3: GPU 0 transfer: receive shadow (after [2])",
        "4: GPU 0 graphics: unpack shadow, light, pack color (after [3])",
        "5: GPU 0 transfer: send color (after [4])",
    ];
    assert_eq!(listing(&offloaded_shadow(), &machine(2, &[QueueKind::Transfer])), expected);
}

#[test]
fn passes_are_ordered_by_their_data_and_dropped_where_unused() {
    let mut graph = Graph::new();
    let [lit, color, spare] = images(&mut graph, ["lit", "color", "spare"]);
    graph.pass("tone map").on(1).read(lit).draw_to(color).record(nothing);
    graph.pass("unused").read(lit).draw_to(spare).record(nothing);
    graph.pass("light").on(GpuMask::first(3)).draw_to(lit).record(nothing);
    graph.read_back(color);
    assert_eq!(
        listing(&graph, &machine(3, &[])),
        ["0: GPU 1 graphics: light, tone map, send color"]
    );
}

#[test]
fn a_chain_of_effects_needs_two_images() {
    let mut graph = Graph::new();
    let chain = images(&mut graph, ["a", "b", "c", "d", "e"]);
    graph.pass("draw").draw_to(chain[0]).record(nothing);
    for pair in chain.windows(2) {
        graph.pass("blur").read(pair[0]).draw_to(pair[1]).record(nothing);
    }
    graph.read_back(chain[4]);
    assert_eq!(graph.compile(&machine(1, &[])).unwrap().slots.len(), 2);
}

#[test]
fn loads_and_stores_are_derived() {
    let mut graph = Graph::new();
    let color = graph.image("color", DESC);
    let depth = graph.image("depth", ImageDesc::new(Format::Depth32Float, 64, 32));
    graph.clear_to(color, [0.5; 4]);
    graph.pass("first").draw_to(color).draw_to(depth).record(nothing);
    graph.pass("second").draw_to(color).draw_to(depth).record(nothing);
    graph.read_back(color);
    let schedule = graph.compile(&machine(1, &[])).unwrap();
    let of_step = |step: usize| -> Vec<_> {
        schedule.batches[0].steps[step].uses.iter().map(|used| (used.load, used.store)).collect()
    };
    assert_eq!(of_step(0), [(Load::Clear([0.5; 4]), true), (Load::Clear([0.0; 4]), true)]);
    assert_eq!(of_step(1), [(Load::Keep, true), (Load::Keep, false)]);
}

#[test]
fn only_the_pixels_that_matter_and_are_read_cross() {
    let mut graph = Graph::new();
    let [part, color] = images(&mut graph, ["part", "color"]);
    graph.restrict(part, &Rect::new(0, 0, 64, 10).into());
    graph.pass("draw").on(1).draw_to(part).record(nothing);
    let read = Rect::new(8, 5, 4, 20).into();
    graph.pass("merge").read_region(part, &read).draw_to(color).always().record(nothing);
    let transfers = graph.compile(&machine(2, &[])).unwrap().transfers;
    assert_eq!(transfers.iter().map(|transfer| transfer.bytes()).collect::<Vec<_>>(), [4 * 5 * 4]);
}

#[test]
fn an_image_is_handed_over_to_a_compute_queue() {
    let mut graph = Graph::new();
    let color = graph.image("color", DESC);
    graph.pass("draw").draw_to(color).record(nothing);
    graph.pass("measure").queue(QueueKind::Compute).read(color).always().record(nothing);
    let batches = graph.compile(&machine(1, &[QueueKind::Compute])).unwrap().batches;
    let release = batches[0].steps[0].after[0].barrier;
    let acquire = batches[1].steps[0].before[0].barrier;
    assert_eq!(release.handover, Some(Handover::ReleaseTo(QueueKind::Compute)));
    assert_eq!(acquire.handover, Some(Handover::AcquireFrom(QueueKind::Graphics)));
    assert_eq!((acquire.from, acquire.to), (Access::COLOR_TARGET, Access::SAMPLED));
    assert_eq!(batches[1].waits, [0]);
}

#[test]
fn long_work_is_split_into_submissions() {
    let mut graph = Graph::new();
    let color = graph.image("color", DESC);
    graph.pass("near").draw_to(color).submit_after().record(nothing);
    graph.pass("far").draw_to(color).always().record(nothing);
    assert_eq!(
        listing(&graph, &machine(1, &[])),
        ["0: GPU 0 graphics: near", "1: GPU 0 graphics: far"]
    );
}

fn refusal(build: impl FnOnce(&mut Graph, [ImageId; 3])) -> Error {
    let mut graph = Graph::new();
    let declared = images(&mut graph, ["a", "b", "c"]);
    build(&mut graph, declared);
    graph.compile(&machine(2, &[])).unwrap_err()
}

#[test]
fn a_cycle_names_its_passes_and_no_others() {
    let error = refusal(|graph, [a, b, c]| {
        graph.pass("onlooker").read(a).draw_to(c).record(nothing);
        graph.pass("hen").read(b).draw_to(a).record(nothing);
        graph.pass("egg").read(a).draw_to(b).record(nothing);
    });
    assert_eq!(error.to_string(), "passes depend on each other in a cycle: egg → hen → egg");
}

#[test]
fn mistakes_name_the_pass() {
    let unwritten =
        refusal(|graph, [a, b, _]| graph.pass("blur").read(a).draw_to(b).record(nothing));
    assert_eq!(unwritten.to_string(), "pass \"blur\" reads \"a\", which no pass has written");
    let no_gpu = refusal(|graph, [a, ..]| graph.pass("far").on(2).draw_to(a).record(nothing));
    assert_eq!(no_gpu.to_string(), "pass \"far\" runs on GPUs {2}, but the machine has 2");
    let twice = refusal(|graph, [a, ..]| graph.pass("loop").read(a).draw_to(a).record(nothing));
    assert_eq!(twice.to_string(), "pass \"loop\" declares \"a\" twice");
    let queue = refusal(|graph, [a, ..]| {
        graph.pass("draw").queue(QueueKind::Compute).draw_to(a).record(nothing)
    });
    assert!(queue.to_string().starts_with("pass \"draw\" cannot write \"a\""), "{queue}");
    let stale = Graph::new().image("old", DESC);
    let foreign = refusal(|graph, _| graph.pass("late").draw_to(stale).record(nothing));
    assert_eq!(foreign.to_string(), "pass \"late\" uses a resource of another graph");
}
