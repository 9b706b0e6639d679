//! The planner's answer as a table. These types are its JSON.

use quadriga::Plan;
use quadriga::planner::{Planner, Prediction};
use serde::Serialize;

use crate::console::{self, plain};

#[derive(Serialize)]
pub struct Advice {
    /// `None` for this machine.
    pub rig: Option<String>,
    pub gpus: Vec<String>,
    pub goal: String,
    pub workloads: Vec<Ranking>,
}

#[derive(Serialize)]
pub struct Ranking {
    name: String,
    width: u32,
    height: u32,
    /// The name of the plan that `auto` would start from, unless none fits.
    choice: Option<String>,
    plans: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    name: String,
    strategy: String,
    gpus: Vec<usize>,
    primary: Option<usize>,
    offloads: Vec<String>,
    shares: Vec<f64>,
    frame_ms: f64,
    latency_ms: f64,
    speed_up: f64,
    memory_bytes: Vec<u64>,
    fits: bool,
    changes_picture: bool,
    reason: String,
}

fn gpus_of(plan: &Plan) -> Vec<usize> {
    plan.gpus.iter().flat_map(|gpus| gpus.iter()).collect()
}

/// Writes GPU indices as `0-3,6`.
fn list(gpus: &[usize]) -> String {
    let runs = gpus.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, _, .., last] => format!("{first}-{last}"),
        _ => run.iter().map(usize::to_string).collect::<Vec<_>>().join(","),
    });
    runs.collect::<Vec<_>>().join(",")
}

/// Describes, in a few words, a plan that names its GPUs.
pub fn describe(plan: &Plan) -> String {
    let strategy = plan.strategy();
    let mut gpus = gpus_of(plan);
    let primary = plan.primary.unwrap_or(0);
    let offloads = plan.offloads.iter().map(ToString::to_string).collect::<Vec<_>>().join(",");
    let mut phrases = Vec::new();
    if plan.properties().primary_draws_alone {
        phrases.push(format!("{strategy} on {primary}"));
        gpus.retain(|&gpu| gpu != primary);
        if !offloads.is_empty() {
            phrases.push(format!("{offloads} on {}", list(&gpus)));
        }
    } else {
        phrases.push(format!("{strategy} on {}", list(&gpus)));
        if plan.properties().merges_on_primary {
            phrases.push(format!("merged on {primary}"));
        }
        if !offloads.is_empty() {
            phrases.push(offloads);
        }
    }
    phrases.join(", ")
}

impl Row {
    fn of(prediction: &Prediction) -> Self {
        let plan = &prediction.plan;
        Self {
            name: describe(plan),
            strategy: plan.strategy().to_string(),
            gpus: gpus_of(plan),
            primary: plan.primary,
            offloads: plan.offloads.iter().map(ToString::to_string).collect(),
            shares: prediction.shares.clone(),
            frame_ms: prediction.frame_time * 1000.0,
            latency_ms: prediction.latency * 1000.0,
            speed_up: prediction.speed_up,
            memory_bytes: prediction.memory.clone(),
            fits: prediction.fits,
            changes_picture: plan.changes_picture(),
            reason: prediction.reason.clone(),
        }
    }

    fn cells(&self) -> Vec<String> {
        let memory = console::bytes(self.memory_bytes.iter().copied().max().unwrap_or(0));
        vec![
            self.name.clone(),
            console::time(self.frame_ms),
            console::time(self.latency_ms),
            format!("{:.2}", self.speed_up),
            memory,
        ]
    }
}

impl Ranking {
    pub fn new(name: &str, planner: &Planner, predictions: &[Prediction]) -> Self {
        let plans: Vec<Row> = predictions.iter().map(Row::of).collect();
        // Where all plans change the picture, that is because the user asked for it.
        let is_asked = plans.iter().all(|row| row.changes_picture);
        let choice = plans.iter().find(|row| row.fits && (is_asked || !row.changes_picture));
        let [width, height] = planner.workload().size;
        Self {
            name: name.to_owned(),
            width,
            height,
            choice: choice.map(|row| row.name.clone()),
            plans,
        }
    }

    fn text(&self) -> String {
        let header = ["Plan", "Frame ms", "Latency", "Speed-up", "Memory"].map(str::to_owned);
        let rows: Vec<_> =
            [header.to_vec()].into_iter().chain(self.plans.iter().map(Row::cells)).collect();
        let table = console::table(&rows);
        let reasons = self.plans.iter().map(|row| &*row.reason);
        let lines = table.lines().zip(["Why"].into_iter().chain(reasons));
        let table: String = lines.map(|(cells, reason)| format!("{cells}  {reason}\n")).collect();
        let choice = self.choice.as_deref().unwrap_or("none, since no plan fits in memory");
        format!("{}, {}×{}\n{table}Best: {choice}\n", plain(&self.name), self.width, self.height)
    }
}

impl Advice {
    pub fn text(&self) -> String {
        let mut setting =
            format!("Machine: {}\n", plain(self.rig.as_deref().unwrap_or("this one")));
        let mut next = 0;
        for alike in self.gpus.chunk_by(|a, b| a == b) {
            let indices: Vec<usize> = (next..next + alike.len()).collect();
            setting += &format!("GPU {}: {}\n", list(&indices), plain(&alike[0]));
            next += alike.len();
        }
        let legend = format!(
            "All figures are predictions, ranked for {}. Speed-up is against the fastest GPU alone,\n\
             and memory is the most that one GPU holds.",
            self.goal
        );
        let parts =
            [setting].into_iter().chain(self.workloads.iter().map(Ranking::text)).chain([legend]);
        parts.collect::<Vec<_>>().join("\n")
    }
}
