//! Assigns the items of offloaded tasks, each to the GPU that would finish it first.

use std::collections::VecDeque;

use crate::offload::Placements;
use crate::{Error, Offload, Result, Task};

/// A cost is the median of so many frames, which ignores those that build a pipeline or a cache.
const MEDIAN_FRAMES: usize = 7;
/// The items of an offloaded task move again only if the slowest GPU would then need less than this
/// fraction of its time.
const REBALANCE_THRESHOLD: f64 = 0.93;
/// The position of the primary among the GPUs.
const PRIMARY: usize = 0;

/// A GPU that may be given items.
#[derive(Clone, Copy)]
pub(crate) struct TaskGpu {
    pub index: usize,
    /// A guess, relative to the others.
    pub speed: f64,
}

pub(crate) struct TaskScheduler {
    offloads: Vec<Offload>,
    /// The primary is the first. The other fields name GPUs by their positions here.
    gpus: Vec<TaskGpu>,
    /// Whether the primary draws alone. Otherwise the shares make up for what the tasks cost.
    draws_alone: bool,
    /// By offload and GPU, what an item took lately.
    costs: Vec<Vec<RecentTimes>>,
    /// What the primary's drawing took lately.
    drawing: RecentTimes,
    /// By offload and item, the GPU that has it.
    owners: Vec<Vec<usize>>,
    frames_since_move: usize,
}

#[derive(Clone, Default)]
struct RecentTimes(VecDeque<f64>);

impl RecentTimes {
    fn add(&mut self, seconds: f64) {
        self.0.truncate(MEDIAN_FRAMES - 1);
        self.0.push_front(seconds);
    }

    fn median(&self) -> Option<f64> {
        let mut sorted = Vec::from(self.0.clone());
        sorted.sort_by(f64::total_cmp);
        sorted.get(sorted.len() / 2).copied()
    }
}

impl TaskScheduler {
    pub fn new(offloads: &[Offload], gpus: Vec<TaskGpu>, draws_alone: bool) -> Self {
        Self {
            costs: vec![vec![RecentTimes::default(); gpus.len()]; offloads.len()],
            owners: vec![Vec::new(); offloads.len()],
            offloads: offloads.to_vec(),
            gpus,
            draws_alone,
            drawing: RecentTimes::default(),
            frames_since_move: 0,
        }
    }

    /// Places the items of one frame's tasks.
    pub fn assign(&mut self, tasks: &[Task]) -> Result<Placements> {
        let items = self.offloads.iter().map(|offload| item_count(offload, tasks));
        let items = items.collect::<Result<Vec<usize>>>()?;
        let has_other_items = !self.owners.iter().map(Vec::len).eq(items.iter().copied());
        if has_other_items || self.frames_since_move >= MEDIAN_FRAMES {
            let best = self.best_owners(&items);
            if has_other_items
                || self.finish(&best) < REBALANCE_THRESHOLD * self.finish(&self.owners)
            {
                self.owners = best;
                self.frames_since_move = 0;
            }
        }
        let indices = |owners: &Vec<usize>| owners.iter().map(|&at| self.gpus[at].index).collect();
        Ok(Placements(self.offloads.iter().cloned().zip(self.owners.iter().map(indices)).collect()))
    }

    /// Notes one frame: the seconds that a task `took` on a GPU, and those of the primary's
    /// `drawing`.
    pub fn learn(&mut self, placed: &Placements, took: impl Fn(&str, usize) -> f64, drawing: f64) {
        for ((offload, owners), costs) in placed.0.iter().zip(&mut self.costs) {
            for (gpu, cost) in self.gpus.iter().zip(costs) {
                let items = owners.iter().filter(|&&owner| owner == gpu.index).count();
                if items > 0 {
                    cost.add(took(&offload.task, gpu.index) / items as f64);
                }
            }
        }
        self.drawing.add(drawing);
        self.frames_since_move += 1;
    }

    /// What an item would take a GPU: as measured there, or else as measured on another and scaled
    /// by their speeds, or else in arbitrary units.
    fn cost(&self, offload: usize, gpu: usize) -> f64 {
        let work = |at: usize| Some(self.costs[offload][at].median()? * self.gpus[at].speed);
        let work = work(gpu).or_else(|| (0..self.gpus.len()).find_map(work));
        work.unwrap_or(1.0) / self.gpus[gpu].speed
    }

    /// What each GPU has to do besides the items, of which each offload has so many.
    fn base_loads(&self, items: impl Iterator<Item = usize>) -> Vec<f64> {
        let mut loads = vec![0.0; self.gpus.len()];
        if self.draws_alone {
            // Before any timing, the drawing is taken to cost as much as the tasks.
            let guess = || items.enumerate().map(|(at, n)| n as f64 * self.cost(at, PRIMARY)).sum();
            loads[PRIMARY] = self.drawing.median().unwrap_or_else(guess);
        }
        loads
    }

    /// When the last GPU would finish with these owners.
    fn finish(&self, owners: &[Vec<usize>]) -> f64 {
        let mut loads = self.base_loads(owners.iter().map(Vec::len));
        for (offload, owners) in owners.iter().enumerate() {
            owners.iter().for_each(|&gpu| loads[gpu] += self.cost(offload, gpu));
        }
        loads.into_iter().fold(0.0, f64::max)
    }

    fn best_owners(&self, items: &[usize]) -> Vec<Vec<usize>> {
        let mut loads = self.base_loads(items.iter().copied());
        let mut owners: Vec<Vec<usize>> = items.iter().map(|&count| vec![0; count]).collect();
        let all = 0..self.gpus.len();
        let primary_alone = PRIMARY..PRIMARY + 1;
        let helpers = if all.len() > 1 { PRIMARY + 1..all.end } else { primary_alone.clone() };
        // The items that must leave the primary go first, so that the free ones fill what is left.
        for must_leave in [true, false] {
            for (at, offload) in self.offloads.iter().enumerate() {
                let leaving = offload.count.unwrap_or(1).min(items[at]);
                let (range, choices) = match (must_leave, offload.count) {
                    (true, _) => (0..leaving, &helpers),
                    (false, Some(_)) => (leaving..items[at], &primary_alone),
                    (false, None) => (leaving..items[at], &all),
                };
                for item in range {
                    let end = |&gpu: &usize| loads[gpu] + self.cost(at, gpu);
                    let first = choices.clone().rev().min_by(|a, b| end(a).total_cmp(&end(b)));
                    let gpu = first.unwrap_or(PRIMARY);
                    loads[gpu] += self.cost(at, gpu);
                    owners[at][item] = gpu;
                }
            }
        }
        // With the owners in order, a GPU that gains one item does not exchange its others.
        owners.iter_mut().for_each(|owners| owners.sort_unstable_by(|a, b| b.cmp(a)));
        owners
    }
}

/// How many items the task of an offload has in this frame.
fn item_count(offload: &Offload, tasks: &[Task]) -> Result<usize> {
    let name = &offload.task;
    if let Some(task) = tasks.iter().find(|task| task.name == *name) {
        return Ok(task.items);
    }
    let known = tasks.iter().map(|task| &*task.name).collect::<Vec<_>>().join(", ");
    Err(Error::Setting(format!("there is no task \"{name}\" to offload; there are: {known}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The GPUs of four lights in each of 60 frames, where one takes `costs[gpu]`, give or take 5%.
    fn run(offload: Offload, costs: &[f64], drawing: Option<f64>) -> Vec<Vec<usize>> {
        let members = (0..costs.len()).map(|index| TaskGpu { index, speed: 1.0 }).collect();
        let mut scheduler = TaskScheduler::new(&[offload], members, drawing.is_some());
        let mut random = fastrand::Rng::with_seed(3);
        let frames = (0..60).map(|_| {
            let placed = scheduler.assign(&[Task::new("shadows", 4)]).unwrap();
            let gpus = placed.0[0].1.clone();
            let noise = 0.95 + 0.1 * random.f64();
            let items = |gpu| gpus.iter().filter(|&&owner| owner == gpu).count() as f64;
            scheduler.learn(
                &placed,
                |_, gpu| items(gpu) * costs[gpu] * noise,
                drawing.unwrap_or(9.0),
            );
            gpus
        });
        frames.collect()
    }

    #[test]
    fn lights_settle_where_all_gpus_finish_together() {
        let final_gpus = |costs: &[f64], drawing| {
            let frames = run(Offload::new("shadows"), costs, drawing);
            assert!(frames[25..].iter().all(|frame| *frame == frames[59]), "{frames:?}");
            frames[59].clone()
        };
        assert_eq!(final_gpus(&[1.0, 1.0], Some(4.0)), [1, 1, 1, 1]);
        assert_eq!(final_gpus(&[1.0, 3.0], Some(4.0)), [1, 1, 0, 0]);
        assert_eq!(final_gpus(&[1.0, 30.0], Some(4.0)), [1, 0, 0, 0]);
        assert_eq!(final_gpus(&[1.0, 1.0], None), [1, 1, 0, 0]);
        assert_eq!(final_gpus(&[1.0], Some(4.0)), [0; 4]);
    }

    #[test]
    fn a_count_is_kept_whatever_it_costs() {
        let frames = run(Offload::new("shadows").count(3), &[1.0, 30.0], Some(1.0));
        assert!(frames.iter().all(|frame| frame == &[1, 1, 1, 0]));
        assert_eq!(run(Offload::new("shadows").count(9), &[1.0; 3], None)[59], [2, 2, 1, 1]);
    }

    #[test]
    fn an_unknown_task_is_refused_with_those_that_there_are() {
        let mut scheduler = TaskScheduler::new(
            &[Offload::new("shadow")],
            vec![TaskGpu { index: 0, speed: 1.0 }],
            true,
        );
        let refusal = scheduler.assign(&[Task::new("shadows", 0)]).unwrap_err().to_string();
        assert_eq!(refusal, "there is no task \"shadow\" to offload; there are: shadows");
    }
}
