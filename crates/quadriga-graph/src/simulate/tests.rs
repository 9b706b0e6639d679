//! Small frames whose steady state can be worked out on paper.

use quadriga_gpu::QueueKind;

use super::*;

const MEGABYTE: u64 = 1_000_000;

/// Two GPUs whose buses move a megabyte in a second, and that answer at once.
fn pair(change: impl Fn(&mut GpuRates)) -> Simulator {
    let mut gpu = GpuRates { queues: Vec::new(), bus: 1e6, latency: 0.0, ..GpuRates::default() };
    change(&mut gpu);
    Simulator::new(HostRates { cores: 8.0, copy: 0.5e6 }, vec![gpu; 2])
}

/// A pass's name is its time.
fn price(simulator: &Simulator, graph: &Graph, build: f64) -> PricedFrame {
    simulator.price(graph, build, |name, _, _| PassCost::new(name.parse().unwrap(), 0.0)).unwrap()
}

fn steady(simulator: &Simulator, graph: &Graph, in_flight: usize) -> Forecast {
    simulator.run(&[&price(simulator, graph, 0.0); 40], in_flight)
}

fn alone(gpu: usize, time: &str) -> Graph {
    let mut graph = Graph::new();
    graph.pass(time).on(gpu).always().record(|_| Ok(()));
    graph
}

/// GPU 0 works for 4 s and GPU 1 for `helper`; then GPU 0 takes 1 s over a megabyte from GPU 1.
fn helped(helper: &str) -> Graph {
    let mut graph = Graph::new();
    let bytes = graph.buffer("bytes", MEGABYTE);
    graph.pass("4").always().record(|_| Ok(()));
    graph.pass(helper).on(1).write(bytes).record(|_| Ok(()));
    graph.pass("1").read(bytes).always().record(|_| Ok(()));
    graph
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 0.01 * expected + 1e-9, "{found} is not {expected}");
}

#[test]
fn frames_in_flight_hide_the_host_and_cost_latency_and_memory() {
    let simulator = pair(|_| {});
    let mut graph = Graph::new();
    let bytes = graph.buffer("bytes", 100);
    graph.pass("3").write(bytes).always().record(|_| Ok(()));
    let frame = price(&simulator, &graph, 1.0);
    for (in_flight, frame_time, latency) in [(1, 4.0, 3.0), (2, 3.0, 5.0), (3, 3.0, 8.0)] {
        let forecast = simulator.run(&[&frame; 40], in_flight);
        assert_near(forecast.frame_time, frame_time);
        assert_near(forecast.latency, latency);
        assert_eq!([forecast.gpus[0].memory, forecast.gpus[1].memory], [100 * in_flight as u64, 0]);
    }
    assert_near(simulator.run(&[&price(&simulator, &graph, 5.0); 40], 3).frame_time, 5.0);
}

#[test]
fn a_late_helper_is_waited_for_and_named() {
    let forecast = steady(&pair(|_| {}), &helped("7"), 1);
    assert_near(forecast.frame_time, 7.0 + 1.0 + 1.0 + 1.0);
    assert_near(forecast.gpus[0].busy, 6.0);
    assert_near(forecast.gpus[0].waits_for[1], 4.0);
    assert_near(forecast.gpus[1].waits_for[0], 2.0);
    assert_near(steady(&pair(|_| {}), &helped("7"), 3).frame_time, 8.0);
}

#[test]
fn staging_and_latency_lengthen_a_transfer_and_a_transfer_queue_hides_it() {
    let graph = helped("4");
    assert_near(steady(&pair(|_| {}), &graph, 1).frame_time, 7.0);
    assert_near(steady(&pair(|gpu| gpu.staged = true), &graph, 1).frame_time, 9.0);
    assert_near(steady(&pair(|gpu| gpu.latency = 0.5), &graph, 1).frame_time, 8.0);
    assert_near(steady(&pair(|_| {}), &graph, 3).frame_time, 6.0);
    let hidden = pair(|gpu| gpu.queues = vec![QueueKind::Transfer]);
    assert_near(steady(&hidden, &graph, 3).frame_time, 5.0);
}

#[test]
fn a_later_frame_overtakes_unless_it_must_stay_in_order() {
    let there_and_back = |in_order: bool| {
        let mut graph = Graph::new();
        let [there, back] = ["there", "back"].map(|name| graph.buffer(name, 1));
        let first = graph.pass("3").write(there);
        if in_order { first.in_order() } else { first }.record(|_| Ok(()));
        graph.pass("3").on(1).read(there).write(back).record(|_| Ok(()));
        graph.pass("1").read(back).always().record(|_| Ok(()));
        steady(&pair(|_| {}), &graph, 3).frame_time
    };
    assert_near(there_and_back(false), 4.0);
    assert_near(there_and_back(true), 7.0);
}

#[test]
fn software_gpus_slow_each_other_once_the_cores_run_out() {
    for (cores_each, frame_time) in [(4.0, 1.0), (8.0, 2.0)] {
        let simulator = pair(|gpu| gpu.cores = cores_each);
        let turns = [0, 1].map(|gpu| price(&simulator, &alone(gpu, "2"), 0.0));
        let frames: Vec<&PricedFrame> = turns.iter().cycle().take(40).collect();
        assert_near(simulator.run(&frames, 4).frame_time, frame_time);
    }
}

/// Each frame draws for 4 s from the last frame's state, while `gpu` steps that for later ones.
fn stepped(gpu: usize, time: &str) -> Graph {
    let mut earlier = Graph::new();
    let state = earlier.buffer("state", 1);
    let state = earlier.keep(state, gpu);
    let mut graph = Graph::new();
    let old = graph.recall(&state);
    let new = graph.buffer("state", 1);
    graph.pass("4").read(old).always().record(|_| Ok(()));
    graph.pass(time).on(gpu).queue(QueueKind::Compute).read(old).write(new).record(|_| Ok(()));
    graph.keep(new, gpu);
    graph
}

#[test]
fn background_work_holds_up_the_next_frame_and_not_its_own() {
    let simulator = pair(|_| {});
    let frame = price(&simulator, &stepped(1, "9"), 0.0);
    assert_near(simulator.run(&[&frame], 1).latency, 4.0);
    let forecast = simulator.run(&[&frame; 40], 1);
    assert_near(forecast.frame_time, 9.0);
    assert_near(forecast.gpus[0].waits_for[1], 5.0);
    assert_near(steady(&simulator, &stepped(1, "3"), 1).frame_time, 4.0);
}

#[test]
fn a_compute_queue_shares_its_gpu() {
    let simulator = pair(|gpu| gpu.queues = vec![QueueKind::Compute]);
    let forecast = steady(&simulator, &stepped(0, "3"), 1);
    assert_near(forecast.frame_time, 7.0);
    assert_near(forecast.latency, 7.0);
}

#[test]
fn no_frames_take_no_time() {
    let simulator = pair(|_| {});
    assert_eq!(simulator.run(&[], 0).frame_time, 0.0);
    assert_eq!(steady(&simulator, &Graph::new(), 3).frame_time, 0.0);
}
